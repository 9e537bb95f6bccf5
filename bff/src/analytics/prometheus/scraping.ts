import type { Gap } from "../../contract/charts.ts";
import type { TimeRange } from "../time-range.ts";
import { MINUTE, SECOND, type Span } from "../time.ts";
import type { PrometheusClient } from "./client.ts";
import { HEARTBEAT, LEAD_MS, TIMEOUT_MS } from "./reader.ts";

const USUAL_INTERVAL_MS = MINUTE;
const SHORTEST_GAP_MS = 5 * SECOND;
const MAX_NAMED_TARGETS = 5;
const STEPS_MS = [10 * SECOND, 30 * SECOND, MINUTE];
const NO_SAMPLES = "Prometheus has no samples of a gateway from this time.";
/** The gateways of the last day whose scrapes fail, and not just for a moment. */
const UNREACHABLE = `(up == 0 unless max_over_time(up[${SHORTEST_GAP_MS}ms]) == 1)
  and on(job, instance) last_over_time(${HEARTBEAT}[1d])`;

/** How Prometheus is scraping the gateways at the moment. */
export interface Scraping {
  /** The shortest step of a chart in which each has a scrape. The others would look like no traffic. */
  finestStepMs: number;
  /** A longer time without a scrape is a gap. */
  patienceMs: number;
  /** Set if no gateway is being scraped. It may have begun earlier. */
  silentSince: number | undefined;
  notices: string[];
}

export async function targetsOf(client: PrometheusClient, query: string, now: number): Promise<string> {
  const found = await client.at(query, now, AbortSignal.timeout(TIMEOUT_MS));
  const names = found.map(({ labels }) => labels.instance ?? "a gateway").sort();
  const more = names.length > MAX_NAMED_TARGETS ? ` and ${names.length - MAX_NAMED_TARGETS} more` : "";
  return names.slice(0, MAX_NAMED_TARGETS).join(", ") + more;
}

export async function readScraping(client: PrometheusClient, now: number): Promise<Scraping> {
  const [recent, down] = await Promise.all([
    client.at(`${HEARTBEAT}[${LEAD_MS}ms]`, now, AbortSignal.timeout(TIMEOUT_MS)),
    targetsOf(client, UNREACHABLE, now),
  ]);
  const pauses = recent
    .flatMap(({ samples }) => samples.slice(1).map(([time], index) => time - (samples[index]?.[0] ?? time)))
    .sort((a, b) => a - b);
  const intervalMs = pauses[Math.floor(pauses.length / 2)];
  const patienceMs = Math.max(SHORTEST_GAP_MS, 2.5 * (intervalMs ?? USUAL_INTERVAL_MS));
  const lastScrape = Math.max(now - LEAD_MS, ...recent.map(({ samples }) => samples.at(-1)?.[0] ?? 0));
  const isSilent = now - lastScrape > patienceMs;
  return {
    finestStepMs: STEPS_MS.find((step) => (intervalMs ?? 0) <= step * 1.05) ?? LEAD_MS,
    patienceMs,
    silentSince: isSilent ? lastScrape : undefined,
    notices: down
      ? [`Prometheus cannot scrape ${down}, so its newest requests are missing.`]
      : isSilent
        ? ["Prometheus is not scraping any gateway: check that its targets include the metrics port."]
        : [],
  };
}

/** The parts of a range in which no gateway was scraped. */
export function gapsBetween(
  scraped: readonly Span[],
  range: TimeRange,
  { patienceMs, silentSince }: Scraping,
): Gap[] {
  const end = Math.min(range.to, range.now);
  const gaps: Gap[] = [];
  let reached = Number.NEGATIVE_INFINITY;
  for (const { from, to } of [...scraped.toSorted((a, b) => a.from - b.from), { from: end, to: end }]) {
    const reason = Number.isFinite(reached) ? "not-scraped" : "no-history";
    if (from - reached > patienceMs)
      gaps.push({
        from: Math.max(reached, range.from),
        to: Math.min(from, end),
        reason,
        message: NO_SAMPLES,
      });
    // The step that is under way reaches past the last scrape.
    reached = Math.max(reached, Math.min(to, silentSince ?? to));
  }
  return gaps.filter(({ from, to }) => from < to);
}
