import { ALERTS, type Alert as Rule } from "@postern/schema";
import type { Alert } from "../../contract/health.ts";
import { rounded } from "../tally.ts";
import { SECOND } from "../time.ts";

const MAX_INSTANCES = 50;
const UNITS = { seconds: "ms", "per second": "perSecond", ratio: "ratio", "seconds left": "ms" } as const;

/** What each rule measures, where its flags do not say. */
const FIGURES: Record<string, string> = {
  TykHighErrorRate: "The share of answers that are not 2xx",
  TykHighLatency: "The 95th percentile of latency",
  TykApisLoadedDrop: "The share of APIs lost in 2 minutes",
  PosternEventLoopDelay: "The event loop's delay",
  PosternHeapNearLimit: "The share of the heap in use",
};

/** A rule's figure for one API or gateway, in the unit of the alert, oldest first. */
export interface Track {
  apiId?: string;
  node?: string;
  points: { time: number; value: number }[];
}

export function rulesPer(...subjects: Rule["per"][]): [name: string, rule: Rule][] {
  return Object.entries(ALERTS).filter(([, { per }]) => subjects.includes(per));
}

function conditionOf(name: string, { flags = [], threshold, unit, forSeconds }: Rule): string {
  const minutes = forSeconds / 60;
  const lasting = minutes > 0 ? ` for ${minutes} ${minutes === 1 ? "minute" : "minutes"}` : "";
  const flagged = flags.length > 2 ? "Failed connections" : `Requests flagged ${flags.join(" or ")}`;
  if (unit === "per second")
    return `${flagged} ${threshold > 0 ? `exceed ${threshold * 60} a minute` : "keep coming"}${lasting}`;
  const limit = unit === "ratio" ? `${rounded(threshold * 100)}%` : `${threshold * SECOND} ms`;
  return `${FIGURES[name] ?? name} is above ${limit}${lasting}`;
}

/** As in Prometheus, a rule fires once it has been breached without a pause for its time. */
export function evaluate(name: string, rule: Rule, tracks: readonly Track[], isKnown: boolean): Alert {
  const { title, advice, severity, flags = [] } = rule;
  const unit = UNITS[rule.unit];
  const threshold = unit === "ms" ? rule.threshold * SECOND : rule.threshold;
  const instances = tracks
    .flatMap(({ apiId = "", node = "", points }): Alert["instances"] => {
      const first = points[points.findLastIndex(({ value }) => value <= threshold) + 1];
      const last = points.at(-1);
      if (!first || !last) return [];
      const state = last.time - first.time >= rule.forSeconds * SECOND ? "firing" : "pending";
      return [{ apiId, node, state, value: rounded(last.value), since: first.time }];
    })
    .sort((a, b) => Number(b.state === "firing") - Number(a.state === "firing") || b.value - a.value)
    .slice(0, MAX_INSTANCES);
  const state = instances[0]?.state ?? (isKnown ? "ok" : "unknown");
  return {
    name,
    title,
    condition: conditionOf(name, rule),
    advice,
    severity,
    state,
    unit,
    threshold,
    flags: [...flags],
    instances,
  };
}
