import { randomBytes } from "node:crypto";
import { encodeTraffic } from "@postern/schema";
import { expect, test } from "vitest";
import { CALL, NOW, openFile, scratchPath } from "../testing/file.ts";
import { timeRange } from "../time-range.ts";
import { DAY, HOUR, MINUTE } from "../time.ts";
import { apiActivity } from "../views/apis.ts";
import { usedBytes } from "./retention.ts";

const MEBIBYTE = 1024 * 1024;

test("pruning keeps what each range needs, and in the end leaves nothing", async () => {
  const { file, add, report, mcp } = openFile();
  for (const age of [100 * DAY, 89 * DAY, 29 * DAY, 6 * DAY, 23 * HOUR, 89 * MINUTE, MINUTE])
    add([{ time: NOW - age }]);
  report([{ dropped: 1 }]);
  file.expire(NOW);
  const answers = await Promise.all(
    [5, 90, 1440, 10_080, 43_200, 129_600].map((minutes) => mcp({ minutes })),
  );
  expect(answers.map(({ totals }) => totals.calls)).toEqual([1, 2, 3, 4, 5, 6]);
  const expired = await mcp({ from: NOW - 101 * DAY, to: NOW - 99 * DAY });
  expect([expired.totals.calls, expired.series.every(({ isGap }) => isGap)]).toEqual([0, true]);
  file.expire(NOW + 93 * DAY);
  for (const table of ["blocks", "series", "aliases", "chunks", "chunk_parts", "gaps", "vitals", "peaks"])
    expect([table, file.database.number(`SELECT count(*) FROM ${table}`)]).toEqual([table, 0]);
});

test("the id of an expired series is used again, and brings no counts with it", async () => {
  const { file, add, mcp } = openFile({ days: 2 });
  add([
    { time: NOW - 5 * DAY, primitiveName: "old" },
    { time: NOW - DAY, primitiveName: "kept" },
  ]);
  file.expire(NOW);
  add([{ primitiveName: "new" }]);
  expect(file.database.number("SELECT max(id) FROM series")).toBe(2);
  expect((await mcp({ minutes: 10_080 })).byPrimitive).toMatchObject([
    { name: "kept", calls: 1 },
    { name: "new", calls: 1 },
  ]);
});

test("made-up names and keys keep within the size, crowd out no known series, and leave the totals right", async () => {
  const { file, add, mcp, callers, requests, warnings } = openFile({ maxBytes: 4 * MEBIBYTE });
  const junk = () => randomBytes(48).toString("hex");
  for (let hour = 39; hour >= 0; hour--) {
    const flood = Array.from({ length: 500 }, (_, index) => ({
      time: NOW - hour * HOUR - index * 7000,
      totalMs: 2 ** (index % 14),
      primitiveName: index % 2 ? junk() : `tool-${index}`,
      keySubject: index % 3 ? junk() : "k",
      outcome: index % 2 ? ("upstream_error" as const) : ("ok" as const),
    }));
    add([{ time: NOW - (hour + 1) * HOUR }, ...flood]);
    expect(usedBytes(file.database)).toBeLessThanOrEqual(4 * MEBIBYTE);
  }
  const { totals, byPrimitive } = await mcp({ minutes: 2880 });
  expect(totals.calls).toBe(40 * 501);
  expect(byPrimitive[0]?.name).toBe("(other)");
  expect(callers({ minutes: 2880, primitiveName: "t" }).byKey).toMatchObject([
    { keyAlias: "agent", calls: 40 },
  ]);
  expect(requests().keptSince).toBeGreaterThan(NOW - 38 * HOUR);
  expect(warnings).toEqual([]);
});

test("a name that was only ever sent in a notification has not worked, and leaves room for one that has", async () => {
  const { add, mcp } = openFile();
  add(Array.from({ length: 2001 }, (_, index) => ({ primitiveName: `told-${index}`, status: 202 })));
  add([{ primitiveName: "real" }]);
  expect((await mcp({ minutes: 5, primitiveName: "real" })).totals.calls).toBe(1);
});

test("a file that is still too large loses its oldest counts by key, and says so", async () => {
  const { file, add, mcp, callers, warnings } = openFile({ maxBytes: MEBIBYTE });
  for (let day = 19; day >= 0; day--)
    add(
      Array.from({ length: 1500 }, (_, index) => ({
        time: NOW - day * DAY - index * 50_000,
        keySubject: `k${index % 97}`,
      })),
    );
  expect(usedBytes(file.database)).toBeLessThanOrEqual(MEBIBYTE);
  expect((await mcp({ minutes: 43_200 })).totals.calls).toBe(30_000);
  const { byKey, gaps } = callers({ minutes: 43_200 });
  const cut = gaps.find(({ reason }) => reason === "dropped")?.to ?? 0;
  expect(cut).toBeGreaterThan(NOW - 19 * DAY);
  const kept = (await mcp({ from: cut, to: cut + 6 * HOUR })).totals.calls;
  expect(callers({ from: cut, to: cut + 6 * HOUR }).keys.reduce((sum, { calls }) => sum + calls, 0)).toBe(
    kept,
  );
  expect(byKey).toHaveLength(97);
  expect(warnings).toEqual([expect.stringContaining("POSTERN_ANALYTICS_MAX_MB")]);
});

test("a damaged entry is passed over, and one of a newer format is waited for", async () => {
  const { file, feed, add, mcp, warnings } = openFile();
  expect(feed("traffic", ["{"])).toBe(1);
  expect(warnings).toHaveLength(1);
  expect(() => feed("traffic", [encodeTraffic([CALL]), '{"format":99,"rows":[]}'])).toThrow(
    "needs a newer Postern",
  );
  expect(file.database.mark("traffic")).toBe(1);
  add([{}]);
  expect((await mcp()).totals.calls).toBe(1);
});

test("two dashboards on one file see each other's series", async () => {
  const path = scratchPath();
  const [first, second] = [openFile({ path }), openFile({ path })];
  first.add([{ primitiveName: "one" }]);
  second.add([{ primitiveName: "two" }]);
  first.add([{ primitiveName: "three" }]);
  expect((await second.mcp()).byPrimitive.map(({ name }) => name)).toEqual(["one", "three", "two"]);
});

test("requests that were dropped, missed or are still waiting show as gaps", async () => {
  const { file, add, report } = openFile();
  add([{ time: NOW - 2 * HOUR }]);
  report([{ time: NOW - 40 * MINUTE, dropped: 3, droppedSince: NOW - 45 * MINUTE }]);
  file.database.setMark("traffic", (NOW - 30 * MINUTE) * 1000);
  const entries = [{ position: (NOW - 20 * MINUTE) * 1000, value: encodeTraffic([]) }];
  file.ingest({ log: "traffic", after: (NOW - 30 * MINUTE) * 1000, entries, isCutOff: true }, NOW);
  const query = { minutes: 60 };
  const { gaps, notices, series } = await file.read(true, (source) =>
    apiActivity(source, query, timeRange(query, NOW)),
  );
  expect(gaps.map(({ reason, from, to }) => [reason, (NOW - from) / MINUTE, (NOW - to) / MINUTE])).toEqual([
    ["dropped", 45, 40],
    ["missed", 30, 20],
    ["behind", 20, 0],
  ]);
  expect(notices).toEqual([expect.stringContaining("still reading")]);
  expect([0, 17, 25, 35, 60].map((index) => series[index]?.isGap)).toEqual([false, true, false, true, true]);
});
