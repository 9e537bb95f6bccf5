import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { seriesAt, timeTicks, valueTicks } from "./axes.ts";
import { coloursOf } from "./colours.ts";

const HOUR = 3_600_000;

const chartOf = (shape, rows, isCount = true) => ({
  shape,
  isCount,
  isRunning: false,
  format: String,
  steps: rows[0].map((_value, time) => ({ time, end: time + 1 })),
  series: rows.map((values, index) => ({ label: `${index}`, colour: "", values })),
});

afterEach(() => vi.unstubAllEnvs());

test("an axis starts at zero, holds the tallest stack, and is at least half used", () => {
  const heights = fc.array(fc.integer({ min: 1, max: 1e9 }), { minLength: 1, maxLength: 5 });
  fc.assert(
    fc.property(heights, fc.constantFrom(1, 1e3, 1e6), (counts, divisor) => {
      const values = counts.map((count) => count / divisor);
      const ticks = valueTicks(
        chartOf(
          "bars",
          values.map((value) => [value]),
          divisor === 1,
        ),
      );
      const peak = values.reduce((sum, value) => sum + value);
      expect(ticks[0]).toBe(0);
      expect(ticks.length).toBeLessThanOrEqual(6);
      expect(ticks.at(-1) / peak).toBeGreaterThan(0.999_999);
      expect(ticks.at(-1) / peak).toBeLessThanOrEqual(2);
      expect(divisor > 1 || ticks.every(Number.isInteger)).toBe(true);
    }),
    { seed: 1 },
  );
  expect(
    valueTicks(
      chartOf("lines", [
        [7, null],
        [7, 0],
      ]),
    ),
  ).toEqual([0, 2, 4, 6, 8]);
  expect(valueTicks(chartOf("bars", [[0]]))).toEqual([0, 1]);
});

test("times are marked where the viewer's clock is round, also when it is changed", () => {
  vi.stubEnv("TZ", "Europe/Berlin");
  const start = Date.parse("2026-10-24T22:00Z");
  const hours = Array.from({ length: 25 }, (_, index) => ({
    time: start + index * HOUR,
    end: start + (index + 1) * HOUR,
  }));
  expect([...timeTicks(hours, 5).keys()].map((time) => new Date(time).getHours())).toEqual([0, 6, 12, 18]);
  const dayAt = (index) => new Date(2026, 9, 22 + index).getTime();
  const days = Array.from({ length: 7 }, (_, index) => ({ time: dayAt(index), end: dayAt(index + 1) }));
  expect(timeTicks(days, 8).size).toBe(7);
});

test("a point belongs to the part of a stack that it is in, or to the nearest line", () => {
  const rows = [[3], [0], [2]];
  expect([0, 3, 4, 6].map((value) => seriesAt(chartOf("bars", rows), 0, value, 1))).toEqual([0, 0, 2, -1]);
  expect([0.4, 2.6, 6].map((value) => seriesAt(chartOf("lines", rows), 0, value, 1))).toEqual([1, 0, -1]);
});

test("colours are distinct, and do not depend on the ranking", () => {
  const colours = coloursOf(["b", "a", "c"], () => 4);
  expect(new Set(colours.values()).size).toBe(3);
  expect(coloursOf(["c", "b", "a"], () => 4)).toEqual(colours);
});
