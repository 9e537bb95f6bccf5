import { BUCKET_COUNT, emptyTally, type Tally } from "../tally.ts";
import { blobOf, viewOf } from "./database.ts";

// A block is a row of cells, each of four 32-bit words: series and bucket, count, total time, upstream time.
const WORDS = 4;
const BUCKET_BITS = 4;
const BUCKET_MASK = 2 ** BUCKET_BITS - 1;
/** For history that was counted before there were buckets. */
export const NO_BUCKET = BUCKET_MASK;

export function cellOf(seriesId: number, bucket: number): number {
  return (seriesId << BUCKET_BITS) | bucket;
}

/** Builds a block. */
export class Cells {
  readonly #places = new Map<number, number>();
  readonly #words: number[] = [];

  add(cell: number, count: number, totalMs: number, upstreamMs: number): void {
    const words = this.#words;
    const at = this.#places.get(cell);
    if (at === undefined) {
      this.#places.set(cell, words.length);
      words.push(cell, count, totalMs, upstreamMs);
      return;
    }
    words[at + 1] = (words[at + 1] ?? 0) + count;
    words[at + 2] = (words[at + 2] ?? 0) + totalMs;
    words[at + 3] = (words[at + 3] ?? 0) + upstreamMs;
  }

  addBlock(block: Uint8Array): void {
    const [whole, real] = [viewOf(Uint32Array, block), viewOf(Float32Array, block)];
    for (let at = 0; at < whole.length; at += WORDS)
      this.add(whole[at] ?? 0, whole[at + 1] ?? 0, real[at + 2] ?? 0, real[at + 3] ?? 0);
  }

  /** In the order of the series, so that adding a block up walks through memory and does not jump. */
  toBlock(): Uint8Array {
    const words = this.#words;
    const real = new Float32Array(words.length);
    const whole = new Uint32Array(real.buffer);
    let at = 0;
    for (const cell of new Uint32Array(this.#places.keys()).sort()) {
      const place = this.#places.get(cell) ?? 0;
      whole[at++] = cell;
      whole[at++] = words[place + 1] ?? 0;
      real[at++] = words[place + 2] ?? 0;
      real[at++] = words[place + 3] ?? 0;
    }
    return blobOf(real);
  }
}

// A group's sums: a count for each bucket, one for no bucket, and the two times.
const UNBUCKETED = BUCKET_COUNT;
const TOTAL = BUCKET_COUNT + 1;
const UPSTREAM = BUCKET_COUNT + 2;
const WIDTH = BUCKET_COUNT + 3;

/** Adds blocks up by group. This loop is all that a long query does, so it works on flat arrays. */
export class Sums<Group> {
  readonly #groups: Group[] = [];
  /** For each series id, one more than its group's index, or 0 if it is not wanted. */
  readonly #slots: Int32Array;
  readonly #sums: Float64Array;

  constructor(idLimit: number, members: readonly { id: number }[], groups: readonly Group[]) {
    this.#slots = new Int32Array(idLimit);
    const slots = new Map<Group, number>();
    const areDistinct = (members as readonly unknown[]) === groups;
    for (const [index, group] of groups.entries()) {
      const slot = (areDistinct ? undefined : slots.get(group)) ?? this.#groups.push(group);
      if (!areDistinct) slots.set(group, slot);
      this.#slots[members[index]?.id ?? -1] = slot;
    }
    this.#sums = new Float64Array(this.#groups.length * WIDTH);
  }

  add(block: Uint8Array): void {
    const [whole, real] = [viewOf(Uint32Array, block), viewOf(Float32Array, block)];
    const slots = this.#slots;
    const sums = this.#sums;
    for (let at = 0; at < whole.length; at += WORDS) {
      const cell = whole[at] ?? 0;
      const slot = slots[cell >>> BUCKET_BITS] ?? 0;
      if (slot === 0) continue;
      const base = (slot - 1) * WIDTH;
      const counted = base + Math.min(cell & BUCKET_MASK, UNBUCKETED);
      sums[counted] = (sums[counted] ?? 0) + (whole[at + 1] ?? 0);
      sums[base + TOTAL] = (sums[base + TOTAL] ?? 0) + (real[at + 2] ?? 0);
      sums[base + UPSTREAM] = (sums[base + UPSTREAM] ?? 0) + (real[at + 3] ?? 0);
    }
  }

  /** Tells of each group that has any requests, and starts again from zero. */
  drain(visit: (group: Group, tally: Tally) => void): void {
    const sums = this.#sums;
    const tally = emptyTally();
    let base = 0;
    for (const group of this.#groups) {
      let count = sums[base + UNBUCKETED] ?? 0;
      for (let bucket = 0; bucket < BUCKET_COUNT; bucket++)
        count += tally.buckets[bucket] = sums[base + bucket] ?? 0;
      tally.count = count;
      tally.totalMs = sums[base + TOTAL] ?? 0;
      tally.upstreamMs = sums[base + UPSTREAM] ?? 0;
      if (count > 0) visit(group, tally);
      base += WIDTH;
    }
    sums.fill(0);
  }
}
