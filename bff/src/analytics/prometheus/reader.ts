import type { TimeRange } from "../time-range.ts";
import { DAY, MINUTE } from "../time.ts";
import { selector, type EvenSteps, type PrometheusClient, type Series } from "./client.ts";
import { History } from "./history.ts";

/** Every gateway exposes it from its start. */
export const HEARTBEAT = selector("postern_open_streams");

export const TIMEOUT_MS = 10_000;
/** Longer than any usable scrape interval. So much is read before a range, to know where each counter stood. */
export const LEAD_MS = 5 * MINUTE;
/** Up to this long a span, every scrape is read. */
const RAW_SPAN_MS = 20 * MINUTE;
const BASELINE_MS = DAY;
const PARTS = 24;
const MAX_CLOSER_LOOKS = 60;

/** The series that a view is made of. */
export interface Metrics {
  histogram: string;
  /** Another histogram, of which only `_count` and `_sum` are read. */
  companion?: string;
  /** A series must have one of these sets of labels. */
  choices: Record<string, string | true | undefined>[];
}

function without(all: readonly Series[], times: readonly number[]): Series[] {
  return all.map(({ labels, samples }) => ({
    labels,
    samples: samples.filter(([time]) => !times.includes(time)),
  }));
}

/** A query has one step, and months or a change of the clocks give a range several. */
function evenRuns({ steps }: TimeRange): EvenSteps[] {
  const runs: EvenSteps[] = [];
  for (const { from, to } of steps) {
    const run = runs.at(-1);
    if (run?.stepMs === to - from) run.to = to;
    else runs.push({ from, to, stepMs: to - from });
  }
  return runs;
}

/** Reads one value of each counter for each step, and looks closer only at steps in which a gateway restarted. */
export class HistoryReader {
  readonly history = new History();
  readonly #client: PrometheusClient;
  readonly #metrics: Metrics;
  readonly #now: number;
  readonly #signal = AbortSignal.timeout(TIMEOUT_MS);
  /** The queries that read the buckets at the times of the readings. */
  readonly #bucketReads: ((buckets: string, signal: AbortSignal) => Promise<Series[]>)[] = [];
  #closerLooksLeft = MAX_CLOSER_LOOKS;

  constructor(client: PrometheusClient, metrics: Metrics, now: number) {
    this.#client = client;
    this.#metrics = metrics;
    this.#now = now;
  }

  async readCounts(range: TimeRange): Promise<void> {
    const leadStart = range.from - LEAD_MS;
    await Promise.all([
      this.#readAt(leadStart, (series) => `last_over_time(${series}[${BASELINE_MS}ms])`, LEAD_MS),
      this.#readSpan({ from: leadStart, to: range.from, stepMs: LEAD_MS }),
      ...evenRuns(range).map((run) => this.#readSpan(run)),
    ]);
    this.#planBuckets({ from: leadStart - LEAD_MS, to: leadStart, stepMs: LEAD_MS });
  }

  /** They are most of the series, so they are read last and on their own time: a view can do without them. */
  async readBuckets(): Promise<void> {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const selectors = this.#selectors(`${this.#metrics.histogram}_bucket`);
    const answers = await Promise.all(
      this.#bucketReads.flatMap((read) => selectors.map((each) => read(each, signal))),
    );
    this.history.addBuckets(answers.flat());
  }

  #selectors(pattern: string): string[] {
    return this.#metrics.choices.map((labels) => selector(pattern, labels));
  }

  /** The heartbeats, and all the figures. */
  async #askForBoth(ask: (series: string) => Promise<Series[]>): Promise<[Series[], Series[]]> {
    const { histogram, companion = histogram } = this.#metrics;
    const selectors = [HEARTBEAT, ...this.#selectors(`(${histogram}|${companion})_(count|sum)`)];
    const [heartbeats = [], ...figures] = await Promise.all(selectors.map(ask));
    return [heartbeats, figures.flat()];
  }

  async #readAt(time: number, queryOf: (series: string) => string, stepMs: number): Promise<void> {
    const [heartbeats, figures] = await this.#askForBoth((series) =>
      this.#client.at(queryOf(series), time, this.#signal),
    );
    this.history.add(figures, heartbeats, stepMs);
  }

  /** Only the last minutes of each step are looked at, which spares Prometheus nearly all the samples. */
  #planBuckets(steps: EvenSteps): void {
    const { from, to, stepMs } = steps;
    const queryOf = (buckets: string): string => `last_over_time(${buckets}[${Math.min(stepMs, LEAD_MS)}ms])`;
    const passed = Math.min(to, from + Math.floor((this.#now - from) / stepMs) * stepMs);
    if (passed > from)
      this.#bucketReads.push((buckets, signal) =>
        this.#client.each(queryOf(buckets), { ...steps, to: passed }, signal),
      );
    if (passed === to) return;
    this.#bucketReads.push(async (buckets, signal) => {
      const found = await this.#client.at(queryOf(buckets), this.#now, signal);
      return found.map(({ labels, samples }) => ({
        labels,
        samples: samples.map(([, value]) => [passed + stepMs, value]),
      }));
    });
  }

  /** Has a value at each step in which a counter fell, or a gateway began to expose fewer series. */
  #restartsQuery(stepMs: number): string {
    // Reaching back into the step before shows a fall between its last sample and this step's first.
    const span = `[${stepMs + Math.min(stepMs, LEAD_MS)}ms]`;
    const counters = ["count", "sum"].flatMap((suffix) =>
      this.#selectors(`${this.#metrics.histogram}_${suffix}`),
    );
    const falls = [
      ...counters.map((series) => `resets(${series}${span})`),
      `resets(scrape_samples_scraped${span}) and last_over_time(${HEARTBEAT}${span})`,
    ];
    return falls.map((fall) => `sum(${fall}) > 0`).join(" or ");
  }

  async #readSpan(steps: EvenSteps): Promise<void> {
    const { from, to, stepMs } = steps;
    if (from > this.#now) return;
    if (to - from <= RAW_SPAN_MS) {
      const queryOf = (series: string): string => `${series}[${to - from}ms]`;
      this.#bucketReads.push((buckets, signal) => this.#client.at(queryOf(buckets), to, signal));
      return this.#readAt(to, queryOf, 0);
    }
    const each = (query: string): Promise<Series[]> => this.#client.each(query, steps, this.#signal);
    const [[heartbeats, figures], restarts] = await Promise.all([
      this.#askForBoth((series) => each(`last_over_time(${series}[${stepMs}ms])`)),
      each(this.#restartsQuery(stepMs)),
    ]);
    const allowed = (restarts[0]?.samples ?? []).toReversed().slice(0, this.#closerLooksLeft);
    const stepEnds = allowed.map(([time]) => time);
    this.#closerLooksLeft -= stepEnds.length;
    // A closer look comes later and may see newer scrapes, so it stands in place of its step's value.
    this.history.add(without(figures, stepEnds), without(heartbeats, stepEnds), stepMs);
    this.#planBuckets(steps);
    for (const stepEnd of stepEnds)
      await this.#readSpan({ from: stepEnd - stepMs, to: stepEnd, stepMs: stepMs / PARTS });
  }
}
