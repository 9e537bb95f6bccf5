import { OUTCOMES, type Outcome } from "@postern/schema";
import type { ActivityCounts } from "../contract/activity.ts";

export const TALLY_FIELDS = [...OUTCOMES, "timed", "totalMs"] as const;

/** Figures that add up: messages by outcome, and how many of them took `totalMs` together. */
export type Tally = Record<(typeof TALLY_FIELDS)[number], number>;

export function emptyTally(): Tally {
  return { ok: 0, refused: 0, upstream_error: 0, tool_error: 0, aborted: 0, timed: 0, totalMs: 0 };
}

export function tallyOf(outcome: Outcome, mcpMethod: string, count: number, totalMs: number): Tally {
  // A refusal would flatter the mean, and a stream that listens for hours would drown it.
  const isTimed = outcome !== "refused" && mcpMethod !== "subscriptions/listen";
  return { ...emptyTally(), [outcome]: count, ...(isTimed && { timed: count, totalMs }) };
}

export function addTally(sum: Tally, more: Tally): Tally {
  for (const field of TALLY_FIELDS) sum[field] += more[field];
  return sum;
}

export function addTallyAt<Key>(sums: Map<Key, Tally>, key: Key, more: Tally): void {
  sums.set(key, addTally(sums.get(key) ?? emptyTally(), more));
}

export function countsOf(tally: Tally): Omit<ActivityCounts, "p50Ms" | "p95Ms" | "p99Ms"> {
  const { ok, refused, upstream_error, tool_error, aborted, timed, totalMs } = tally;
  const calls = OUTCOMES.reduce((sum, outcome) => sum + tally[outcome], 0);
  const meanMs = timed > 0 ? Math.round((totalMs / timed) * 1000) / 1000 : null;
  return { calls, ok, refused, upstream_error, tool_error, aborted, meanMs };
}
