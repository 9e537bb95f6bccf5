export type OutboxState = "pending" | "done" | "failed";

/** While a guard holds, no other offer to its queue that names it is taken. */
export interface Guard {
  name: string;
  ms: number;
}

export interface Offer {
  guards: readonly Guard[];
  /** Without one, only the guards are taken. */
  entry?: {
    id: string;
    value: string;
    /** What `list` can find it by. Stored in clear. */
    tags: readonly string[];
    /** How much of the queue's room it takes while it is pending. */
    weight: number;
  };
}

export interface Offering {
  queue: string;
  /** What people call the queue. Stored in clear. */
  label: string;
  offers: readonly Offer[];
  /** How many the caller has had to drop by itself since its last offering. */
  dropped: number;
}

/** `swapped` is taken, in the place of an entry that is dropped. */
export type OfferResult = "taken" | "swapped" | "guarded" | "full";

export interface OutboxEntry {
  id: string;
  queue: string;
  /** Rises with every entry. */
  position: number;
  state: OutboxState;
  value: string;
  /** What the last `settle` left. Empty at first. */
  note: string;
  /** When it is next tried, or when its claim runs out. 0 unless it is pending. */
  dueAt: number;
}

export interface Claim {
  /** Names this claim. Only it can settle the entries, until another takes them over. */
  token: string;
  leaseMs: number;
  limit: number;
  perQueue: number;
  /** How many of each queue the caller is already working on. They count against `perQueue`. */
  busy: Readonly<Record<string, number>>;
}

export interface Settlement {
  token: string;
  state: OutboxState;
  retryInMs: number;
  note: string;
  /** Kept with the queue, as its latest news. Empty leaves that as it is. */
  news: string;
}

export interface QueueSummary extends Record<OutboxState, number> {
  queue: string;
  label: string;
  news: string;
  /** Offers that found no room, entries that gave way, and those that callers dropped. */
  dropped: number;
}

export const OUTBOX_LIMITS = {
  queueWeight: 1000,
  /** Beyond this in all, a queue has only `reservedWeight`, so that no flood shuts the others out. */
  totalWeight: 20_000,
  reservedWeight: 50,
  /**
   * In a full queue, the entry that is due last gives way if it is further off than this and leaves enough room.
   * Or else a receiver that is back would hear nothing new until its old failures are retried, hours later.
   */
  givesWayMs: 60_000,
  /** Of each queue, and of the done and the failed each. */
  keptEntries: 200,
  keptMs: 7 * 86_400_000,
  /** Of each queue. Beyond it, those that end soonest go. */
  guards: 10_000,
} as const;

/** Work that must outlive the process that took it on. Writing to it tells no follower. */
export interface Outbox {
  /** One result for each offer. An entry is due at once. One that is there already counts as taken. */
  add(offering: Offering): Promise<OfferResult[]>;
  /** Takes entries that are due, oldest first in each queue. One that is not settled in time is due again. */
  claim(claim: Claim): Promise<OutboxEntry[]>;
  /** Does nothing if the claim has been taken over. */
  settle(id: string, settlement: Settlement): Promise<void>;
  /** Makes an entry due at once, whatever became of it. */
  requeue(id: string): Promise<"queued" | "missing" | "claimed" | "full">;
  get(id: string): Promise<OutboxEntry | undefined>;
  /** Newest first. */
  list(query: {
    queue?: string;
    state?: OutboxState;
    tags: readonly string[];
    before?: number;
    limit: number;
  }): Promise<OutboxEntry[]>;
  queues(): Promise<QueueSummary[]>;
  /** Removes a batch of what ended more than `keptMs` ago, and the queues that have had nothing since. */
  sweep(keptMs?: number): Promise<void>;
}
