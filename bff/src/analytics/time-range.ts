import { MAX_RANGE_MINUTES, type RangeQuery } from "../contract/charts.ts";
import { invalid } from "../http/errors.ts";
import { wallClock } from "./time-zone.ts";
import { DAY, floorTo, HOUR, MINUTE, QUARTER_HOUR, SECOND, type Span } from "./time.ts";

const MONTH = 30 * DAY;
const RESOLUTIONS = { hour: HOUR, day: DAY, month: MONTH };
/** Dates that are picked by hand take in both the first day and the last. */
const LONGEST_RANGE_MS = MAX_RANGE_MINUTES * MINUTE + 2 * DAY;
const LONGEST_HOURLY_RANGE_MS = 31 * DAY + HOUR;

/** The step of a chart, by the longest range that uses it. */
const STEPS = [
  [15 * MINUTE, 10 * SECOND],
  [90 * MINUTE, MINUTE],
  [6 * HOUR, 5 * MINUTE],
  [DAY, QUARTER_HOUR],
  [7 * DAY, 2 * HOUR],
  [31 * DAY, 12 * HOUR],
] as const;

/** How far back a chart can have steps of seconds, and of minutes. */
export const SECONDS_REACH_MS = 2 * HOUR;
export const MINUTES_REACH_MS = 2 * DAY;

/** Whole steps, one after the other. */
export interface TimeRange extends Span {
  stepMs: number;
  steps: Span[];
  now: number;
}

const refuse = (field: string, message: string): Error => invalid([{ path: [field], message }]);

function stepFor(length: number, age: number): number {
  const finest = age > MINUTES_REACH_MS ? QUARTER_HOUR : age > SECONDS_REACH_MS ? MINUTE : 0;
  return Math.max(finest, STEPS.find(([longest]) => length <= longest)?.[1] ?? DAY);
}

function clockOf(timeZone: string): (time: number) => number {
  try {
    return wallClock(timeZone);
  } catch {
    throw refuse("timeZone", "Must be an IANA time zone, such as Europe/Berlin");
  }
}

/** Whether a step begins at a time, which is a whole quarter hour if steps are longer than that. */
function edgeTest(stepMs: number, timeZone: string): (time: number) => boolean {
  const clock = clockOf(timeZone);
  if (stepMs <= QUARTER_HOUR) return () => true;
  const periodOf = (time: number): number =>
    stepMs === MONTH ? new Date(clock(time)).getUTCMonth() : floorTo(clock(time), stepMs);
  // The hour that comes twice when clocks go back is two steps.
  return (time) =>
    periodOf(time) !== periodOf(time - QUARTER_HOUR) || (stepMs === HOUR && clock(time) % HOUR === 0);
}

/** The range that was asked for, widened to steps that stay in place from one refresh to the next. */
export function timeRange(query: RangeQuery, now: number, finestStepMs = 0): TimeRange {
  const { to = now, from = to - query.minutes * MINUTE, timeZone = "UTC", resolution } = query;
  if (from >= Math.min(to, now)) throw refuse("from", "Must be in the past, and before the end of the range");
  if (to - from > LONGEST_RANGE_MS) throw refuse("from", "A range can be 90 days long at most");
  if (resolution === "hour" && to - from > LONGEST_HOURLY_RANGE_MS)
    throw refuse("resolution", "Hours are for ranges of up to 31 days: choose days, or a shorter range");
  const stepMs = resolution
    ? RESOLUTIONS[resolution]
    : Math.max(finestStepMs, stepFor(to - from, now - from));
  const isEdge = edgeTest(stepMs, timeZone);
  const stride = Math.min(stepMs, QUARTER_HOUR);
  const last = query.to === undefined ? now : Math.min(to - 1, now);

  let start = floorTo(from, stride);
  while (!isEdge(start)) start -= stride;
  const steps: Span[] = [];
  let edge = start;
  for (let time = start + stride; edge <= last; time += stride) {
    if (!isEdge(time)) continue;
    steps.push({ from: edge, to: time });
    edge = time;
  }
  return { from: start, to: edge, stepMs, steps, now };
}

/** The index of the step that holds a time, or -1. */
export function stepAt({ steps, from, to }: TimeRange, time: number): number {
  if (time < from || time >= to) return -1;
  let [low, high] = [0, steps.length - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if ((steps[middle]?.from ?? to) <= time) low = middle;
    else high = middle - 1;
  }
  return low;
}
