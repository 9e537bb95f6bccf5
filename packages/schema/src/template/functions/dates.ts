import { Fault } from "../errors.ts";
import { formatTime } from "../time/format.ts";
import { parseTime } from "../time/parse.ts";
import { SECOND, Time, ZERO_TIME } from "../time/time.ts";
import { inZone } from "../time/zones.ts";
import { integerOf, isNumeric, mismatch } from "../values.ts";
import { takes, text, whole, type Library, type Parameter } from "./signature.ts";

const HTML_DATE = "2006-01-02";
const RFC_3339 = "2006-01-02T15:04:05Z07:00";
const UNITS = new Map(
  Object.entries({
    ns: 1n,
    us: 1000n,
    µs: 1000n,
    ms: 1_000_000n,
    s: SECOND,
    m: 60n * SECOND,
    h: 3600n * SECOND,
  }),
);
const DURATION_PART = /(?=\.?\d)(\d*)(?:\.(\d*))?(ns|us|µs|ms|s|m|h)/g;

/** Sprig takes what it cannot read for the present moment, which would put a wrong date in a body. */
export const time: Parameter<Time> = (value) => {
  if (value instanceof Time) return value;
  const seconds = isNumeric(value) ? integerOf(value) : undefined;
  if (seconds === undefined) throw mismatch("a time or Unix seconds", value);
  return new Time(seconds * SECOND);
};

/** Nanoseconds from a text such as `-1h30m`. */
function parseDuration(duration: string): bigint | undefined {
  const unsigned = duration.replace(/^[+-]/, "");
  if (unsigned === "0") return 0n;
  if (unsigned === "" || unsigned.length > 100 || unsigned.replace(DURATION_PART, "") !== "")
    return undefined;
  let total = 0n;
  for (const [, units = "", fraction = "", unit = ""] of unsigned.matchAll(DURATION_PART))
    total += (BigInt(units + fraction) * (UNITS.get(unit) ?? 0n)) / 10n ** BigInt(fraction.length);
  return duration.startsWith("-") ? -total : total;
}

function formatSeconds(seconds: number): string {
  const size = Math.abs(seconds);
  const hours = size >= 3600 ? `${Math.floor(size / 3600)}h` : "";
  const minutes = size >= 60 ? `${Math.floor(size / 60) % 60}m` : "";
  return `${seconds < 0 ? "-" : ""}${hours}${minutes}${size % 60}s`;
}

const seconds: Parameter<number> = (value) =>
  typeof value === "string" && /^[+-]?\d{1,15}$/.test(value) ? Number(value) : whole(value);

function modified(duration: string, from: Time): Time | undefined {
  const change = parseDuration(duration);
  return change === undefined ? undefined : new Time(from.nanoseconds + change, from.zone);
}

function orFail(result: Time | undefined, why: string): Time {
  if (!result) throw new Fault(why);
  return result;
}

const dateInZone = takes([text, time, text], (layout, at, zone) => formatTime(inZone(at, zone), layout));
const dateModify = takes([text, time], (duration, from) => modified(duration, from) ?? from);

export const DATES: Library = {
  // These two are Tyk's, for the templates of webhooks.
  as_rfc3339: takes([time], (value) => formatTime(value, RFC_3339)),
  as_rfc3339_from_string: takes([text], (value) =>
    value
      .replace(/^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)(?:\.\d+)? ([+-]\d\d)(\d\d) \S+$/, "$1T$2$3:$4")
      .replace(/\+00:00$/, "Z"),
  ),
  now: takes([], () => Time.now()),
  date: takes([text, time], (layout, at) => formatTime(inZone(at, "UTC"), layout)),
  dateInZone,
  date_in_zone: dateInZone,
  htmlDate: takes([time], (at) => formatTime(inZone(at, "UTC"), HTML_DATE)),
  htmlDateInZone: takes([time, text], (at, zone) => formatTime(inZone(at, zone), HTML_DATE)),
  dateModify,
  date_modify: dateModify,
  mustDateModify: takes([text, time], (duration, from) =>
    orFail(modified(duration, from), "the text is not a duration"),
  ),
  toDate: takes([text, text], (layout, date) => parseTime(layout, date) ?? ZERO_TIME),
  mustToDate: takes([text, text], (layout, date) =>
    orFail(parseTime(layout, date), "the text is not a date in that layout"),
  ),
  unixEpoch: takes([time], (at) => String(at.unixSeconds)),
  duration: takes([seconds], formatSeconds),
  ago: takes([time], (at) =>
    formatSeconds(Math.round(Number(Time.now().nanoseconds - at.nanoseconds) / 1e9)),
  ),
};
