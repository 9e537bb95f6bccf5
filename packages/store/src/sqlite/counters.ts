import { escapeName } from "../index-entry.ts";
import type { AlarmReport, Counters, Draw, Drawn, Hit, HitResult } from "../store.ts";
import { applyDraw, smoothAllowance, type DrawState, type HitState } from "./counter-rules.ts";
import type { Database } from "./database.ts";

export const COUNTER_TABLES = `
  CREATE TABLE counters (name TEXT PRIMARY KEY, state TEXT NOT NULL, expires_at INTEGER) WITHOUT ROWID;
  CREATE INDEX counters_by_expiry ON counters (expires_at) WHERE expires_at IS NOT NULL;
  CREATE TABLE hits (name TEXT, number INTEGER, at INTEGER NOT NULL, PRIMARY KEY (name, number)) WITHOUT ROWID`;

const WRITES_BETWEEN_SWEEPS = 100;

export class SqliteCounters implements Counters {
  readonly #database: Database;
  #writes = 0;

  constructor(database: Database) {
    this.#database = database;
  }

  #load<State>(name: string, now: number): State | undefined {
    const sql = "SELECT state FROM counters WHERE name = ? AND (expires_at IS NULL OR expires_at > ?)";
    const row = this.#database.get<{ state: string }>(sql, name, now);
    return row && (JSON.parse(row.state) as State);
  }

  #save(name: string, state: object, now: number, ttlMs: number | undefined): void {
    const expiresAt = ttlMs === undefined ? null : Math.ceil(now + ttlMs);
    this.#database.run("REPLACE INTO counters VALUES (?, ?, ?)", name, JSON.stringify(state), expiresAt);
    if (this.#writes++ % WRITES_BETWEEN_SWEEPS !== 0) return;
    const sql = `SELECT name FROM counters WHERE expires_at <= ? LIMIT ${2 * WRITES_BETWEEN_SWEEPS}`;
    for (const expired of this.#database.all<{ name: string }>(sql, now)) this.#remove(expired.name);
  }

  #remove(name: string): void {
    this.#database.run("DELETE FROM counters WHERE name = ?", name);
    this.#database.run("DELETE FROM hits WHERE name = ?", name);
  }

  draw(counter: string, draw: Draw): Promise<Drawn> {
    const name = escapeName(counter);
    const changes = draw.need > 0 || draw.lease !== undefined;
    return this.#database[changes ? "write" : "read"](() => {
      const now = Date.now();
      const { state, drawn } = applyDraw(this.#load<DrawState>(name, now), draw, now);
      const ttlMs = drawn.resetInMs < 0 ? undefined : drawn.resetInMs + (draw.lease?.ttlMs ?? 0) + 1;
      if (state && changes) this.#save(name, state, now, ttlMs);
      return drawn;
    });
  }

  #hitAt(name: string, order: "ASC" | "DESC", from = 0): { number: number; at: number } | undefined {
    const sql = `SELECT number, at FROM hits WHERE name = ? AND number >= ? ORDER BY number ${order} LIMIT 1`;
    return this.#database.get(sql, name, from);
  }

  hit(counter: string, hit: Hit): Promise<HitResult> {
    const name = escapeName(counter);
    return this.#database.write(() => {
      const now = Date.now();
      const state = this.#load<HitState>(name, now) ?? { blockedUntil: 0, allowance: 0, nextChangeAt: 0 };
      if (now < state.blockedUntil) {
        return {
          admitted: false,
          allowance: state.allowance,
          remaining: 0,
          retryInMs: state.blockedUntil - now,
        };
      }
      const number = (this.#hitAt(name, "DESC")?.number ?? 0) + 1;
      const firstLive = this.#database.get<{ number: number }>(
        "SELECT number FROM hits WHERE name = ? AND at > ? ORDER BY number LIMIT 1",
        name,
        now - hit.periodMs,
      );
      const first = firstLive?.number ?? number;
      const recent = number - first;
      const smoothed = smoothAllowance(state, hit, recent, now);
      const admitted = recent < state.allowance;
      this.#database.run("INSERT INTO hits VALUES (?, ?, ?)", name, number, now);
      const keepFrom = Math.max(first, number - Math.ceil(hit.limit) + 1);
      this.#database.run("DELETE FROM hits WHERE name = ? AND number < ?", name, keepFrom);
      const remaining = Math.max(0, Math.ceil(state.allowance) - recent - 1);
      const freedAt = this.#hitAt(name, "ASC", number - Math.ceil(state.allowance) + 1)?.at ?? now;
      let retryInMs = remaining > 0 ? 0 : freedAt + hit.periodMs - now;
      if (!admitted && hit.coolDown) {
        state.blockedUntil = now + hit.periodMs;
        retryInMs = hit.periodMs;
      }
      this.#save(name, state, now, hit.periodMs + 2 * (hit.smoothing?.delayMs ?? 0));
      return { admitted, allowance: state.allowance, remaining, retryInMs, smoothed };
    });
  }

  alarm(counter: string, { watcher, standsMs, lingersMs }: AlarmReport): Promise<boolean> {
    const name = escapeName(counter);
    return this.#database.write(() => {
      const now = Date.now();
      const before = this.#load<Record<string, number>>(name, now);
      const complaints = Object.entries({ ...before, [watcher]: now + standsMs }).filter(
        ([, endsAt]) => endsAt > now,
      );
      const lastEnd = Math.max(...complaints.map(([, endsAt]) => endsAt));
      if (complaints.length > 0)
        this.#save(name, Object.fromEntries(complaints), now, lastEnd - now + lingersMs);
      else if (before) this.#remove(name);
      return (before !== undefined) !== complaints.length > 0;
    });
  }

  reset(counter: string): Promise<void> {
    return this.#database.write(() => this.#remove(escapeName(counter)));
  }
}
