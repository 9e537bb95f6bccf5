import { PRIMITIVE_TYPES } from "@postern/schema";
import type { Activity } from "../contract/activity.ts";
import { addTally, addTallyAt, countsOf, emptyTally, type Tally } from "./tally.ts";
import type { TimeRange } from "./time-range.ts";

const MAX_PRIMITIVES = 2000;

/** Type and name are empty for messages about no primitive, such as lists and handshakes. */
export interface PrimitiveTally extends Tally {
  apiId: string;
  type: string;
  name: string;
}

const compareText = (a: string, b: string): number => Number(a > b) - Number(a < b);

/** Both sources end here, so that they differ in nothing but where their counts come from. */
export function toActivity(
  source: Activity["source"],
  { start, end, stepMs }: TimeRange,
  byStep: ReadonlyMap<number, Tally>,
  primitives: readonly PrimitiveTally[],
): Activity {
  const byProxy = new Map<string, Tally>();
  for (const primitive of primitives) addTallyAt(byProxy, primitive.apiId, primitive);
  return {
    source,
    stepMs,
    totals: countsOf([...byProxy.values()].reduce(addTally, emptyTally())),
    series: Array.from({ length: (end - start) / stepMs }, (_, index) => {
      const time = start + index * stepMs;
      return { time, ...countsOf(byStep.get(time) ?? emptyTally()) };
    }),
    byProxy: [...byProxy]
      .map(([apiId, tally]) => ({ apiId, ...countsOf(tally) }))
      .sort((a, b) => b.calls - a.calls || compareText(a.apiId, b.apiId)),
    byPrimitive: primitives
      .flatMap((primitive) => {
        const type = PRIMITIVE_TYPES.find((known) => known === primitive.type);
        return type ? { apiId: primitive.apiId, type, name: primitive.name, ...countsOf(primitive) } : [];
      })
      .sort(
        (a, b) =>
          b.calls - a.calls ||
          compareText(a.name, b.name) ||
          compareText(a.apiId, b.apiId) ||
          compareText(a.type, b.type),
      )
      .slice(0, MAX_PRIMITIVES),
  } as Activity;
}
