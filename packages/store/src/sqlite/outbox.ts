import { escapeName } from "../index-entry.ts";
import { OUTBOX_LIMITS } from "../outbox.ts";
import type {
  Claim,
  Offer,
  Offering,
  OfferResult,
  Outbox,
  OutboxEntry,
  QueueSummary,
  Settlement,
} from "../outbox.ts";
import type { Database } from "./database.ts";

// `at` is when a pending entry is due, and when any other ended. The long columns come last, so that a scan skips them.
export const OUTBOX_TABLES = `
  CREATE TABLE entries (position INTEGER PRIMARY KEY AUTOINCREMENT, id TEXT NOT NULL UNIQUE, queue TEXT NOT NULL,
    state TEXT NOT NULL, at INTEGER NOT NULL, weight INTEGER NOT NULL, claim TEXT NOT NULL, tags TEXT NOT NULL,
    note TEXT NOT NULL, value TEXT NOT NULL);
  CREATE INDEX entries_by_queue ON entries (queue, state, at);
  CREATE TABLE queues (queue TEXT PRIMARY KEY, label TEXT NOT NULL, news TEXT NOT NULL, weight INTEGER NOT NULL,
    dropped INTEGER NOT NULL, used_at INTEGER NOT NULL) WITHOUT ROWID;
  CREATE TABLE guards (queue TEXT, name TEXT, ends_at INTEGER NOT NULL, PRIMARY KEY (queue, name)) WITHOUT ROWID;
  CREATE INDEX guards_by_end ON guards (queue, ends_at)`;

const {
  queueWeight,
  totalWeight,
  reservedWeight,
  givesWayMs,
  keptEntries,
  guards: maxGuards,
} = OUTBOX_LIMITS;
const ENTRY =
  "SELECT id, queue, position, state, value, note, iif(state = 'pending', at, 0) AS dueAt FROM entries";
const DUE = "state = 'pending' AND at <= ?1";
const DUE_QUEUES = `SELECT queue, (SELECT min(at) FROM entries WHERE queue = queues.queue AND ${DUE}) AS since
  FROM queues WHERE weight > 0 AND since IS NOT NULL ORDER BY since`;
const countOf = (state: string): string =>
  `(SELECT count(*) FROM entries WHERE queue = queues.queue AND state = '${state}') AS ${state}`;

interface Standing {
  queue: string;
  state: string;
  at: number;
  weight: number;
  claim: string;
}

// SQLite would cut a name at a NUL. JSON has none, and gives the name back whole.
const stored = (name: string): string => JSON.stringify(name);
const read = <Row extends { queue: string }>(row: Row): Row => ({
  ...row,
  queue: JSON.parse(row.queue) as string,
});

export class SqliteOutbox implements Outbox {
  readonly #database: Database;

  constructor(database: Database) {
    this.#database = database;
  }

