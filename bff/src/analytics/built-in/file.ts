import { Database } from "./database.ts";
import { ingest, type Batch } from "./ingest.ts";
import { migrateFormat1 } from "./migration.ts";
import { dropExpired, makeRoom, type Retention } from "./retention.ts";
import { Dictionary } from "./series.ts";
import { BuiltInSource } from "./source.ts";

const EXPIRE_EVERY_MS = 60_000;
/** The series are held in memory, and a query goes through all of them. */
const MAX_DICTIONARY_BYTES = 64 * 1024 * 1024;
const DICTIONARY_SHARE = 1 / 8;

/** The open analytics file, and what is held of it in memory. */
export class AnalyticsFile {
  readonly database: Database;
  readonly #retention: Retention;
  readonly #warn: (message: string) => void;
  #dictionary: Dictionary | undefined;
  #expiredAt = 0;
  #warnedAt = 0;

  constructor(path: string, retention: Retention, warn: (message: string) => void) {
    this.database = new Database(path, migrateFormat1);
    this.#retention = retention;
    this.#warn = warn;
  }

  ingest(batch: Batch, now: number): number {
    const { database } = this;
    return database.transaction("IMMEDIATE", () => {
      const dictionary = this.#currentDictionary();
      const cursor = ingest({ database, dictionary, now, warn: this.#warn }, batch);
      dictionary.commit();
      this.#makeRoom(now);
      return cursor;
    });
  }

  /** Does nothing if it has been done within the last minute. */
  expire(now: number): void {
    if (now - this.#expiredAt < EXPIRE_EVERY_MS) return;
    this.#expiredAt = now;
    this.database.transaction("IMMEDIATE", () => {
      dropExpired(this.database, now, this.#retention);
      this.#makeRoom(now);
      // Loaded here, so that no query has to wait for it.
      this.#currentDictionary();
    });
  }

  /** `work` sees one state of the file, up to its first `await`. The built-in source reads before that. */
  read<T>(isBehind: boolean, work: (source: BuiltInSource) => T): T {
    const { database } = this;
    return database.transaction("DEFERRED", () =>
      work(new BuiltInSource(database, this.#currentDictionary(), isBehind)),
    );
  }

  #makeRoom(now: number): void {
    if (!makeRoom(this.database, now, this.#retention) || now - this.#warnedAt < EXPIRE_EVERY_MS) return;
    this.#warnedAt = now;
    this.#warn("The analytics reached POSTERN_ANALYTICS_MAX_MB, so their oldest counts were dropped early");
  }

  #currentDictionary(): Dictionary {
    if (this.#dictionary?.isCurrent()) return this.#dictionary;
    const maxBytes = Math.min(MAX_DICTIONARY_BYTES, this.#retention.maxBytes * DICTIONARY_SHARE);
    this.#dictionary = new Dictionary(this.database, maxBytes);
    return this.#dictionary;
  }
}
