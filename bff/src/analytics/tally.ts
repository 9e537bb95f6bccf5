import { LATENCY_BOUNDS } from "@postern/schema";
import type { Percentiles } from "../contract/charts.ts";

/** The upper bounds of the gateway's histograms. One more bucket holds what took longer. */
export const BOUNDS_MS = LATENCY_BOUNDS.map((seconds) => seconds * 1000);
export const BUCKET_COUNT = BOUNDS_MS.length + 1;

/** Figures of some requests, which add up. History from before there were buckets is in none of them. */
export interface Tally {
  count: number;
  totalMs: number;
  upstreamMs: number;
  buckets: number[];
}

export function emptyTally(): Tally {
  return { count: 0, totalMs: 0, upstreamMs: 0, buckets: [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0] };
}

export function addTally(sum: Tally, more: Tally): void {
  sum.count += more.count;
  sum.totalMs += more.totalMs;
  sum.upstreamMs += more.upstreamMs;
  for (let index = 0; index < BUCKET_COUNT; index++)
    sum.buckets[index] = (sum.buckets[index] ?? 0) + (more.buckets[index] ?? 0);
}

export function bucketOf(milliseconds: number): number {
  let index = 0;
  while (milliseconds > (BOUNDS_MS[index] ?? Number.POSITIVE_INFINITY)) index++;
  return index;
}

export function rounded(figure: number): number {
  return Math.round(figure * 1000) / 1000;
}

export function meanOf(totalMs: number, count: number): number | null {
  return count > 0 ? rounded(totalMs / count) : null;
}

/** By the rule of PromQL's `histogram_quantile`, so that a chart shows what a query would. */
export function quantileOf({ buckets }: Tally, quantile: number): number | null {
  const rank = quantile * buckets.reduce((sum, count) => sum + count, 0);
  if (rank === 0) return null;
  let below = 0;
  let lower = 0;
  for (const [index, upper] of BOUNDS_MS.entries()) {
    const count = buckets[index] ?? 0;
    if (below + count >= rank) return rounded(lower + ((upper - lower) * (rank - below)) / count);
    below += count;
    lower = upper;
  }
  return lower;
}

export function percentilesOf(tally: Tally): Percentiles {
  return { p50Ms: quantileOf(tally, 0.5), p95Ms: quantileOf(tally, 0.95), p99Ms: quantileOf(tally, 0.99) };
}
