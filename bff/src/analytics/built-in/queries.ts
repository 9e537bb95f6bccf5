import { OUTCOMES, type PrimitiveType } from "@postern/schema";
import type { Activity, ActivityQuery, Callers } from "../../contract/activity.ts";
import { toActivity, type PrimitiveTally } from "../activity.ts";
import { countsOf, TALLY_FIELDS, type Tally } from "../tally.ts";
import { timeRange, type TimeRange } from "../time-range.ts";
import { storable, type Database, type Parameter } from "./database.ts";
import { resolutionFor } from "./retention.ts";

const MAX_KEY_ROWS = 100;
const MAX_RECENT = 50;

const SUMS = TALLY_FIELDS.map((field) => `sum(${field}) AS ${field}`).join(", ");

type KeyTally = PrimitiveTally & { type: PrimitiveType; keySubject: string; keyAlias: string };

interface Condition {
  sql: string;
  values: Parameter[];
}

/** On `primitives` or `messages`. */
function filterOf({ apiId, primitiveType, primitiveName }: ActivityQuery): Condition {
  const given = Object.entries({ apiId, type: primitiveType, name: primitiveName }).filter(
    ([, value]) => value,
  );
  return {
    sql: given.map(([column]) => `${column} = ?`).join(" AND ") || "true",
    values: given.map(([, value = ""]) => storable(value)),
  };
}

/** On `counts` or `key_counts`. */
function periodsOf(query: ActivityQuery, { start, end, stepMs }: TimeRange): Condition {
  const filter = filterOf(query);
  const narrowing =
    filter.values.length > 0 ? ` AND primitive IN (SELECT id FROM primitives WHERE ${filter.sql})` : "";
  return {
    sql: `resolution = ? AND time >= ? AND time < ?${narrowing}`,
    values: [resolutionFor(stepMs), start, end, ...filter.values],
  };
}

export function readActivity(database: Database, query: ActivityQuery, now: number): Activity {
  const range = timeRange(query.minutes, now);
  const { sql, values } = periodsOf(query, range);
  return database.transaction("DEFERRED", () => {
    const steps = database.all<Tally & { step: number }>(
      `SELECT time - time % ? AS step, ${SUMS} FROM counts WHERE ${sql} GROUP BY step`,
      range.stepMs,
      ...values,
    );
    const primitives = database.all<PrimitiveTally>(
      `SELECT apiId, type, name, sums.*
        FROM (SELECT primitive, ${SUMS} FROM counts WHERE ${sql} GROUP BY primitive) AS sums
        JOIN primitives ON primitives.id = primitive`,
      ...values,
    );
    return toActivity("built-in", range, new Map(steps.map((row) => [row.step, row])), primitives);
  });
}

export function readCallers(database: Database, query: ActivityQuery, now: number): Callers {
  const range = timeRange(query.minutes, now);
  const periods = periodsOf(query, range);
  const filter = filterOf(query);
  return database.transaction("DEFERRED", () => {
    const keys = database.all<KeyTally>(
      `SELECT apiId, type, name, subject AS keySubject, alias AS keyAlias, sums.*
        FROM (SELECT primitive, key, ${SUMS} FROM key_counts WHERE ${periods.sql} GROUP BY primitive, key) AS sums
        JOIN primitives ON primitives.id = primitive JOIN keys ON keys.id = key
        ORDER BY ${OUTCOMES.join(" + ")} DESC, alias, name LIMIT ${MAX_KEY_ROWS}`,
      ...periods.values,
    );
    const messages = database.all<{ message: string }>(
      `SELECT message FROM messages WHERE time >= ? AND ${filter.sql} ORDER BY time DESC, id DESC LIMIT ${MAX_RECENT}`,
      range.start,
      ...filter.values,
    );
    return {
      byKey: keys.map((row) => {
        const { apiId, type, name, keySubject, keyAlias } = row;
        return { apiId, type, name, keySubject, keyAlias, ...countsOf(row) };
      }),
      recent: messages.map(({ message }) => JSON.parse(message) as Callers["recent"][number]),
    } as Callers;
  });
}
