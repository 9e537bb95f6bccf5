import { DatabaseSync } from "@photostructure/sqlite";
import { OUTCOMES, type Outcome } from "@postern/schema";
import { expect, test } from "vitest";
import { openFile, scratchPath } from "../testing/file.ts";
import { DAY, floorTo, HOUR, MINUTE } from "../time.ts";

const TALLY = [...OUTCOMES, "timed", "totalMs"];
const COLUMNS = TALLY.map((name) => `${name} NUMERIC NOT NULL`).join();
const FORMAT_1 = `
  CREATE TABLE cursor (position INTEGER NOT NULL);
  CREATE TABLE primitives (
    id INTEGER PRIMARY KEY, apiId TEXT NOT NULL, type TEXT NOT NULL, name TEXT NOT NULL,
    proven INTEGER NOT NULL, day INTEGER NOT NULL, UNIQUE (apiId, type, name));
  CREATE INDEX primitives_by_day ON primitives (apiId, type, proven, day);
  CREATE TABLE keys (id INTEGER PRIMARY KEY, subject TEXT NOT NULL UNIQUE, alias TEXT NOT NULL, day INTEGER NOT NULL);
  CREATE TABLE counts (
    resolution INTEGER, time INTEGER, primitive INTEGER, ${COLUMNS}, PRIMARY KEY (resolution, time, primitive)) WITHOUT ROWID;
  CREATE TABLE key_counts (
    resolution INTEGER, time INTEGER, primitive INTEGER, key INTEGER, ${COLUMNS},
    PRIMARY KEY (resolution, time, primitive, key)) WITHOUT ROWID;
  CREATE TABLE messages (
    id INTEGER PRIMARY KEY, time INTEGER NOT NULL, apiId TEXT NOT NULL, type TEXT NOT NULL, name TEXT NOT NULL,
    message TEXT NOT NULL);
  CREATE INDEX messages_by_time ON messages (time);
  INSERT INTO cursor VALUES (4711);
  INSERT INTO primitives VALUES (1, 'a', 'tool', 'search', 1, 0), (2, 'a', '', '', 1, 0);
  INSERT INTO keys VALUES (1, 'k1', 'first', 0), (2, 'k2', 'second', 0);
  PRAGMA user_version = 1`;
const KEPT = [
  [10_000, 2 * HOUR],
  [5 * MINUTE, 26 * HOUR],
  [HOUR, 31 * DAY],
] as const;

const now = Date.now();
const MESSAGE = {
  time: now - MINUTE,
  apiId: "a",
  keySubject: "k1",
  keyAlias: "first",
  mcpMethod: "tools/call",
  primitiveType: "tool",
  primitiveName: "search",
  status: 200,
  outcome: "ok",
  totalMs: 10,
  tags: ["try-it"],
};
/** Without a key it is a message about no primitive. */
const HISTORY: [age: number, outcome: Outcome, totalMs: number, key?: number][] = [
  [MINUTE, "ok", 10, 1],
  [MINUTE, "tool_error", 30, 1],
  [2 * MINUTE, "refused", 1, 2],
  [2 * MINUTE, "ok", 50],
  [40 * MINUTE, "ok", 70, 2],
  [20 * HOUR, "upstream_error", 140, 1],
  [29 * DAY, "aborted", 300, 1],
];

function format1File(change = ""): string {
  const path = scratchPath();
  const database = new DatabaseSync(path);
  database.exec(FORMAT_1);
  const additions = TALLY.map((name) => `${name} = ${name} + excluded.${name}`).join();
  for (const [age, outcome, totalMs, key] of HISTORY) {
    const tally = [
      ...OUTCOMES.map((each) => Number(each === outcome)),
      ...(outcome === "refused" ? [0, 0] : [1, totalMs]),
    ];
    for (const [resolution] of KEPT.filter(([, keptMs]) => age < keptMs)) {
      const add = (table: string, ...ids: number[]) =>
        database.exec(
          `INSERT INTO ${table} VALUES (${[resolution, floorTo(now - age, resolution), ...ids, ...tally].join()})
            ON CONFLICT DO UPDATE SET ${additions}`,
        );
      add("counts", key ? 1 : 2);
      if (key) add("key_counts", 1, key);
    }
  }
  database
    .prepare("INSERT INTO messages VALUES (1, ?, 'a', 'tool', 'search', ?)")
    .run(MESSAGE.time, JSON.stringify(MESSAGE));
  database.exec(change);
  database.close();
  return path;
}

const TOTALS = { calls: 7, ok: 3, refused: 1, upstream_error: 1, tool_error: 1, aborted: 1, meanMs: 100 };

test("a file of format 1 keeps its counts, keys, messages and place in the log", async () => {
  const path = format1File();
  openFile({ path, now }).file.database.close();
  const { file, add, mcp, callers, apis } = openFile({ path, now });
  file.expire(now);
  expect(file.database.mark("traffic")).toBe(4711);
  const answers = await Promise.all([5, 60, 1440, 43_200].map((minutes) => mcp({ minutes })));
  expect(answers.map(({ totals }) => totals.calls)).toEqual([4, 5, 6, 7]);
  expect(answers[3]).toMatchObject({
    totals: { ...TOTALS, p95Ms: null },
    byPrimitive: [{ name: "search", calls: 6, meanMs: 110 }],
  });
  expect(answers[0]?.series.find(({ time }) => time === floorTo(now - MINUTE, 10_000))).toMatchObject({
    calls: 2,
    meanMs: 20,
  });
  const { byKey, recent } = callers({ minutes: 43_200 });
  expect(byKey).toMatchObject([
    { keyAlias: "first", calls: 4, meanMs: 120 },
    { keyAlias: "second", calls: 2, meanMs: 70 },
  ]);
  expect(recent).toEqual([MESSAGE]);
  expect((await apis({ minutes: 1440 })).gaps).toMatchObject([
    { message: expect.stringContaining("Only MCP messages") },
  ]);

  add([{ time: now, primitiveName: "search", keySubject: "k1", keyAlias: "first" }]);
  expect(callers({ minutes: 43_200 }).byKey[0]).toMatchObject({ keyAlias: "first", calls: 5 });
});

test.each(["resolution = 10000", "resolution < 3600000", "true"])(
  "nothing counts twice if counts by key had been dropped early where %s",
  async (which) => {
    const { mcp } = openFile({ path: format1File(`DELETE FROM key_counts WHERE ${which}`), now });
    expect((await mcp({ minutes: 43_200 })).totals).toMatchObject(TOTALS);
  },
);

test("a file of a newer format is refused, and left as it is", () => {
  const path = format1File("PRAGMA user_version = 99");
  expect(() => openFile({ path })).toThrow("needs a newer Postern");
  const database = new DatabaseSync(path);
  expect(database.prepare("SELECT position FROM cursor").get()).toEqual({ position: 4711 });
  database.close();
});
