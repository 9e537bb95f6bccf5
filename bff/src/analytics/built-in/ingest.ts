import { decodeTraffic, decodeVitals, type TrafficRecord } from "@postern/schema";
import type { LogEntry } from "@postern/store";
import { isTimed } from "../sources.ts";
import { bucketOf } from "../tally.ts";
import type { Database } from "./database.ts";
import { addGap } from "./gaps.ts";
import { appendRequests } from "./request-log/chunks.ts";
import { RollUpWriter } from "./roll-ups.ts";
import type { Dictionary, Traits } from "./series.ts";
import { addVitals } from "./vitals.ts";

export type LogName = "traffic" | "vitals";

/** Entries that were read from position `after`. */
export interface Batch {
  log: LogName;
  after: number;
  entries: readonly LogEntry[];
  /** The log no longer held the entry at `after`, so it may have dropped later ones too. */
  isCutOff: boolean;
}

interface Context {
  database: Database;
  dictionary: Dictionary;
  now: number;
  warn: (message: string) => void;
}

function traitsOf(record: TrafficRecord): Traits {
  const { kind, apiId, method, primitiveType, keySubject, status, flag, outcome, mcpMethod } = record;
  const name = kind === "mcp" ? record.primitiveName : record.endpoint;
  return {
    kind,
    apiId,
    method,
    type: primitiveType,
    name,
    keySubject,
    status,
    flag,
    outcome,
    isTimed: isTimed(outcome, mcpMethod),
  };
}

function count({ database, dictionary, now }: Context, records: readonly TrafficRecord[]): void {
  const writer = new RollUpWriter(database, now);
  for (const record of records) {
    const { time, totalMs, upstreamMs } = record;
    const series = dictionary.admit(traitsOf(record), time);
    const bucket = bucketOf(totalMs);
    if (series.keySubject) dictionary.setAlias(series.keySubject, record.keyAlias);
    writer.add(series, time, bucket, 1, totalMs, upstreamMs);
    writer.add(dictionary.useSummary(series), time, bucket, 1, totalMs, upstreamMs);
  }
  writer.write();
}

function decoded<Item>(
  { warn }: Context,
  { log, entries }: Batch,
  decode: (entry: string) => Item[],
): Item[] {
  return entries.flatMap(({ value }) => {
    try {
      return decode(value);
    } catch (error) {
      // An entry of a newer format is not lost: the cursor waits before it for a Postern that can read it.
      if (!(error instanceof SyntaxError || error instanceof TypeError)) throw error;
      warn(`An entry of the ${log} log is damaged, and is left out of the analytics`);
      return [];
    }
  });
}

function ingestTraffic(context: Context, batch: Batch): void {
  const { database } = context;
  const records = decoded(context, batch, decodeTraffic).sort((a, b) => a.time - b.time);
  const earliest = records[0]?.time;
  if (earliest !== undefined && earliest < database.mark("since")) database.setMark("since", earliest);
  // A position is the time of its entry, in microseconds.
  const [from = 0, to = 0] = [batch.after, batch.entries[0]?.position ?? 0].map((at) =>
    Math.floor(at / 1000),
  );
  if (batch.isCutOff) addGap(database, "missed", { from, to });
  count(context, records);
  appendRequests(database, records);
}

/**
 * Takes a batch in, and returns the cursor. Its caller holds one transaction for the counts and the cursor, so
 * neither a crash nor a second dashboard on this file counts anything twice.
 */
export function ingest(context: Context, batch: Batch): number {
  const { database } = context;
  const cursor = database.mark(batch.log);
  const last = batch.entries.at(-1);
  if (cursor !== batch.after || !last) return cursor;
  if (batch.log === "traffic") ingestTraffic(context, batch);
  else
    addVitals(
      database,
      decoded(context, batch, (entry) => [decodeVitals(entry)]),
    );
  database.setMark(batch.log, last.position);
  return last.position;
}
