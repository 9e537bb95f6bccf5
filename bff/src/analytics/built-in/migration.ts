import { OUTCOMES, type Outcome, type TrafficRecord } from "@postern/schema";
import { DAY, floorTo, HOUR, MINUTE, SECOND } from "../time.ts";
import { NO_BUCKET } from "./cells.ts";
import type { Database } from "./database.ts";
import { appendRequests } from "./request-log/chunks.ts";
import { RollUpWriter } from "./roll-ups.ts";
import { Dictionary } from "./series.ts";

// Format 1 counted MCP messages three times over, each resolution going further back than the one before.
const FINE = 10 * SECOND;
const MEDIUM = 5 * MINUTE;
const FIGURES = [...OUTCOMES, "timed", "totalMs"] as const;
const OLD_TABLES = ["cursor", "primitives", "keys", "counts", "key_counts", "messages"];

type Figures = Record<(typeof FIGURES)[number], number>;
type Row = Figures & {
  time: number;
  primitive: number;
  apiId: string;
  type: string;
  name: string;
  keySubject: string;
};

const signed = (sign: string): string => FIGURES.map((name) => `${sign}${name} AS ${name}`).join();

/** One hour of a table, each message once: a row stands only for what the finer rows inside it do not hold. */
function remaindersOf(table: string, key: string): string {
  const rows = (resolution: number, time: string, sign: string): string =>
    `SELECT ${time} AS time, primitive, ${key} AS key, ${signed(sign)} FROM ${table}
      WHERE resolution = ${resolution} AND time >= ?1 AND time < ?1 + ${HOUR}`;
  const parts = [
    ...[FINE, MEDIUM, HOUR].map((resolution) => rows(resolution, "time", "")),
    rows(FINE, `time - time % ${MEDIUM}`, "-"),
    rows(MEDIUM, `time - time % ${HOUR}`, "-"),
  ];
  return parts.join(" UNION ALL ");
}

/** Only messages about a primitive were counted by key. The rest of `counts` goes under no key. */
const HOUR_OF_COUNTS = `
  WITH keyed AS (${remaindersOf("key_counts", "key")}),
    parts AS (
      SELECT * FROM keyed UNION ALL ${remaindersOf("counts", "NULL")}
      UNION ALL SELECT time, primitive, NULL, ${signed("-")} FROM keyed)
  SELECT time, primitive, apiId, type, name, coalesce(subject, '') AS keySubject,
      ${FIGURES.map((name) => `sum(${name}) AS ${name}`).join()}
    FROM parts JOIN primitives ON primitives.id = primitive LEFT JOIN keys ON keys.id = key
    GROUP BY time, primitive, keySubject ORDER BY time`;

/**
 * A file that was too large lost its fine counts by key early, and those messages then stand later under no key,
 * which leaves a debt at the start of their period. It is settled from them, so that each counts once.
 */
function settled(rows: Row[]): Row[] {
  const debts = new Map<number, Figures>();
  for (const row of rows.filter(({ keySubject }) => keySubject === "")) {
    const debt = debts.get(row.primitive);
    const owed = { ...row };
    for (const name of FIGURES) {
      const balance = row[name] + (debt?.[name] ?? 0);
      row[name] = Math.max(balance, 0);
      owed[name] = Math.min(balance, 0);
    }
    debts.set(row.primitive, owed);
  }
  return rows;
}

/** Format 1 timed messages together, so each outcome gets its share, and the mean stays as it was. */
function* partsOf(row: Row): Generator<[outcome: Outcome, isTimed: boolean, count: number, totalMs: number]> {
  let timedLeft = row.timed;
  for (const outcome of OUTCOMES) {
    const timed = outcome === "refused" ? 0 : Math.min(row[outcome], timedLeft);
    timedLeft -= timed;
    if (timed > 0) yield [outcome, true, timed, (row.totalMs * timed) / row.timed];
    if (row[outcome] > timed) yield [outcome, false, row[outcome] - timed, 0];
  }
}

function migrateCounts(database: Database, now: number): void {
  const dictionary = new Dictionary(database, Number.POSITIVE_INFINITY);
  const hours = database.all<{ time: number }>(
    `SELECT DISTINCT time FROM counts WHERE resolution = ${HOUR} ORDER BY 1`,
  );
  for (const { time: hour } of hours) {
    const writer = new RollUpWriter(database, now);
    for (const row of settled(database.all<Row>(HOUR_OF_COUNTS, hour))) {
      const { time, apiId, type, name, keySubject } = row;
      for (const [outcome, isTimed, count, totalMs] of partsOf(row)) {
        const traits = {
          kind: "mcp",
          apiId,
          method: "POST",
          type,
          name,
          keySubject,
          status: 0,
          flag: "",
          outcome,
          isTimed,
        } as const;
        const series = dictionary.use("mcp", traits, floorTo(time, DAY));
        // Time was not split either. Nearly all of it is the upstream's.
        for (const each of [series, dictionary.useSummary(series)])
          writer.add(each, time, NO_BUCKET, count, totalMs, totalMs);
      }
    }
    writer.write();
  }
  if (hours[0]) database.setMark("since", hours[0].time);
}

const UNRECORDED = {
  kind: "mcp",
  method: "POST",
  path: "",
  flag: "",
  upstreamMs: 0,
  clientIp: "",
  mcpErrorCode: 0,
  endpoint: "",
  traceId: "",
  reason: "",
  upstream: "",
  upstreamStatus: 0,
  oauthClientId: "",
  userAgent: "",
} satisfies Partial<TrafficRecord>;

/** Carries everything of a format 1 file over: it holds history that the traffic log has long dropped. */
export function migrateFormat1(database: Database): void {
  const now = Date.now();
  migrateCounts(database, now);
  // Requests to REST APIs were not counted until now.
  database.setMark("requestsSince", now);
  database.run("INSERT INTO aliases SELECT subject, alias FROM keys");
  const messages = database.all<{ message: string }>("SELECT message FROM messages ORDER BY time, id");
  appendRequests(
    database,
    messages.map(({ message }) => ({ ...UNRECORDED, ...JSON.parse(message) }) as TrafficRecord),
  );
  database.setMark("traffic", database.number("SELECT position FROM cursor"));
  for (const table of OLD_TABLES) database.run(`DROP TABLE ${table}`);
}
