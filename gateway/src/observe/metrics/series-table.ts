import type { Descriptor, Doubt, Family, LabelValue, Point } from "./samples.ts";

const SHARES: Record<Doubt["kind"], number> = { answered: 0.25, unproven: 0.1 };

const BYTES_PER_PLACE = 100;

/** A scrape repeats a value on many lines, so a long one uses up more of its share. */
function placesOf(labels: readonly LabelValue[], { fallback }: Doubt): number {
  const doubted = labels.filter((value, index) => value !== fallback[index]);
  return Math.ceil(Buffer.byteLength(doubted.join("")) / BYTES_PER_PLACE);
}

const NO_LABELS: readonly string[] = [];

interface Branch {
  children: Map<LabelValue, Branch> | undefined;
  series: Point | undefined;
}

const newBranch = (): Branch => ({ children: undefined, series: undefined });

/**
 * The series of one counter or histogram, within its limit. Each worker has one, and the primary another that
 * adds theirs up by the same rules. A series is found label by label, which is far cheaper than joining a key.
 */
export class SeriesTable {
  readonly descriptor: Descriptor;
  readonly #bounds: readonly number[] | undefined;
  readonly #limit: number;
  readonly #root = newBranch();
  readonly #series: Point[] = [];
  readonly #doubted: Record<Doubt["kind"], number> = { answered: 0, unproven: 0 };
  #overflow: Point | undefined;

  constructor(descriptor: Descriptor) {
    this.descriptor = descriptor;
    this.#bounds = descriptor.bounds;
    this.#limit = descriptor.limit ?? Number.POSITIVE_INFINITY;
  }

  /** Counts by `amount`, or in a histogram notes one measurement of it. `labels` may be reused afterwards. */
  record(labels: readonly LabelValue[], amount: number, doubt?: Doubt): void {
    const { figures } = this.#seriesFor(labels, doubt);
    const bounds = this.#bounds;
    if (bounds) {
      let bucket = 0;
      while (bucket < bounds.length && amount > (bounds[bucket] ?? 0)) bucket++;
      figures[bucket] = (figures[bucket] ?? 0) + 1;
    }
    figures[figures.length - 1] = (figures[figures.length - 1] ?? 0) + amount;
  }

  add({ labels, figures: added, doubt }: Point): void {
    const { figures } = labels ? this.#seriesFor(labels, doubt) : this.#overflowSeries();
    for (const [index, figure] of added.entries()) figures[index] = (figures[index] ?? 0) + figure;
  }

  /** A copy of every series. */
  totals(): Family {
    const points = this.#series.map(({ labels, figures }) => ({ labels, figures: [...figures] }));
    return { descriptor: this.descriptor, points };
  }

  /** What was added since the last call. A table without labels always reports, so that it is seen at 0. */
  drain(): Family {
    const { descriptor } = this;
    if (descriptor.labels.length === 0) this.#seriesFor([], undefined);
    const points: Point[] = [];
    for (const series of this.#series) {
      if (descriptor.labels.length > 0 && !series.figures.some(Boolean)) continue;
      points.push({ ...series, figures: [...series.figures] });
      series.figures.fill(0);
    }
    return { descriptor, points };
  }

  #seriesFor(labels: readonly LabelValue[], doubt: Doubt | undefined): Point {
    let branch: Branch | undefined = this.#root;
    for (let index = 0; branch && index < labels.length; index++)
      branch = branch.children?.get(labels[index] ?? "");
    const series = branch?.series;
    if (!series) return this.#admit(labels, doubt);
    if (series.doubt && !doubt) {
      this.#doubted[series.doubt.kind] -= placesOf(labels, series.doubt);
      series.doubt = undefined;
    }
    return series;
  }

  #admit(labels: readonly LabelValue[], doubt: Doubt | undefined): Point {
    if (doubt && this.#doubted[doubt.kind] >= this.#limit * SHARES[doubt.kind])
      return this.#seriesFor(doubt.fallback, undefined);
    // The last place is kept for the overflow series.
    if (this.#series.length >= this.#limit - 1) return this.#overflowSeries();
    if (doubt) this.#doubted[doubt.kind] += placesOf(labels, doubt);
    // A piece cut from a long text would keep all of that text in memory.
    const kept = structuredClone(labels);
    let branch = this.#root;
    for (const value of kept) {
      const child = branch.children?.get(value) ?? newBranch();
      (branch.children ??= new Map()).set(value, child);
      branch = child;
    }
    return (branch.series = this.#create(kept, structuredClone(doubt)));
  }

  #overflowSeries(): Point {
    return (this.#overflow ??= this.#create(undefined, undefined));
  }

  #create(labels: Point["labels"], doubt: Doubt | undefined): Point {
    const length = this.#bounds ? this.#bounds.length + 2 : 1;
    const series = { labels, figures: Array.from({ length }, () => 0), doubt };
    this.#series.push(series);
    return series;
  }
}

export interface Counter {
  count: (amount: number) => void;
  drain: () => Family;
}

/** A counter without labels. */
export function counter(name: string, description: string): Counter {
  const table = new SeriesTable({ name, type: "counter", unit: "1", description, labels: NO_LABELS });
  return { count: (amount) => table.record(NO_LABELS, amount), drain: () => table.drain() };
}
