import fc from "fast-check";
import { expect, test } from "vitest";
import { csvCell } from "./csv.ts";

test.each([
  ["=1+1", `"'=1+1"`],
  [" @SUM(A1)", `"' @SUM(A1)"`],
  ["/a;-2", `"/a;'-2"`],
  ['say "a,b"', '"say ""a,b"""'],
  ["a-b=c", '"a-b=c"'],
  [-32_600, "-32600"],
])("%j is written as %s", (value, cell) => {
  expect(csvCell(value)).toBe(cell);
});

test("any text stays in its cell, and no piece of it begins a formula", () => {
  fc.assert(
    fc.property(
      fc.string({ minLength: 1, unit: fc.constantFrom(...'=+-@";, \t\r\na'.split("")) }),
      (text) => {
        const cell = csvCell(text);
        expect(cell).toMatch(/^"([^"]|"")*"$/);
        expect(cell.slice(1, -1).replaceAll('""', '"').replaceAll("'", "")).toBe(text);
        expect(cell.split(/[;\t\r\n]/).filter((piece) => /^[ "]*[=+\-@]/.test(piece))).toEqual([]);
      },
    ),
    { seed: 8, numRuns: 500 },
  );
});
