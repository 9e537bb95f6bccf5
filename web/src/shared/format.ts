import type { Limit, Rate } from "@postern/schema";

export const TIME_UNITS = [
  { name: "day", seconds: 86_400 },
  { name: "hour", seconds: 3600 },
  { name: "minute", seconds: 60 },
  { name: "second", seconds: 1 },
] as const;

const MAX_RELATIVE_SECONDS = 100 * 86_400;

const numbers = new Intl.NumberFormat("en", { maximumFractionDigits: 3 });
const dates = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
const days = new Intl.DateTimeFormat(undefined, { dateStyle: "medium" });
const percent = new Intl.NumberFormat("en", { style: "percent", maximumFractionDigits: 1 });
const rough = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const brief = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });
const relative = new Intl.RelativeTimeFormat("en");

export function formatNumber(value: number): string {
  return numbers.format(value);
}

/** Exact below a million. Above, it would not fit its cell. */
export function formatCount(count: number): string {
  return (count < 1e6 ? numbers : brief).format(count);
}

/** A share that is not nothing, or not all, is never rounded to that. */
export function formatPercent(share: number): string {
  if (share > 0 && share < 0.001) return "<0.1%";
  return share > 0.999 && share < 1 ? ">99.9%" : percent.format(share);
}

/** For rates, whose further digits say nothing. */
export function formatRoughly(value: number): string {
  return rough.format(value);
}

export function counted(count: number, singular: string, plural = `${singular}s`): string {
  return `${formatNumber(count)} ${count === 1 ? singular : plural}`;
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** The largest unit in which a duration is a whole number. */
export function unitOf(seconds: number): (typeof TIME_UNITS)[number] {
  return TIME_UNITS.find((unit) => seconds % unit.seconds === 0) ?? TIME_UNITS[3];
}

export function formatDuration(seconds: number): string {
  const unit = unitOf(seconds);
  return counted(seconds / unit.seconds, unit.name);
}

function perPeriod(amount: number, seconds: number): string {
  return `${formatNumber(amount)} per ${formatDuration(seconds).replace(/^1 /, "")}`;
}

export function formatRate({ rate = 0, per = 0 }: Rate = {}): string {
  return rate > 0 && per > 0 ? perPeriod(rate, per) : "No limit";
}

export function formatQuota({ quota_max: max = 0, quota_renewal_rate: period = 0 }: Limit = {}): string {
  if (max <= 0) return "No quota";
  return period > 0 ? perPeriod(max, period) : `${formatNumber(max)} in all`;
}

export function formatLatency(ms: number | null): string {
  if (ms === null) return "–";
  if (ms >= 1000) return `${(ms / 1000).toFixed(2)} s`;
  return `${ms < 10 ? ms.toFixed(1) : Math.round(ms)} ms`;
}

export function formatBytes(bytes: number): string {
  if (bytes < 1024) return `${bytes} B`;
  if (bytes >= 1024 ** 3) return `${(bytes / 1024 ** 3).toFixed(1)} GiB`;
  return bytes < 1024 ** 2 ? `${Math.round(bytes / 1024)} KiB` : `${Math.round(bytes / 1024 ** 2)} MiB`;
}

export function formatDate(ms: number): string {
  return dates.format(ms);
}

const DAY = { month: "short", day: "numeric" } as const;
const SPANS = {
  days: new Intl.DateTimeFormat(undefined, DAY),
  minutes: new Intl.DateTimeFormat(undefined, { ...DAY, hour: "2-digit", minute: "2-digit" }),
  seconds: new Intl.DateTimeFormat(undefined, {
    ...DAY,
    hour: "2-digit",
    minute: "2-digit",
    second: "2-digit",
  }),
};

/** On the viewer's clock, as exactly as its ends need. `to` is not included. */
export function formatSpan(from: number, to: number): string {
  const isMidnight = (time: number): boolean => new Date(time).setHours(0, 0, 0, 0) === time;
  if (isMidnight(from) && isMidnight(to) && to > from) return SPANS.days.formatRange(from, to - 1);
  return SPANS[from % 60_000 === 0 && to % 60_000 === 0 ? "minutes" : "seconds"].formatRange(from, to);
}

export function formatMoment(ms: number): string {
  return SPANS.seconds.format(ms);
}

export function formatRelative(ms: number, now = Date.now()): string {
  const seconds = (ms - now) / 1000;
  if (Math.abs(seconds) > MAX_RELATIVE_SECONDS) return `on ${days.format(ms)}`;
  const unit = TIME_UNITS.find((candidate) => Math.abs(seconds) >= candidate.seconds);
  if (!unit || (seconds < 0 && unit.name === "second")) return "just now";
  return relative.format(Math.round(seconds / unit.seconds), unit.name);
}

/** A name as it can stand in a path or a client's configuration. */
export function slugOf(name: string): string {
  const words = name
    .normalize("NFKD")
    .replace(/\p{M}/gu, "")
    .toLowerCase()
    .match(/[a-z0-9]+/g);
  return words?.join("-") ?? "server";
}

/** Whether every word of a search occurs in one of the texts. */
export function matchesSearch(search: string | undefined, ...texts: (string | undefined)[]): boolean {
  if (!search) return true;
  const haystack = texts.join("\n").toLowerCase();
  return search
    .toLowerCase()
    .split(/\s+/)
    .every((word) => haystack.includes(word));
}
