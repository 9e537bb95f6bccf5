import { expect, test } from "vitest";
import { rangeOf, rangeQueryOf, refreshMsOf } from "./range.ts";

test("a range that makes no sense falls back to the last hour", () => {
  for (const url of [
    { range: "7" },
    { range: "x" },
    { from: "soon" },
    { from: "9", to: "9" },
    { from: "1e99" },
    { to: "9" },
  ])
    expect(rangeOf(url)).toEqual({ minutes: 60 });
});

test("a resolution applies only where it fits the range", () => {
  const resolutionsOf = (range) =>
    ["hour", "day", "month"].filter((step) => rangeQueryOf({ range, step }).resolution);
  expect(["5", "60", "1440", "43200", "129600"].map(resolutionsOf)).toEqual([
    [],
    ["hour"],
    ["hour", "day"],
    ["hour", "day", "month"],
    ["day", "month"],
  ]);
});

test("only what can still change is refreshed", () => {
  const now = Date.now();
  const urls = [
    {},
    { range: "1440" },
    { refresh: "off" },
    { from: "1", to: "9" },
    { from: `${now - 9}`, to: `${now}` },
  ];
  expect(urls.map(refreshMsOf)).toEqual([2000, 30_000, false, false, 2000]);
});
