import type { Chart, Step } from "../../contract/charts.ts";
import type { Coverage } from "../sources.ts";
import type { TimeRange } from "../time-range.ts";
import type { Span } from "../time.ts";

export function chartOf(
  source: Chart["source"],
  { from, to, stepMs, now }: TimeRange,
  coverage: Coverage,
): Chart {
  return { source, from, to, stepMs, isRunning: now < to, ...coverage };
}

export function stepOf({ from, to }: Span, { gaps }: Coverage, count: number): Step {
  return { time: from, end: to, isGap: count === 0 && gaps.some((gap) => gap.from < to && gap.to > from) };
}

export function entryOf<Key, Value>(map: Map<Key, Value>, key: Key, create: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = create();
    map.set(key, value);
  }
  return value;
}

export function addCount<Key>(counts: Map<Key, number>, key: Key, count: number): void {
  counts.set(key, (counts.get(key) ?? 0) + count);
}

/** Ties go by name, so that the order depends neither on the source nor on the refresh. */
export function busiest<Row extends { count: number }>(
  rows: Iterable<Row>,
  nameOf: (row: Row) => string,
  limit = Number.POSITIVE_INFINITY,
): Row[] {
  const all = [...rows];
  const least =
    Float64Array.from(all, ({ count }) => count)
      .sort()
      .at(-limit) ?? 0;
  return all
    .filter(({ count }) => count >= least)
    .map((row) => ({ row, name: nameOf(row) }))
    .sort((a, b) => b.row.count - a.row.count || Number(a.name > b.name) - Number(a.name < b.name))
    .slice(0, limit)
    .map(({ row }) => row);
}
