import { OUTBOX_LIMITS } from "../outbox.ts";
import type {
  Claim,
  Offering,
  OfferResult,
  Outbox,
  OutboxEntry,
  OutboxState,
  QueueSummary,
  Settlement,
} from "../outbox.ts";
import type { Connection, Script } from "./connection.ts";
import { OUTBOX_KEY } from "./keys.ts";
import { ADD, CLAIM, GET, LIST, QUEUES, REQUEUE, SETTLE, SWEEP } from "./outbox-scripts.ts";

type Row = [
  id: string,
  queue: string,
  position: string,
  state: OutboxState,
  value: string,
  note: string,
  at: string,
];
type QueueRow = [
  queue: string,
  pending: number,
  done: number,
  failed: number,
  dropped: string,
  label: string,
  news: string | null,
];

function entryOf([id, queue, position, state, value, note, at]: Row): OutboxEntry {
  return {
    id,
    queue,
    position: Number(position),
    state,
    value,
    note,
    dueAt: state === "pending" ? Number(at) : 0,
  };
}

export class RedisOutbox implements Outbox {
  readonly #redis: Connection;

  constructor(redis: Connection) {
    this.#redis = redis;
  }

  #run<T>(code: Script, given: unknown): Promise<T> {
    // Redis refuses to decode half of a surrogate pair.
    const whole = (_name: string, value: unknown): unknown =>
      typeof value === "string" ? value.toWellFormed() : value;
    return this.#redis.run(code, OUTBOX_KEY, JSON.stringify(given, whole));
  }

  add(offering: Offering): Promise<OfferResult[]> {
    return this.#run(ADD, offering);
  }

  async claim(claim: Claim): Promise<OutboxEntry[]> {
    return (await this.#run<Row[]>(CLAIM, claim)).map(entryOf);
  }

  async settle(id: string, settlement: Settlement): Promise<void> {
    await this.#run(SETTLE, { id, ...settlement });
  }

  requeue(id: string): ReturnType<Outbox["requeue"]> {
    return this.#run(REQUEUE, id);
  }

  async get(id: string): Promise<OutboxEntry | undefined> {
    const row = await this.#run<Row | null>(GET, id);
    return row ? entryOf(row) : undefined;
  }

  async list({ queue, state, tags, before, limit }: Parameters<Outbox["list"]>[0]): Promise<OutboxEntry[]> {
    const all = [
      ...tags.map((tag) => `own:${tag}`),
      ...(queue === undefined ? [] : [`queue:${queue}`]),
      ...(state ? [`state:${state}`] : []),
    ];
    return (await this.#run<Row[]>(LIST, { tags: all, before, limit })).map(entryOf);
  }

  async queues(): Promise<QueueSummary[]> {
    const rows = await this.#run<QueueRow[]>(QUEUES, {});
    return rows.map(([queue, pending, done, failed, dropped, label, news]) => ({
      queue,
      label,
      news: news ?? "",
      dropped: Number(dropped),
      pending,
      done,
      failed,
    }));
  }

  async sweep(keptMs: number = OUTBOX_LIMITS.keptMs): Promise<void> {
    await this.#run(SWEEP, keptMs);
  }
}
