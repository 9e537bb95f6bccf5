import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { StoreUnavailable } from "../errors.ts";
import type { Store } from "../store.ts";
import { CACHE_TABLES, SqliteCache } from "./cache.ts";
import { COUNTER_TABLES, SqliteCounters } from "./counters.ts";
import { Database } from "./database.ts";
import { FOLLOWER_TABLES, SqliteFeed } from "./feed.ts";
import { LOG_TABLES, SqliteLogs } from "./logs.ts";
import { OUTBOX_TABLES, SqliteOutbox } from "./outbox.ts";
import { RECORD_TABLES, SqliteRecords } from "./records.ts";

async function openFile(file: string, synchronous: "FULL" | "NORMAL", tables: string): Promise<Database> {
  try {
    return await Database.open(file, synchronous, tables);
  } catch (error) {
    if (!(error instanceof StoreUnavailable) && !(error as NodeJS.ErrnoException).syscall) throw error;
    const { message } = ((error as Error).cause ?? error) as Error;
    throw new Error(`Cannot open ${file} (${message}): check its permissions, or restore it from a backup.`);
  }
}

/** Several files, because SQLite has one writer for each: traffic never delays a limit, nor a limit an edit. */
export async function openSqlite(directory: string): Promise<Store> {
  mkdirSync(directory, { recursive: true, mode: 0o700 });
  const records = await openFile(join(directory, "records.db"), "FULL", RECORD_TABLES);
  const state = await openFile(
    join(directory, "counters.db"),
    "NORMAL",
    `${COUNTER_TABLES}; ${FOLLOWER_TABLES}`,
  );
  const logs = await openFile(join(directory, "logs.db"), "NORMAL", LOG_TABLES);
  const cache = await openFile(join(directory, "cache.db"), "NORMAL", CACHE_TABLES);
  const outbox = await openFile(join(directory, "outbox.db"), "NORMAL", OUTBOX_TABLES);
  const feed = new SqliteFeed(records, state);
  return {
    kind: "sqlite",
    records: new SqliteRecords(records, () => feed.notify()),
    feed,
    counters: new SqliteCounters(state),
    logs: new SqliteLogs(logs),
    cache: new SqliteCache(cache),
    outbox: new SqliteOutbox(outbox),
    close() {
      feed.stop();
      for (const database of [records, state, logs, cache, outbox]) database.close();
      return Promise.resolve();
    },
  };
}
