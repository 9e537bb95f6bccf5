import { LATENCY_BOUNDS } from "@postern/schema";
import type { Span } from "../time.ts";
import type { Labels, Series } from "./client.ts";

const ROUNDING_SECONDS = 1e-9;

interface Reading {
  time: number;
  count: number;
  seconds: number;
  /** One scrape, and not the last of a whole step. */
  isRaw: boolean;
}

/** One series of a histogram. */
interface Counter {
  histogram: string;
  labels: Labels;
  readings: Map<number, Reading>;
  /** By time, each including those below it. */
  buckets: Map<number, number[]>;
}

export interface Growth {
  histogram: string;
  labels: Labels;
  /** When it was seen. */
  time: number;
  count: number;
  seconds: number;
  /** Empty if they could not be read. */
  buckets: number[];
  /** Whether its target is a gateway. Other programs have histograms of the same name. */
  isOfGateway: boolean;
}

function identify(labels: Labels, names: readonly string[] = Object.keys(labels)): string {
  const own = names.filter((name) => name !== "__name__" && name !== "le" && name in labels);
  return JSON.stringify(own.sort().map((name) => [name, labels[name]]));
}

function hasFallen(before: Reading, after: Reading): boolean {
  const change = after.seconds - before.seconds;
  if (after.count === before.count) return Math.abs(change) > ROUNDING_SECONDS;
  return after.count < before.count || change < -ROUNDING_SECONDS;
}

function bucketsBetween(
  before: readonly number[] | undefined,
  after: readonly number[] | undefined,
): number[] {
  if (!before || !after) return [];
  let below = 0;
  return Array.from({ length: LATENCY_BOUNDS.length + 1 }, (_, index) => {
    const added = Math.max(0, (after[index] ?? 0) - (before[index] ?? 0) - below);
    below += added;
    return added;
  });
}

/**
 * Turns readings of counters into what was added between them. PromQL's `increase` will not do: it
 * extrapolates, and it misses the calls in a series' first sample, which for a rare tool are all of them.
 */
export class History {
  /** The spans in which some gateway was scraped. That of a single scrape has no length. */
  readonly scraped: Span[] = [];
  readonly #counters = new Map<string, Counter>();
  /** When each gateway was scraped. */
  readonly #scrapes = new Map<string, Set<number>>();
  /** The labels that Prometheus gives to all the series of a gateway. */
  readonly #targetLabels = new Set<string>();

  /** `figures` holds `_count` and `_sum`; `heartbeats` a metric that is in every scrape. `stepMs` is 0 for scrapes. */
  add(figures: readonly Series[], heartbeats: readonly Series[], stepMs: number): void {
    for (const { labels, samples } of heartbeats) {
      const times = this.#scrapes.get(identify(labels)) ?? new Set();
      for (const [time] of samples) {
        times.add(time);
        this.scraped.push({ from: time - stepMs, to: time });
      }
      this.#scrapes.set(identify(labels), times);
      for (const name of Object.keys(labels)) this.#targetLabels.add(name);
    }
    for (const { labels, samples } of figures) {
      const { readings } = this.#counterOf(labels);
      const field = labels.__name__?.endsWith("_count") ? "count" : "seconds";
      for (const [time, value] of samples) {
        const reading = readings.get(time) ?? { time, count: 0, seconds: 0, isRaw: stepMs === 0 };
        reading[field] = value;
        readings.set(time, reading);
      }
    }
  }

  /** Each counts only where there is a reading of the same time. */
  addBuckets(all: readonly Series[]): void {
    for (const { labels, samples } of all) {
      const index = labels.le === "+Inf" ? LATENCY_BOUNDS.length : LATENCY_BOUNDS.indexOf(Number(labels.le));
      if (index < 0) continue;
      const { buckets } = this.#counterOf(labels);
      for (const [time, value] of samples) {
        const counts = buckets.get(time) ?? [];
        counts[index] = value;
        buckets.set(time, counts);
      }
    }
  }

  *growth(): Generator<Growth> {
    const nextScrapes = new Map<string, Map<number, number | undefined>>();
    for (const [gateway, times] of this.#scrapes) {
      const ordered = [...times].sort((a, b) => a - b);
      nextScrapes.set(gateway, new Map(ordered.map((time, index) => [time, ordered[index + 1]])));
    }
    // Only a restart makes a counter fall, or go missing from a scrape.
    const endsRun = (gateway: string, reading: Reading, next: Reading | undefined): boolean =>
      (next !== undefined && hasFallen(reading, next)) ||
      (nextScrapes.get(gateway)?.get(reading.time) ?? Number.POSITIVE_INFINITY) <
        (next?.time ?? Number.POSITIVE_INFINITY);
    const counters = [...this.#counters.values()].map((counter) => ({
      ...counter,
      gateway: identify(counter.labels, [...this.#targetLabels]),
      readings: [...counter.readings.values()].sort((a, b) => a.time - b.time),
    }));
    // A restart that one counter shows holds for all of that gateway, even those that have already passed their old value.
    const lastScrapes = new Set(
      counters.flatMap(({ gateway, readings }) =>
        readings
          .filter((reading, index) => {
            const next = readings[index + 1];
            return reading.isRaw && next?.isRaw !== false && endsRun(gateway, reading, next);
          })
          .map(({ time }) => gateway + time),
      ),
    );
    for (const { histogram, labels, gateway, readings, buckets } of counters) {
      const isOfGateway = this.#scrapes.has(gateway);
      for (const [index, reading] of readings.entries()) {
        const { time } = reading;
        const previous = readings[index - 1];
        const goesOn =
          previous && !endsRun(gateway, previous, reading) && !lastScrapes.has(gateway + previous.time);
        const base = goesOn ? previous : { count: 0, seconds: 0 };
        const count = reading.count - base.count;
        if (count <= 0) continue;
        const added = bucketsBetween(goesOn ? buckets.get(previous.time) : [], buckets.get(time));
        yield {
          histogram,
          labels,
          time,
          count,
          seconds: reading.seconds - base.seconds,
          buckets: added,
          isOfGateway,
        };
      }
    }
  }

  #counterOf(labels: Labels): Counter {
    const histogram = labels.__name__?.replace(/_(count|sum|bucket)$/, "") ?? "";
    const name = histogram + identify(labels);
    const counter = this.#counters.get(name) ?? {
      histogram,
      labels,
      readings: new Map(),
      buckets: new Map(),
    };
    this.#counters.set(name, counter);
    return counter;
  }
}
