import type { Outbox } from "./outbox.ts";

/** The layout of stored data. A release that changes it raises this and migrates what it finds. */
export const STORE_FORMAT = 1;

export interface StoredRecord {
  id: string;
  value: string;
  /** The feed position of the write that made this value. */
  version: number;
  updatedAt: number;
  expiresAt?: number;
}

/** What `query` can find a record by. It is stored in clear. */
export interface RecordIndex {
  text?: string;
  tags?: readonly string[];
  /** A moment, in Unix milliseconds, that `query` can ask to be passed or ahead. Absent means never. */
  dueAt?: number;
}

export interface WriteOptions {
  /** Write only if the record has this version; 0 for "only if it does not exist". */
  ifVersion?: number;
  ttlMs?: number;
  index?: RecordIndex;
}

export interface RecordQuery {
  /** Records with all of these tags. Put the rarest first. */
  tags?: readonly string[];
  /** Records whose text contains this, in any case. */
  text?: string;
  due?: "passed" | "ahead";
  offset?: number;
  limit: number;
}

export interface Records {
  get(collection: string, id: string): Promise<StoredRecord | undefined>;
  all(collection: string): Promise<StoredRecord[]>;
  /** Newest first. A `limit` of 0 only counts. */
  query(collection: string, query: RecordQuery): Promise<{ records: StoredRecord[]; total: number }>;
  /** Stores the value and its change notice in one step, and returns the new version. */
  put(collection: string, id: string, value: string, options?: WriteOptions): Promise<number>;
  /** Returns the feed position of the deletion, or undefined if there was no such record. */
  delete(
    collection: string,
    id: string,
    options?: Pick<WriteOptions, "ifVersion">,
  ): Promise<number | undefined>;
}

/** The mark tells a position from the same number in another history, as after a restore or a failover. */
export interface FeedPosition {
  sequence: number;
  mark: string;
}

export interface Change {
  collection: string;
  id: string;
}

export interface FeedUpdate {
  head: FeedPosition;
  /** Undefined if the feed cannot say what changed since the given position: read everything again. */
  changes: Change[] | undefined;
}

export interface Follower {
  id: string;
  /** How far it has applied the feed; -1 if it must read everything first. */
  sequence: number;
  info: string;
}

export const MAX_CHANGES_PER_UPDATE = 1000;
export const KEPT_CHANGES = 10_000;

export interface Feed {
  /**
   * Renews a follower's lease, records how far it has come, and returns what has changed since. Any write
   * that the update misses finds the follower in `followers`, unless the lease has run out.
   */
  follow(
    follower: { id: string; info: string; leaseMs: number },
    position?: FeedPosition,
  ): Promise<FeedUpdate>;
  followers(): Promise<Follower[]>;
  leave(id: string): Promise<void>;
  /** Calls back soon after a write. Only a hint: a call may be lost or spare. */
  onChange(listener: () => void): void;
}

/** A `bucket` refills evenly. A `window` starts with its first draw and refills whole at its end. */
export interface Draw {
  kind: "bucket" | "window";
  limit: number;
  /** 0 for a window that never ends. */
  periodMs: number;
  /** Units for requests that are waiting. With 0 and no `lease`, the counter is only read. */
  need: number;
  lease?: {
    holder: string;
    /** Units beyond the need, to spend without asking. Granted only while plenty are left. */
    extra: number;
    /** After this long, a lease that was never settled counts as spent. */
    ttlMs: number;
    /** Unspent units of the holder's earlier draws, and the `epoch` that they were drawn in. */
    giveBack: number;
    epoch: number;
  };
}

/** Below this many units, none are leased. Above it, one lease takes at most this share of them. */
export const LEASE_FLOOR = 256;
export const LEASE_SHARE = 16;

export interface Drawn {
  granted: number;
  /** Units that count as used, leased ones included. A bucket's figure is fractional. */
  used: number;
  /** Until a window ends or a bucket is full; -1 for a window that has not begun or never ends. */
  resetInMs: number;
  /** Units that other holders have leased and may still give back. */
  leasedByOthers: number;
  epoch: number;
}

/** One request against a sliding log, in which refused requests count too. */
export interface Hit {
  limit: number;
  periodMs: number;
  /** After a refusal, refuse for a whole period. */
  coolDown: boolean;
  /** Start at `threshold`, and move by `step` towards `limit` as traffic comes near the allowance. */
  smoothing?: { threshold: number; trigger: number; step: number; delayMs: number };
}

export interface HitResult {
  admitted: boolean;
  allowance: number;
  remaining: number;
  /** Until the next request would be admitted, if none comes in between. */
  retryInMs: number;
  /** Set for the one request that moved a smoothed allowance. */
  smoothed?: "up" | "down";
}

/** What one of several watchers says of a thing. Its alarm is on from the first complaint until the last is withdrawn. */
export interface AlarmReport {
  watcher: string;
  /** How long this complaint stands unless it is renewed. 0 withdraws it. */
  standsMs: number;
  /** How long after that an alarm that nobody has ended is forgotten. */
  lingersMs: number;
}

export interface Counters {
  draw(name: string, draw: Draw): Promise<Drawn>;
  hit(name: string, hit: Hit): Promise<HitResult>;
  /** Returns whether this very report turned the alarm on, or off. */
  alarm(name: string, report: AlarmReport): Promise<boolean>;
  reset(name: string): Promise<void>;
}

export interface LogEntry {
  /** Rises with every entry, and with time. */
  position: number;
  value: string;
}

export interface Logs {
  /** Adds an entry, then drops the oldest ones while the log is over `maxBytes`. */
  append(log: string, value: string, maxBytes: number): Promise<void>;
  read(log: string, after: number, limit: number): Promise<LogEntry[]>;
}

/** Values that may be lost at any time. Writing one tells no follower. */
export interface Cache {
  get(key: string): Promise<string | undefined>;
  /** Returns whether it was stored, which with `ifAbsent` makes it a lock. */
  set(key: string, value: string, options: { ttlMs: number; ifAbsent?: boolean }): Promise<boolean>;
  delete(key: string): Promise<void>;
}

export type StoreKind = "sqlite" | "redis" | "redis-sentinel" | "redis-cluster";

/** Every call settles within about a second. A store that is down or stalled throws `StoreUnavailable`. */
export interface Store {
  kind: StoreKind;
  records: Records;
  feed: Feed;
  counters: Counters;
  logs: Logs;
  cache: Cache;
  outbox: Outbox;
  close(): Promise<void>;
}
