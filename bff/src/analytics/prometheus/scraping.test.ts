import { expect, test } from "vitest";
import { NOW } from "../testing/file.ts";
import { timeRange } from "../time-range.ts";
import { MINUTE } from "../time.ts";
import { gapsBetween } from "./scraping.ts";

const ago = (minutes: number) => NOW - minutes * MINUTE;

function gapsOf(spans: [from: number, to: number][], silentSince?: number) {
  const scraped = spans.map(([from, to]) => ({ from: ago(from), to: ago(to) }));
  const scraping = { finestStepMs: 0, patienceMs: MINUTE, silentSince, notices: [] };
  return gapsBetween(scraped, timeRange({ minutes: 60 }, NOW), scraping).map(({ reason, to }) => [
    reason,
    (NOW - to) / MINUTE,
  ]);
}

test("a gap is where no gateway was scraped for longer than usual", () => {
  expect(
    gapsOf([
      [65, 30],
      [29.5, 0.5],
    ]),
  ).toEqual([]);
  expect(
    gapsOf([
      [50, 40],
      [20, -1],
      [45, 30],
    ]),
  ).toEqual([
    ["no-history", 50],
    ["not-scraped", 20],
  ]);
  expect(gapsOf([[65, -30]], ago(3))).toEqual([["not-scraped", 0]]);
});
