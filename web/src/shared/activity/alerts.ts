import type { Alert } from "@postern/bff/contract";
import { formatLatency, formatPercent, formatRoughly } from "../format.ts";
import type { Tone } from "../ui/Tag.tsx";
import type { UrlState } from "../url-state.ts";

export const SEVERITY_TONES: Record<Alert["severity"], Tone> = {
  critical: "bad",
  warning: "warn",
  info: "info",
};

export function formatReading({ unit }: Alert, value: number): string {
  if (unit === "ratio") return formatPercent(value);
  return unit === "ms" ? formatLatency(value) : `${formatRoughly(value * 60)} per minute`;
}

/** Finds the requests that set an alert off for one API. */
export function requestsBehind({ flags, unit, threshold }: Alert, apiId: string): UrlState {
  const recent = { range: "15", api: apiId };
  if (flags.length > 0) return { ...recent, flag: flags.join(",") };
  return unit === "ms" ? { ...recent, slower: String(threshold) } : { ...recent, status: "3xx,4xx,5xx" };
}
