import { PRIMITIVE_TYPES, type Outcome, type PrimitiveType } from "@postern/schema";
import {
  callersModel,
  type Activity,
  type ActivityCounts,
  type ActivityQuery,
  type Callers,
} from "../../contract/activity.ts";
import type { BuiltInSource } from "../built-in/source.ts";
import type { Labels, Selection, Source } from "../sources.ts";
import { addTally, emptyTally, meanOf, percentilesOf, type Tally } from "../tally.ts";
import type { TimeRange } from "../time-range.ts";
import { addCount, busiest, chartOf, entryOf, stepOf } from "./chart.ts";

const MAX_PROXY_SERIES = 50;
const MAX_PRIMITIVES = 2000;
const MAX_KEYS = 500;
const MAX_KEY_PAIRS = 100;
const MAX_RECENT = 50;

const recentModel = callersModel.shape.recent.element;

class Messages {
  count = 0;
  readonly #outcomes: Record<Outcome, number> = {
    ok: 0,
    refused: 0,
    upstream_error: 0,
    tool_error: 0,
    aborted: 0,
  };
  readonly #timed = emptyTally();

  add({ outcome, isTimed }: Labels, tally: Tally): void {
    this.count += tally.count;
    if (outcome) this.#outcomes[outcome] += tally.count;
    if (isTimed) addTally(this.#timed, tally);
  }

  counts(): ActivityCounts {
    const meanMs = meanOf(this.#timed.totalMs, this.#timed.count);
    return { calls: this.count, ...this.#outcomes, meanMs, ...percentilesOf(this.#timed) };
  }
}

/** Messages that have something in common, with the labels of the first of them. */
class Group extends Messages {
  readonly labels: Labels;

  constructor(labels: Labels) {
    super();
    this.labels = labels;
  }
}

const isError = ({ outcome }: Labels): boolean => outcome !== "ok" && outcome !== "aborted";
const isPrimitive = ({ type }: Labels): boolean => (PRIMITIVE_TYPES as readonly string[]).includes(type);
const orderOf = ({ labels }: Group): string => `${labels.name}\n${labels.operation}`;

function primitiveOf(group: Group): ActivityCounts & { apiId: string; type: PrimitiveType; name: string } {
  const { apiId, type, name } = group.labels;
  return { apiId, type: type as PrimitiveType, name, ...group.counts() };
}

function selectionOf({ apiId, primitiveType, primitiveName, keySubject }: ActivityQuery): Selection {
  return { of: "messages", apiId, type: primitiveType, name: primitiveName, keySubject };
}

export async function mcpActivity(source: Source, query: ActivityQuery, range: TimeRange): Promise<Activity> {
  const zeros = (): number[] => range.steps.map(() => 0);
  const totals = new Messages();
  const steps = range.steps.map((span) => ({ span, messages: new Messages() }));
  const proxies = new Map<string, Group & { calls: number[]; errors: number[] }>();
  const primitives = new Map<string, Group & { statuses: Map<number, number> }>();
  const coverage = await source.read(selectionOf(query), range, {
    inStep(index, labels, tally) {
      const proxy = entryOf(proxies, labels.apiId, () =>
        Object.assign(new Group(labels), { calls: zeros(), errors: zeros() }),
      );
      totals.add(labels, tally);
      steps[index]?.messages.add(labels, tally);
      proxy.add(labels, tally);
      proxy.calls[index] = (proxy.calls[index] ?? 0) + tally.count;
      if (isError(labels)) proxy.errors[index] = (proxy.errors[index] ?? 0) + tally.count;
    },
    inRange(labels, tally) {
      if (!isPrimitive(labels)) return;
      const primitive = entryOf(primitives, labels.operation, () =>
        Object.assign(new Group(labels), { statuses: new Map<number, number>() }),
      );
      primitive.add(labels, tally);
      if (isError(labels) && labels.status > 0) addCount(primitive.statuses, labels.status, tally.count);
    },
  });
  const byProxy = busiest(proxies.values(), ({ labels }) => labels.apiId);
  return {
    ...chartOf(source.name, range, coverage),
    totals: totals.counts(),
    series: steps.map(({ span, messages }) => ({
      ...stepOf(span, coverage, messages.count),
      ...messages.counts(),
    })),
    byProxy: byProxy.map((proxy) => ({ apiId: proxy.labels.apiId, ...proxy.counts() })),
    proxySeries: byProxy
      .slice(0, MAX_PROXY_SERIES)
      .map(({ labels, calls, errors }) => ({ apiId: labels.apiId, calls, errors })),
    byPrimitive: busiest(primitives.values(), orderOf, MAX_PRIMITIVES).map((primitive) => ({
      ...primitiveOf(primitive),
      errorStatuses: Object.fromEntries(primitive.statuses),
    })),
  };
}

export function mcpCallers(source: BuiltInSource, query: ActivityQuery, range: TimeRange): Callers {
  const keys = new Map<string, Group & { primitives: Map<string, Group> }>();
  const coverage = source.read(selectionOf(query), range, {
    inRange(labels, tally) {
      const key = entryOf(keys, labels.keySubject, () =>
        Object.assign(new Group(labels), { primitives: new Map<string, Group>() }),
      );
      key.add(labels, tally);
      if (isPrimitive(labels))
        entryOf(key.primitives, labels.operation, () => new Group(labels)).add(labels, tally);
    },
  });
  const aliasOf = ({ labels }: Group): string => source.aliasOf(labels.keySubject);
  const keyOf = (group: Group): { keySubject: string; keyAlias: string } => ({
    keySubject: group.labels.keySubject,
    keyAlias: aliasOf(group),
  });
  const pairs = [...keys.values()].flatMap(({ primitives }) => [...primitives.values()]);
  const { apiId, primitiveType, primitiveName, keySubject } = query;
  const filter = { apiId, primitiveType, primitiveName, keySubject, from: range.from, to: range.to };
  const { requests } = source.requests(
    { ...filter, kind: "mcp", method: "POST", limit: MAX_RECENT },
    range.now,
  );
  return {
    ...chartOf(source.name, range, coverage),
    keys: busiest(keys.values(), aliasOf, MAX_KEYS).map((key) => ({ ...keyOf(key), ...key.counts() })),
    byKey: busiest(pairs, (pair) => `${aliasOf(pair)}\n${orderOf(pair)}`, MAX_KEY_PAIRS).map((pair) => ({
      ...primitiveOf(pair),
      ...keyOf(pair),
    })),
    recent: requests.sort((a, b) => b.time - a.time).map((request) => recentModel.parse(request)),
  };
}
