import type { ActivityCounts } from "@postern/bff/contract";

/** Each way in which a caller gets an error. */
export const ERROR_OUTCOMES = ["refused", "upstream_error", "tool_error"] as const;
export const ANY_ERROR = { outcome: ERROR_OUTCOMES.join(",") };

export function allErrorsOf(counts: ActivityCounts): number {
  return ERROR_OUTCOMES.reduce((sum, outcome) => sum + counts[outcome], 0);
}
