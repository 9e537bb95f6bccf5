import type { RangeQuery } from "@postern/bff/contract";
import { oneOf, type UrlState } from "../url-state.ts";

const MINUTE_MS = 60_000;
const DAY_MINUTES = 1440;
const DEFAULT_MINUTES = 60;
const LATEST_TIME = Date.UTC(3000, 0);

/** In minutes. */
export const RANGES = [5, 15, 60, 360, ...[1, 7, 30, 90].map((days) => days * DAY_MINUTES)];
export const MAX_RANGE_MS = 90 * DAY_MINUTES * MINUTE_MS;
export const TIME_ZONE = new Intl.DateTimeFormat().resolvedOptions().timeZone;

export const RESOLUTIONS = ["hour", "day", "month"] as const;
type Resolution = (typeof RESOLUTIONS)[number];

/** The last so many minutes, unless it has a start. */
export interface Range {
  minutes: number;
  from?: number;
  to?: number;
}

function timeOf(text: string | undefined): number | undefined {
  const time = Number(text);
  return Number.isInteger(time) && time > 0 && time < LATEST_TIME ? time : undefined;
}

export function rangeOf(url: UrlState): Range {
  const minutes = RANGES.find((choice) => choice === Number(url.range)) ?? DEFAULT_MINUTES;
  const [from, to] = [timeOf(url.from), timeOf(url.to)];
  return from && from < (to ?? Infinity) ? { minutes, from, to } : { minutes };
}

export function spanOf(from: number, to: number): UrlState {
  return { from: String(from), to: String(to) };
}

function minutesIn({ minutes, from, to = Date.now() }: Range): number {
  return from ? (to - from) / MINUTE_MS : minutes;
}

/** A step longer than the range would count what lies outside it, and months of hours cannot be drawn. */
export function fits(resolution: Resolution, range: Range): boolean {
  const days = minutesIn(range) / DAY_MINUTES;
  return { hour: days >= 1 / 24 && days <= 31, day: days >= 1, month: days >= 28 }[resolution];
}

export function rangeQueryOf(url: UrlState): RangeQuery {
  const range = rangeOf(url);
  const resolution = oneOf(RESOLUTIONS, url.step);
  return {
    ...range,
    timeZone: TIME_ZONE,
    resolution: resolution && fits(resolution, range) ? resolution : undefined,
  };
}

/** Whether its figures are final. Requests are recorded when they end, so that takes a while. */
export function isOver({ to }: Range): boolean {
  return to !== undefined && to < Date.now() - MINUTE_MS;
}

export function refreshMsOf(url: UrlState): number | false {
  const range = rangeOf(url);
  if (url.refresh === "off" || isOver(range)) return false;
  // The margin is for an hour that was widened to whole steps.
  return minutesIn(range) <= 65 ? 2000 : 30_000;
}
