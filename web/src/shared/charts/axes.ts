import type { Chart, Step } from "./model.ts";

const MINUTE = 60_000;
const DAY = 1440 * MINUTE;
const MAX_GRID_STEPS = 4;

function peakOf({ shape, steps, series }: Chart): number {
  const heights = steps.map((_step, index) => {
    const values = series.map((one) => one.values[index] ?? 0);
    return shape === "bars" ? values.reduce((sum, value) => sum + value, 0) : Math.max(0, ...values);
  });
  return Math.max(0, ...heights);
}

/** Round values from zero, the last of which is at or above everything drawn. */
export function valueTicks(chart: Chart): number[] {
  const peak = peakOf(chart) || 1;
  const least = Math.max(peak / MAX_GRID_STEPS, chart.isCount ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(least));
  const size = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  const count = Math.ceil(peak / size);
  return Array.from({ length: count + 1 }, (_, index) => Number((index * size).toPrecision(12)));
}

const TICK_SPACINGS = [
  ...[1 / 60, 1 / 12, 1 / 6, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720].map((count) => count * MINUTE),
  ...[1, 2, 7, 14, 28].map((count) => count * DAY),
];

const clockOf = (time: number): number => time - new Date(time).getTimezoneOffset() * MINUTE;

const FORMATS = {
  second: new Intl.DateTimeFormat(undefined, { timeStyle: "medium" }),
  minute: new Intl.DateTimeFormat(undefined, { timeStyle: "short" }),
  day: new Intl.DateTimeFormat(undefined, { month: "short", day: "numeric" }),
};

/** Labels for the steps that hold a round time of the viewer's clock, by the step's start. */
export function timeTicks(steps: readonly Step[], most: number): Map<number, string> {
  const span = (steps.at(-1)?.end ?? 0) - (steps[0]?.time ?? 0);
  const spacing = TICK_SPACINGS.find((size) => span / size <= most) ?? span / most;
  const ticks = new Map<number, string>();
  for (const { time, end } of steps) {
    const clock = clockOf(time);
    // The clock is read at both ends, as a day on which it is changed is not 24 hours long.
    if (Math.ceil(clock / spacing) * spacing >= clockOf(end)) continue;
    const isDate = spacing >= DAY || clock % DAY === 0;
    ticks.set(time, FORMATS[isDate ? "day" : spacing < MINUTE ? "second" : "minute"].format(time));
  }
  return ticks;
}

/** The series that is drawn at `value` in a step, or within `reach` of it for lines. */
export function seriesAt({ shape, series }: Chart, index: number, value: number, reach: number): number {
  const values = series.map((one) => one.values[index] ?? null);
  if (shape === "bars") {
    let top = 0;
    return values.findIndex((height) => !!height && value <= (top += height));
  }
  const distances = values.map((height) => (height === null ? Infinity : Math.abs(height - value)));
  const least = Math.min(...distances);
  return least <= reach ? distances.indexOf(least) : -1;
}