  #takeRoom(queue: string, weight: number): boolean {
    const sql = "SELECT weight AS own, (SELECT sum(weight) FROM queues) AS total FROM queues WHERE queue = ?";
    const { own = 0, total = 0 } = this.#database.get<{ own: number; total: number }>(sql, queue) ?? {};
    if (own + weight > (total + weight > totalWeight ? reservedWeight : queueWeight)) return false;
    this.#database.run("UPDATE queues SET weight = weight + ? WHERE queue = ?", weight, queue);
    return true;
  }

  #swapRoom(queue: string, weight: number, now: number): boolean {
    const database = this.#database;
    const sql = `SELECT id, weight, claim FROM entries WHERE queue = ? AND state = 'pending' AND at > ?
      ORDER BY at DESC LIMIT 1`;
    const last = database.get<{ id: string; weight: number; claim: string }>(sql, queue, now + givesWayMs);
    if (!last || last.claim !== "" || last.weight < weight) return false;
    database.run("DELETE FROM entries WHERE id = ?", last.id);
    database.run("UPDATE queues SET weight = weight + ? WHERE queue = ?", weight - last.weight, queue);
    return true;
  }

  #offer(queue: string, { guards, entry }: Offer, now: number): OfferResult {
    const database = this.#database;
    if (entry && this.#standing(entry.id)) return "taken";
    const holds = "SELECT 1 FROM guards WHERE queue = ? AND name = ? AND ends_at > ?";
    if (guards.some(({ name }) => database.get(holds, queue, escapeName(name), now))) return "guarded";
    const hasRoom = !entry || this.#takeRoom(queue, entry.weight);
    if (entry) {
      if (!hasRoom && !this.#swapRoom(queue, entry.weight, now)) return "full";
      const { id, weight, tags, value } = entry;
      const sql = "INSERT INTO entries VALUES (NULL, ?, ?, 'pending', ?, ?, '', ?, '', ?)";
      database.run(sql, id, queue, now, weight, JSON.stringify(tags), value);
    }
    for (const { name, ms } of guards)
      database.run("REPLACE INTO guards VALUES (?, ?, ?)", queue, escapeName(name), Math.ceil(now + ms));
    return hasRoom ? "taken" : "swapped";
  }

  add({ queue: name, label, offers, dropped }: Offering): Promise<OfferResult[]> {
    const database = this.#database;
    const queue = stored(name);
    return database.write(() => {
      const now = Date.now();
      if (dropped > 0 || offers.some(({ entry }) => entry)) {
        const sql = `INSERT INTO queues VALUES (?1, ?2, '', 0, 0, ?3) ON CONFLICT DO UPDATE SET label = ?2, used_at = ?3`;
        database.run(sql, queue, label, now);
      }
      const results = offers.map((offer) => this.#offer(queue, offer, now));
      const lost = dropped + results.filter((result) => result === "full" || result === "swapped").length;
      if (lost > 0) database.run("UPDATE queues SET dropped = dropped + ? WHERE queue = ?", lost, queue);
      if (
        offers.some(
          ({ guards }, index) =>
            guards.length > 0 && results[index] !== "guarded" && results[index] !== "full",
        )
      ) {
        const surplus = `SELECT name FROM guards WHERE queue = ?1 ORDER BY ends_at DESC LIMIT -1 OFFSET ${maxGuards}`;
        database.run(`DELETE FROM guards WHERE queue = ?1 AND name IN (${surplus})`, queue);
      }
      return results;
    });
  }

  async claim({ token, leaseMs, limit, perQueue, busy }: Claim): Promise<OutboxEntry[]> {
    const database = this.#database;
    const roomIn = (queue: string): number =>
      Object.hasOwn(busy, queue) ? perQueue - (busy[queue] ?? 0) : perQueue;
    // Mostly nothing is due, and finding that out takes no lock.
    const due = await database.read(() => database.all<{ queue: string }>(DUE_QUEUES, Date.now()).map(read));
    const queues = due.filter(({ queue }) => roomIn(queue) > 0);
    if (queues.length === 0) return [];
    return database.write(() => {
      const now = Date.now();
      const claimed: OutboxEntry[] = [];
      for (const { queue } of queues) {
        const sql = `${ENTRY} WHERE queue = ?2 AND ${DUE} ORDER BY at, position LIMIT ?3`;
        const count = Math.min(roomIn(queue), limit - claimed.length);
        claimed.push(...database.all<OutboxEntry>(sql, now, stored(queue), count));
      }
      const dueAt = now + leaseMs;
      for (const { id } of claimed)
        database.run("UPDATE entries SET at = ?, claim = ? WHERE id = ?", dueAt, token, id);
      return claimed.map((entry) => read({ ...entry, dueAt }));
    });
  }

  #standing(id: string): Standing | undefined {
    return this.#database.get(
      "SELECT queue, state, at, weight, claim FROM entries WHERE id = ?",
      escapeName(id),
    );
  }

  settle(id: string, { token, state, retryInMs, note, news }: Settlement): Promise<void> {
    const database = this.#database;
    return database.write(() => {
      const entry = this.#standing(id);
      if (entry?.claim !== token) return;
      const now = Date.now();
      const isPending = state === "pending";
      const at = isPending ? Math.ceil(now + retryInMs) : now;
      database.run(
        "UPDATE entries SET state = ?, at = ?, claim = '', note = ? WHERE id = ?",
        state,
        at,
        note,
        id,
      );
      const sql =
        "UPDATE queues SET weight = weight - ?1, news = iif(?2 = '', news, ?2), used_at = ?3 WHERE queue = ?4";
      database.run(sql, isPending ? 0 : entry.weight, news, now, entry.queue);
      if (isPending) return;
      const surplus = `SELECT position FROM entries WHERE queue = ? AND state = ?
        ORDER BY at DESC, position DESC LIMIT -1 OFFSET ${keptEntries}`;
      database.run(`DELETE FROM entries WHERE position IN (${surplus})`, entry.queue, state);
    });
  }

  requeue(id: string): ReturnType<Outbox["requeue"]> {
    return this.#database.write(() => {
      const entry = this.#standing(id);
      const now = Date.now();
      if (!entry) return "missing";
      if (entry.claim !== "" && entry.at > now) return "claimed";
      if (entry.state !== "pending" && !this.#takeRoom(entry.queue, entry.weight)) return "full";
      this.#database.run("UPDATE entries SET state = 'pending', at = ?, claim = '' WHERE id = ?", now, id);
      return "queued";
    });
  }

  async get(id: string): Promise<OutboxEntry | undefined> {
    const database = this.#database;
    const row = await database.read(() => database.get<OutboxEntry>(`${ENTRY} WHERE id = ?`, escapeName(id)));
    return row && read(row);
  }

  list({
    queue,
    state,
    tags,
    before = Number.MAX_SAFE_INTEGER,
    limit,
  }: Parameters<Outbox["list"]>[0]): Promise<OutboxEntry[]> {
    const sql = `${ENTRY} WHERE position < ?1 AND (?2 IS NULL OR queue = ?2) AND (?3 IS NULL OR state = ?3)
      AND NOT EXISTS (SELECT value FROM json_each(?4) EXCEPT SELECT value FROM json_each(entries.tags))
      ORDER BY position DESC LIMIT ?5`;
    const values = [
      before,
      queue === undefined ? null : stored(queue),
      state ?? null,
      JSON.stringify(tags),
      limit,
    ];
    return this.#database.read(() => this.#database.all<OutboxEntry>(sql, ...values).map(read));
  }

  queues(): Promise<QueueSummary[]> {
    const sql = `SELECT queue, label, news, dropped, ${["pending", "done", "failed"].map(countOf).join()} FROM queues`;
    return this.#database.read(() => this.#database.all<QueueSummary>(sql).map(read));
  }

  sweep(keptMs: number = OUTBOX_LIMITS.keptMs): Promise<void> {
    const database = this.#database;
    return database.write(() => {
      const now = Date.now();
      const old = `SELECT position FROM entries WHERE queue IN (SELECT queue FROM queues)
        AND state IN ('done', 'failed') AND at <= ? LIMIT 1000`;
      database.run(`DELETE FROM entries WHERE position IN (${old})`, now - keptMs);
      const isEmpty = "NOT EXISTS (SELECT 1 FROM entries WHERE queue = queues.queue)";
      database.run(`DELETE FROM queues WHERE used_at <= ? AND ${isEmpty}`, now - keptMs);
      database.run("DELETE FROM guards WHERE ends_at <= ?", now);
    });
  }
}
