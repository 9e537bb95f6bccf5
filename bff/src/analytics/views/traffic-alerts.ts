import { responseFlag, type Alert as Rule } from "@postern/schema";
import type { Alert, Attention } from "../../contract/health.ts";
import type { Source } from "../sources.ts";
import { addTally, emptyTally, quantileOf, type Tally } from "../tally.ts";
import { timeRange, type TimeRange } from "../time-range.ts";
import { MINUTE, SECOND } from "../time.ts";
import { evaluate, rulesPer, type Track } from "./alerts.ts";
import { addCount, busiest, entryOf } from "./chart.ts";

/** The longest window of a rule, and the time for which its figure is followed back. */
const WINDOW_MS = 5 * MINUTE;
const FOLLOWED_MS = 10 * MINUTE;
const FAILING_SHARE = 0.01;
const MAX_FAILING = 50;
const SWITCHED_TO_WEBSOCKET = 101;
const UPSTREAM_KINDS = new Set<string | undefined>(["upstream", "network", "tls"]);

export interface TrafficState extends Pick<Attention, "notices" | "failingUpstreams"> {
  alerts: Alert[];
}

/** One step of one API. */
interface Sample {
  requests: number;
  /** The requests that `errors` is a share of. */
  judged: number;
  errors: number;
  /** Those whose time says how quick the API is. */
  timed: Tally;
  flags: Map<string, number>;
}

const emptySample = (): Sample => ({
  requests: 0,
  judged: 0,
  errors: 0,
  timed: emptyTally(),
  flags: new Map(),
});
const isError = (status: number): boolean => status >= 300 && status !== 304;

/** For each step that is followed, the sum of the window that ends with it. */
function windowsOf(samples: readonly (Sample | undefined)[], range: TimeRange, windowMs: number): Sample[] {
  const length = windowMs / range.stepMs;
  const first = range.steps.length - 1 - FOLLOWED_MS / range.stepMs;
  return range.steps.slice(first).map((_, offset) => {
    const sum = emptySample();
    for (const sample of samples.slice(first + offset + 1 - length, first + offset + 1)) {
      if (!sample) continue;
      addTally(sum.timed, sample.timed);
      sum.requests += sample.requests;
      sum.judged += sample.judged;
      sum.errors += sample.errors;
      for (const [flag, count] of sample.flags) addCount(sum.flags, flag, count);
    }
    return sum;
  });
}

function figureOf({ unit, flags, windowSeconds }: Rule, window: Sample): number {
  if (flags) return flags.reduce((sum, flag) => sum + (window.flags.get(flag) ?? 0), 0) / windowSeconds;
  return unit === "ratio" ? window.errors / (window.judged || 1) : (quantileOf(window.timed, 0.95) ?? 0);
}

function failuresOf(
  apiId: string,
  { requests, flags }: Sample,
): (Attention["failingUpstreams"][number] & { count: number })[] {
  const causes = [...flags]
    .filter(([flag]) => UPSTREAM_KINDS.has(responseFlag(flag)?.kind))
    .map(([flag, count]) => ({ flag, count }));
  const count = causes.reduce((sum, cause) => sum + cause.count, 0);
  const [commonest] = busiest(causes, ({ flag }) => flag);
  if (!commonest || count < requests * FAILING_SHARE) return [];
  return [{ apiId, requests, failures: count, flag: commonest.flag, count }];
}

export function unknownTraffic(notice: string): TrafficState {
  const alerts = rulesPer("api").map(([name, rule]) => evaluate(name, rule, [], false));
  return { alerts, failingUpstreams: [], notices: [notice] };
}

/** The rules about APIs, evaluated at each step of the last minutes. Both sources go through the same code. */
export async function trafficState(source: Source, now: number): Promise<TrafficState> {
  const range = timeRange({ minutes: (WINDOW_MS + FOLLOWED_MS) / MINUTE }, now);
  const apis = new Map<string, (Sample | undefined)[]>();
  const { gaps, notices } = await source.read({ of: "requests" }, range, {
    inStep(index, { apiId, method, status, flag }, tally) {
      const sample = (entryOf(apis, apiId, () => [])[index] ??= emptySample());
      sample.requests += tally.count;
      if (flag) addCount(sample.flags, flag, tally.count);
      // Only an MCP proxy's requests have a method here. Its streams may last for hours, or be declined with 405.
      if (method === "GET") return;
      sample.judged += tally.count;
      if (isError(status)) sample.errors += tally.count;
      if (status !== SWITCHED_TO_WEBSOCKET) addTally(sample.timed, tally);
    },
  });
  const isKnown = !gaps.some(({ reason, to }) => reason !== "no-history" && to >= now);
  const losses = gaps.filter(({ reason }) => reason === "dropped" || reason === "missed");
  const times = range.steps.slice(-1 - FOLLOWED_MS / range.stepMs).map(({ to }) => Math.min(to, now));
  const windows = new Map<string, Sample[]>();
  const windowsFor = (apiId: string, windowMs: number): Sample[] =>
    entryOf(windows, `${windowMs} ${apiId}`, () => windowsOf(apis.get(apiId) ?? [], range, windowMs));
  const trackOf = (rule: Rule, apiId: string): Track => ({
    apiId,
    points: windowsFor(apiId, rule.windowSeconds * SECOND).map((window, index) => ({
      time: times[index] ?? now,
      value: figureOf(rule, window),
    })),
  });
  const apiIds = [...apis.keys()].sort();
  const failing = apiIds.flatMap((apiId) =>
    failuresOf(apiId, windowsFor(apiId, WINDOW_MS).at(-1) ?? emptySample()),
  );
  return {
    alerts: rulesPer("api").map(([name, rule]) =>
      evaluate(
        name,
        rule,
        apiIds.map((apiId) => trackOf(rule, apiId)),
        isKnown,
      ),
    ),
    failingUpstreams: busiest(failing, ({ apiId }) => apiId, MAX_FAILING).map(
      ({ count: _count, ...row }) => row,
    ),
    notices: [...new Set([...notices, ...losses.map(({ message }) => message)])],
  };
}
