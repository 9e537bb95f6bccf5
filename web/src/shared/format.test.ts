import { expect, test } from "vitest";
import {
  formatCount,
  formatPercent,
  formatQuota,
  formatRate,
  formatRelative,
  matchesSearch,
} from "./format.ts";

test("limits read as words", () => {
  expect(
    [
      { rate: 5, per: 60 },
      { rate: 1000, per: 90 },
      { rate: 1, per: 0.5 },
      { rate: -1, per: 1 },
    ].map(formatRate),
  ).toEqual(["5 per minute", "1,000 per 90 seconds", "1 per 0.5 seconds", "No limit"]);
  expect([{ quota_max: 9, quota_renewal_rate: 86_400 }, { quota_max: 9 }, {}].map(formatQuota)).toEqual([
    "9 per day",
    "9 in all",
    "No quota",
  ]);
});

test("near times are told from now, and far ones by their date", () => {
  expect([-5000, 7_200_000, -172_800_000].map((ms) => formatRelative(ms, 0))).toEqual([
    "just now",
    "in 2 hours",
    "2 days ago",
  ]);
  expect(formatRelative(Date.UTC(2099, 5, 15), 0)).toMatch(/^on .*2099/);
});

test("a search needs every word, in any case and any field", () => {
  expect(matchesSearch("BOOK find", "find_it", undefined, "A book")).toBe(true);
  expect(matchesSearch("book lend", "find_book")).toBe(false);
});

test("counts stay short, and a share is never rounded to none or all", () => {
  expect([999_999, 1_234_567, 123_456_789].map(formatCount)).toEqual(["999,999", "1.235M", "123.5M"]);
  expect([0, 0.0001, 0.063, 0.9999, 1].map(formatPercent)).toEqual(["0%", "<0.1%", "6.3%", ">99.9%", "100%"]);
});
