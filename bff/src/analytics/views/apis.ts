import type { ApiActivity, ApiActivityQuery, ApiBreakdown, ApiCounts } from "../../contract/api-activity.ts";
import type { BuiltInSource } from "../built-in/source.ts";
import { operationOf, type Coverage, type Labels, type Selection, type Source } from "../sources.ts";
import { addTally, emptyTally, meanOf, percentilesOf, rounded, type Tally } from "../tally.ts";
import type { TimeRange } from "../time-range.ts";
import { SECOND, type Span } from "../time.ts";
import { addCount, busiest, chartOf, entryOf, stepOf } from "./chart.ts";

const MAX_ROWS = 500;

class Requests {
  readonly #tally = emptyTally();
  #clientErrors = 0;
  #serverErrors = 0;

  get count(): number {
    return this.#tally.count;
  }

  add({ status }: Labels, tally: Tally): void {
    addTally(this.#tally, tally);
    if (status >= 500) this.#serverErrors += tally.count;
    else if (status >= 400) this.#clientErrors += tally.count;
  }

  counts(): ApiCounts {
    const { count, totalMs } = this.#tally;
    const upstreamMs = Math.min(this.#tally.upstreamMs, totalMs);
    return {
      requests: count,
      clientErrors: this.#clientErrors,
      serverErrors: this.#serverErrors,
      meanMs: meanOf(totalMs, count),
      gatewayMs: meanOf(totalMs - upstreamMs, count),
      upstreamMs: meanOf(upstreamMs, count),
      ...percentilesOf(this.#tally),
    };
  }
}

type Groups = Map<string, Requests & { labels: Labels }>;

function addTo(groups: Groups, key: string, labels: Labels, tally: Tally): void {
  entryOf(groups, key, () => Object.assign(new Requests(), { labels })).add(labels, tally);
}

function selectionOf({ apiId, method, endpoint, keySubject }: ApiActivityQuery): Selection {
  return { of: "requests", apiId, method, endpoint, keySubject };
}

/** Time that is still to come, or that lies before the source's history, would water a rate down. */
function perSecond(count: number, { from, to }: Span, now: number, { gaps }: Coverage): number {
  const start = Math.max(from, gaps[0]?.reason === "no-history" ? gaps[0].to : from);
  return rounded((count * SECOND) / Math.max(Math.min(to, now) - start, SECOND));
}

export async function apiActivity(
  source: Source,
  query: ApiActivityQuery,
  range: TimeRange,
): Promise<ApiActivity> {
  const totals = new Requests();
  const apis: Groups = new Map();
  const statuses = new Map<number, number>();
  const flags = new Map<string, number>();
  const steps = range.steps.map((span) => ({
    span,
    requests: new Requests(),
    statuses: new Map<number, number>(),
    flags: new Map<string, number>(),
  }));
  const coverage = await source.read(selectionOf(query), range, {
    inStep(index, labels, tally) {
      const step = steps[index];
      if (!step) return;
      const { status, flag } = labels;
      totals.add(labels, tally);
      step.requests.add(labels, tally);
      addTo(apis, labels.apiId, labels, tally);
      if (status > 0) addCount(statuses, status, tally.count);
      if (status >= 400) addCount(step.statuses, status, tally.count);
      if (flag) for (const counts of [flags, step.flags]) addCount(counts, flag, tally.count);
    },
  });
  const flagRows = [...flags].map(([flag, count]) => ({ flag, count }));
  return {
    ...chartOf(source.name, range, coverage),
    totals: { ...totals.counts(), perSecond: perSecond(totals.count, range, range.now, coverage) },
    series: steps.map((step) => ({
      ...stepOf(step.span, coverage, step.requests.count),
      ...step.requests.counts(),
      perSecond: perSecond(step.requests.count, step.span, range.now, coverage),
      statuses: Object.fromEntries(step.statuses),
      flags: Object.fromEntries(step.flags),
    })),
    byApi: busiest(apis.values(), ({ labels }) => labels.apiId).map((api) => ({
      apiId: api.labels.apiId,
      ...api.counts(),
    })),
    byStatus: [...statuses].sort(([a], [b]) => a - b).map(([status, requests]) => ({ status, requests })),
    byFlag: busiest(flagRows, ({ flag }) => flag).map(({ flag, count }) => ({ flag, requests: count })),
  };
}

export function apiBreakdown(source: BuiltInSource, query: ApiActivityQuery, range: TimeRange): ApiBreakdown {
  const rows = new Map<string, string>();
  const endpoints: Groups = new Map();
  const keys: Groups = new Map();
  const coverage = source.read(selectionOf(query), range, {
    inRange(labels, tally) {
      // A primitive is not an endpoint: all the messages to a proxy make one row.
      const row = entryOf(rows, labels.operation, () =>
        labels.type === "" ? labels.operation : operationOf({ ...labels, type: "", name: "" }),
      );
      addTo(endpoints, row, labels, tally);
      addTo(keys, labels.keySubject, labels, tally);
    },
  });
  return {
    ...chartOf(source.name, range, coverage),
    byEndpoint: busiest(endpoints.values(), ({ labels }) => labels.operation, MAX_ROWS).map((row) => {
      const { apiId, method, type, name } = row.labels;
      return { apiId, method, endpoint: type === "" ? name : "", ...row.counts() };
    }),
    byKey: busiest(keys.values(), ({ labels }) => labels.keySubject, MAX_ROWS).map((row) => {
      const { keySubject } = row.labels;
      return { keySubject, keyAlias: source.aliasOf(keySubject), ...row.counts() };
    }),
  };
}
