import type { ApiActivity, Chart as Answer } from "@postern/bff/contract";
import type { Chart, Series } from "../charts/model.ts";
import { formatDuration, formatLatency, formatNumber, formatRoughly } from "../format.ts";

const MONTH_MS = 28 * 86_400_000;

interface AnswerStep {
  time: number;
  end: number;
  isGap: boolean;
}

type Stepped<S> = Answer & { series: readonly (S & AnswerStep)[] };

export interface Measure<S> extends Omit<Series, "values"> {
  of: (step: S, index: number) => number | null;
}

type Look = Pick<Chart, "shape" | "format" | "isCount">;

export const COUNTS = { format: formatNumber, isCount: true };

/** A step in a gap gets no value at all, so that it is not drawn as zero. */
export function chartOf<S>(
  { series, gaps, isRunning }: Stepped<S>,
  look: Look,
  measures: readonly Measure<S>[],
): Chart {
  const steps = series.map(({ time, end, isGap }) => {
    const causes = isGap ? gaps.filter(({ from, to }) => from < end && to > time) : [];
    const fault = causes.find(({ reason }) => reason !== "no-history");
    const message = (fault ?? causes[0])?.message ?? "There are no figures for this time.";
    return { time, end, gap: isGap ? { message, isFault: fault !== undefined } : undefined };
  });
  return {
    ...look,
    steps,
    isRunning,
    series: measures.map(({ of, ...rest }) => ({
      ...rest,
      values: series.map((step, index) => (step.isGap ? null : of(step, index))),
    })),
  };
}

/** Such as "per 10 seconds". */
export function perStep({ stepMs }: Answer): string {
  return `per ${stepMs >= MONTH_MS ? "month" : formatDuration(stepMs / 1000).replace(/^1 /, "")}`;
}

export const PERCENTILES = [
  { label: "p50", field: "p50Ms", colour: "var(--chart-2)", detail: "Half are faster" },
  { label: "p95", field: "p95Ms", colour: "var(--chart-1)", detail: "95% are faster" },
  { label: "p99", field: "p99Ms", colour: "var(--chart-3)", detail: "99% are faster" },
] as const;

export type Percentiles = Record<(typeof PERCENTILES)[number]["field"], number | null>;

export function latencyChart(answer: Stepped<Percentiles>): Chart {
  const measures = PERCENTILES.map(({ label, field, colour }) => ({
    label,
    colour,
    of: (step: Percentiles) => step[field],
  }));
  return chartOf(answer, { shape: "lines", format: formatLatency }, measures);
}

const RATE_UNITS = [
  { name: "second", seconds: 1 },
  { name: "minute", seconds: 60 },
  { name: "hour", seconds: 3600 },
] as const;

/** Seconds, unless the rate would be a tiny fraction. */
export function rateUnitOf(perSecond: number): (typeof RATE_UNITS)[number] {
  return RATE_UNITS.find(({ seconds }) => perSecond * seconds >= 0.1) ?? RATE_UNITS[2];
}

export const STATUS_CLASSES = {
  ok: { label: "Below 400", colour: "var(--chart-ok)", filter: { status: "1xx,2xx,3xx" } },
  client: { label: "4xx", colour: "var(--chart-refused)", filter: { status: "4xx" } },
  server: { label: "5xx", colour: "var(--chart-upstream)", filter: { status: "5xx" } },
};

export function rateChart(activity: ApiActivity): { chart: Chart; description: string } {
  type Step = ApiActivity["series"][number];
  const unit = rateUnitOf(activity.totals.perSecond);
  const rateOf = (count: (step: Step) => number) => (step: Step) =>
    step.requests > 0 ? (step.perSecond * unit.seconds * count(step)) / step.requests : 0;
  const chart = chartOf<Step>(activity, { shape: "bars", format: formatRoughly }, [
    { ...STATUS_CLASSES.ok, of: rateOf((step) => step.requests - step.clientErrors - step.serverErrors) },
    { ...STATUS_CLASSES.client, of: rateOf((step) => step.clientErrors) },
    { ...STATUS_CLASSES.server, of: rateOf((step) => step.serverErrors) },
  ]);
  return { chart, description: `Requests per ${unit.name}, by status` };
}
