import type { Family, Point, Samples } from "./samples.ts";
import { SeriesTable } from "./series-table.ts";

function addUp(points: readonly Point[]): Point[] {
  const sums = new Map<string, Point>();
  for (const { labels, figures } of points) {
    const key = JSON.stringify(labels);
    sums.set(key, { labels, figures: [(sums.get(key)?.figures[0] ?? 0) + (figures[0] ?? 0)] });
  }
  return [...sums.values()];
}

/** A node's metrics. Workers hand over what they have counted, so no total falls when one of them ends. */
export class NodeTotals {
  readonly #tables = new Map<string, SeriesTable>();
  readonly #gaugesBySlot: Family[][] = [];

  take(slot: number, samples: Samples): void {
    this.#gaugesBySlot[slot] = samples.filter(({ descriptor }) => descriptor.type === "gauge");
    for (const { descriptor, points } of samples) {
      if (descriptor.type === "gauge" || (descriptor.isShared && slot > 0)) continue;
      const table = this.#tables.get(descriptor.name) ?? new SeriesTable(descriptor);
      this.#tables.set(descriptor.name, table);
      for (const point of points) table.add(point);
    }
  }

  families(): Family[] {
    const gauges = new Map<string, Family>();
    for (const family of this.#gaugesBySlot.flat()) {
      const { descriptor, points } = family;
      const known = gauges.get(descriptor.name);
      if (!known) gauges.set(descriptor.name, family);
      else if (!descriptor.isShared)
        gauges.set(descriptor.name, { descriptor, points: addUp([...known.points, ...points]) });
    }
    return [...Array.from(this.#tables.values(), (table) => table.totals()), ...gauges.values()];
  }
}
