import { closeSync, existsSync, openSync, rmSync } from "node:fs";
import { DatabaseSync, type DatabaseSyncInstance, type StatementSyncInstance } from "@photostructure/sqlite";

/** The layout of the file. Format 1 is migrated. */
const FORMAT = 2;
const BUSY_TIMEOUT_MS = 5000;
const MAX_IDLE_WAL_BYTES = 16 * 1024 * 1024;
const SQLITE_CORRUPT = 11;
const SQLITE_NOTADB = 26;

const TABLES = `
  CREATE TABLE marks (name TEXT PRIMARY KEY, value INTEGER NOT NULL) WITHOUT ROWID;
  CREATE TABLE series (id INTEGER PRIMARY KEY, labels TEXT NOT NULL, day INTEGER NOT NULL);
  CREATE TABLE aliases (subject TEXT PRIMARY KEY, alias TEXT NOT NULL) WITHOUT ROWID;
  CREATE TABLE blocks (
    id INTEGER PRIMARY KEY, cube TEXT NOT NULL, resolution INTEGER NOT NULL, time INTEGER NOT NULL,
    isLoose INTEGER NOT NULL, cells BLOB NOT NULL);
  CREATE INDEX blocks_by_time ON blocks (cube, resolution, time);
  CREATE INDEX loose_blocks ON blocks (cube, resolution, time) WHERE isLoose;
  CREATE TABLE chunks (
    id INTEGER PRIMARY KEY, earliest INTEGER NOT NULL, latest INTEGER NOT NULL, bytes INTEGER NOT NULL);
  CREATE TABLE chunk_parts (id INTEGER PRIMARY KEY, data BLOB NOT NULL);
  CREATE TABLE gaps (id INTEGER PRIMARY KEY, start INTEGER NOT NULL, end INTEGER NOT NULL, reason TEXT NOT NULL);
  CREATE TABLE vitals (time INTEGER NOT NULL, vitals TEXT NOT NULL);
  CREATE INDEX vitals_by_time ON vitals (time);
  CREATE TABLE peaks (
    resolution INTEGER, time INTEGER, memoryBytes, heapUsedBytes, eventLoopDelayMs, openStreams, apisLoaded,
    policiesLoaded, PRIMARY KEY (resolution, time)) WITHOUT ROWID`;

/**
 * `traffic` and `vitals` are positions in the store's logs. `since` is when the history begins, and `requestsSince`
 * when it began to hold more than MCP messages. Nothing is kept from before a horizon.
 * `revision` changes with the series. `nextRequest` is an id.
 */
type Mark =
  | "traffic"
  | "vitals"
  | "since"
  | "requestsSince"
  | "summaryHorizon"
  | "detailHorizon"
  | "revision"
  | "nextRequest";

type Parameter = string | number | Uint8Array;

export function needsRebuild(error: unknown): boolean {
  const code = ((error as { errcode?: number }).errcode ?? 0) & 0xff;
  return code === SQLITE_CORRUPT || code === SQLITE_NOTADB;
}

export function removeDatabase(file: string): void {
  for (const suffix of ["-wal", "-shm", ""]) rmSync(file + suffix, { force: true });
}

/** SQLite would cut text at a NUL, and so merge two names. */
export function storable(text: string): string {
  return text.replaceAll("\0", "\uFFFD").toWellFormed();
}

/** A blob's bytes as wider numbers, which must lie at a multiple of their width. */
export function viewOf<View>(
  Type: { new (buffer: ArrayBufferLike, offset: number, length: number): View; BYTES_PER_ELEMENT: number },
  blob: Uint8Array,
): View {
  const { buffer, byteOffset, length } =
    blob.byteOffset % Type.BYTES_PER_ELEMENT === 0 ? blob : new Uint8Array(blob);
  return new Type(buffer, byteOffset, length / Type.BYTES_PER_ELEMENT);
}

export function blobOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

/** The analytics file. Its calls block, so only the worker thread opens it. */
export class Database {
  readonly #connection: DatabaseSyncInstance;
  readonly #statements = new Map<string, StatementSyncInstance>();

  /** `migrate` fills the new tables from those of format 1, in the transaction that makes them. */
  constructor(file: string, migrate: (database: Database) => void) {
    if (!existsSync(file)) closeSync(openSync(file, "a", 0o600));
    this.#connection = new DatabaseSync(file);
    try {
      this.#connection.exec(
        `PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
          PRAGMA journal_size_limit = ${MAX_IDLE_WAL_BYTES}`,
      );
      this.transaction("IMMEDIATE", () => {
        const format = this.number("PRAGMA user_version");
        if (format === FORMAT) return;
        // It may hold history that the traffic log has dropped, so it is not rebuilt.
        if (format > FORMAT) throw new Error(`${file} has format ${format}, which needs a newer Postern`);
        this.#connection.exec(`${TABLES}; PRAGMA user_version = ${FORMAT}`);
        this.setMark("since", Date.now());
        if (format === 1) migrate(this);
      });
    } catch (error) {
      this.close();
      throw error;
    }
  }

  all<Row>(sql: string, ...parameters: Parameter[]): Row[] {
    let statement = this.#statements.get(sql);
    if (!statement) {
      statement = this.#connection.prepare(sql);
      this.#statements.set(sql, statement);
    }
    return statement.all(...parameters) as Row[];
  }

  run(sql: string, ...parameters: Parameter[]): void {
    this.all(sql, ...parameters);
  }

  /** The one value that a statement returns. */
  number(sql: string, ...parameters: Parameter[]): number {
    const [row = {}] = this.all<Record<string, number>>(sql, ...parameters);
    return Object.values(row)[0] ?? 0;
  }

  mark(name: Mark): number {
    return this.number("SELECT value FROM marks WHERE name = ?", name);
  }

  setMark(name: Mark, value: number): void {
    this.run("INSERT OR REPLACE INTO marks VALUES (?, ?)", name, value);
  }

  transaction<T>(mode: "IMMEDIATE" | "DEFERRED", work: () => T): T {
    this.#connection.exec(`BEGIN ${mode}`);
    try {
      const result = work();
      this.#connection.exec("COMMIT");
      return result;
    } catch (error) {
      if (this.#connection.isTransaction) this.#connection.exec("ROLLBACK");
      throw error;
    }
  }

  close(): void {
    if (this.#connection.isOpen) this.#connection.close();
  }
}
