import type { Alert as Rule, Vitals } from "@postern/schema";
import type { Gap } from "../../contract/charts.ts";
import type { Alert, Health } from "../../contract/health.ts";
import type { Database } from "../built-in/database.ts";
import { currentVitals, peaksIn, readingsIn, SILENCE_MS } from "../built-in/vitals.ts";
import type { TimeRange } from "../time-range.ts";
import { MINUTE, SECOND } from "../time.ts";
import { evaluate, rulesPer, type Track } from "./alerts.ts";
import { chartOf, entryOf } from "./chart.ts";

/** A little more than the longest time that a rule waits. */
const FOLLOWED_MS = 11 * MINUTE;
const NO_READINGS = "No gateway reported at this time.";

function figureOf({ per, unit, windowSeconds }: Rule, reading: Vitals, all: readonly Vitals[]): number {
  if (per === "worker")
    return unit === "ratio" ? reading.heapUsedBytes / reading.heapLimitBytes : reading.eventLoopDelayMs;
  const before = all.findLast(({ time }) => time <= reading.time - windowSeconds * SECOND)?.apisLoaded;
  return before ? (before - reading.apisLoaded) / before : 0;
}

/** The rules about gateways and their workers. They go by the workers' own reports, whichever source is in use. */
export function gatewayAlerts(database: Database, now: number): Alert[] {
  const readings = readingsIn(database, { from: now - FOLLOWED_MS, to: now + MINUTE });
  return rulesPer("gateway", "worker").map(([name, rule]) => {
    const reporters = new Map<string, Vitals[]>();
    for (const reading of readings) {
      const node = rule.per === "worker" ? `${reading.node} worker ${reading.worker}` : reading.node;
      entryOf(reporters, node, () => []).push(reading);
    }
    const tracks = [...reporters]
      .filter(([, own]) => (own.at(-1)?.time ?? 0) > now - SILENCE_MS)
      .map(
        ([node, own]): Track => ({
          node,
          points: own.map((reading) => ({ time: reading.time, value: figureOf(rule, reading, own) })),
        }),
      );
    return evaluate(name, rule, tracks, tracks.length > 0);
  });
}

export function gatewayHealth(database: Database, range: TimeRange): Health {
  const { now } = range;
  const gaps: Gap[] = [];
  let hasBegun = false;
  const series = range.steps.map(({ from, to }) => {
    const peaks = peaksIn(database, { from, to });
    const isGap = peaks.memoryBytes === null;
    const gap = gaps.at(-1);
    hasBegun ||= !isGap;
    // The next report of the newest steps may still be on its way.
    if (isGap && from < now - SILENCE_MS) {
      if (gap?.to === from) gap.to = to;
      else gaps.push({ from, to, reason: hasBegun ? "missed" : "no-history", message: NO_READINGS });
    }
    return { time: from, end: to, isGap, ...peaks };
  });
  return {
    ...chartOf("built-in", range, { gaps, notices: [] }),
    alerts: gatewayAlerts(database, now),
    current: currentVitals(database, now),
    series,
  };
}
