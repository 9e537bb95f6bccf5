import fc from "fast-check";
import { expect, test } from "vitest";
import type { RangeQuery } from "../contract/charts.ts";
import { stepAt, timeRange } from "./time-range.ts";
import { DAY, HOUR, MINUTE } from "./time.ts";

const NOW = Date.parse("2026-12-01T10:07:03Z");

function stepsOf(timeZone: string, resolution: RangeQuery["resolution"], from: string, to: string) {
  const query = { minutes: 60, timeZone, resolution, from: Date.parse(from), to: Date.parse(to) };
  return timeRange(query, NOW).steps.map(
    (step) => `${new Date(step.from).toISOString().slice(5, 16)} ${(step.to - step.from) / HOUR}`,
  );
}

test.each([
  [
    "Europe/Berlin",
    "day",
    "2026-03-28T12:00Z",
    "2026-03-30T12:00Z",
    ["03-27T23:00 24", "03-28T23:00 23", "03-29T22:00 24"],
  ],
  ["America/New_York", "day", "2026-11-01T12:00Z", "2026-11-02T12:00Z", ["11-01T04:00 25", "11-02T05:00 24"]],
  ["America/New_York", "hour", "2026-11-01T05:10Z", "2026-11-01T07:00Z", ["11-01T05:00 1", "11-01T06:00 1"]],
  ["Asia/Kolkata", "hour", "2026-06-01T00:00Z", "2026-06-01T01:00Z", ["05-31T23:30 1", "06-01T00:30 1"]],
  ["Asia/Kathmandu", "day", "2026-06-01T00:00Z", "2026-06-01T01:00Z", ["05-31T18:15 24"]],
  ["America/St_Johns", "day", "2026-01-10T12:00Z", "2026-01-10T13:00Z", ["01-10T03:30 24"]],
  ["Australia/Lord_Howe", "day", "2026-10-04T00:00Z", "2026-10-04T01:00Z", ["10-03T13:30 23.5"]],
  // This day has no midnight.
  ["America/Santiago", "day", "2026-09-06T12:00Z", "2026-09-06T13:00Z", ["09-06T04:00 23"]],
  [
    "Europe/Berlin",
    "month",
    "2026-02-10T00:00Z",
    "2026-03-10T00:00Z",
    ["01-31T23:00 672", "02-28T23:00 743"],
  ],
] as const)("%s by %s from %s", (zone, resolution, from, to, steps) => {
  expect(stepsOf(zone, resolution, from, to)).toEqual(steps);
});

test("steps cover any range without holes, and a time is found in its step", () => {
  const zones = fc.constantFrom(...Intl.supportedValuesOf("timeZone"));
  const lengths = fc.oneof(fc.integer({ min: 1, max: DAY }), fc.integer({ min: DAY, max: 90 * DAY }));
  fc.assert(
    fc.property(zones, lengths, fc.nat(365 * 24), (timeZone, length, hoursAgo) => {
      const to = NOW - hoursAgo * HOUR;
      const range = timeRange({ minutes: 60, timeZone, from: to - length, to }, NOW);
      expect(range.steps.map(({ from }) => from)).toEqual([
        range.from,
        ...range.steps.slice(0, -1).map((step) => step.to),
      ]);
      expect([stepAt(range, to - length), stepAt(range, to - 1)]).toEqual([0, range.steps.length - 1]);
      expect(range.steps.length).toBeLessThan(100);
    }),
    { seed: 8, numRuns: 200 },
  );
});

test("an old range has no step finer than is kept", () => {
  const stepFor = (age: number) => timeRange({ minutes: 5, to: NOW - age }, NOW).stepMs;
  expect([HOUR, 3 * HOUR, 3 * DAY].map(stepFor)).toEqual([10_000, MINUTE, 15 * MINUTE]);
});

test.each([
  [{ timeZone: "Mars/Olympus" }, "IANA"],
  [{ from: NOW + 1 }, "in the past"],
  [{ from: 5, to: 5 }, "before the end"],
  [{ from: 0 }, "90 days"],
  [{ minutes: 129_600, resolution: "hour" }, "31 days"],
] as const)("%j is refused", (query, cause) => {
  expect(() => timeRange({ minutes: 60, ...query }, NOW)).toThrow(cause);
});
