import { expect, test } from "vitest";
import { topColours, topMeasures } from "./top-series.ts";

test("what is past the five largest is added up, so that a stack keeps its height", () => {
  const candidates = [1, 70, 2, 60, 50, 0, 40, 30].map((total) => ({
    id: `${total}`,
    label: `${total}`,
    total,
    of: () => total,
  }));
  const measures = topMeasures(candidates, topColours(candidates, Number), () => 253);
  expect(measures.map(({ label, of }) => `${label}: ${of(undefined, 0)}`)).toEqual([
    "30: 30",
    "40: 40",
    "50: 50",
    "60: 60",
    "70: 70",
    "Others: 3",
  ]);
  expect(topMeasures(candidates.slice(3), topColours(candidates.slice(3), Number), () => 180)).toHaveLength(
    4,
  );
});
