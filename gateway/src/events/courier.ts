import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { OutboxEntry } from "@postern/store";
import type { Services } from "../services.ts";
import type { Destination } from "./handler.ts";
import { progressOf, sealProgress, unpack, type Parcel } from "./parcel.ts";
import { ATTEMPT_TIMEOUT_MS, send, type Sent } from "./send.ts";

/** After each failure in turn. Together about a day. */
const RETRY_SECONDS = [1, 5, 15, 60, 300, 1800, 3600, 10_800, 21_600, 43_200];
const MAX_ASKED_WAIT_MS = 3_600_000;
const KEPT_ATTEMPTS = 20;
const GONE = 410;
const LEASE_MS = ATTEMPT_TIMEOUT_MS + 5000;
const AT_ONCE = 512;
const AT_ONCE_PER_WEBHOOK = 4;
// With the line above, this caps what a backlog can take of a worker's time.
const PAUSE_MS = 25;
const SWEEP_MS = 60_000;
const STOP_WAIT_MS = 1000;

export interface CourierEvents {
  destinationFor(queue: string, parcel: Parcel): Destination;
  attempted(result: "delivered" | "retried" | "failed"): void;
}

/** Undefined once the delivery is given up. */
export function retryDelayMs(failures: number, { attempt, waitMs }: Sent): number | undefined {
  const seconds = RETRY_SECONDS[failures - 1];
  if (seconds === undefined || attempt.status === GONE) return undefined;
  // Spread, so that what failed together does not come back together.
  return Math.max(seconds * 1000 * (0.8 + Math.random() * 0.4), Math.min(waitMs, MAX_ASKED_WAIT_MS));
}

/** Sends what is due in the outbox, whichever worker put it there. */
export class Courier {
  readonly #services: Services;
  readonly #events: CourierEvents;
  readonly #busy = new Map<string, number>();
  readonly #sending = new Map<Promise<void>, () => Promise<void>>();
  #isLooking = false;
  #mustLookAgain = false;
  #isStopped = false;
  #nextSweep = performance.now() + Math.random() * SWEEP_MS;

  constructor(services: Services, events: CourierEvents) {
    this.#services = services;
    this.#events = events;
  }

  /** To be called every second, and when something has become due. */
  wake(): void {
    this.#mustLookAgain = true;
    if (!this.#isLooking) void this.#look();
  }

  async #look(): Promise<void> {
    this.#isLooking = true;
    while (this.#mustLookAgain && !this.#isStopped) {
      this.#mustLookAgain = false;
      // The follower reports a store that is away, and the next second tries again.
      await this.#claim().catch(() => {});
      await sleep(PAUSE_MS, undefined, { ref: false });
    }
    this.#isLooking = false;
  }

  async #claim(): Promise<void> {
    const { outbox } = this.#services.store;
    const token = randomUUID();
    const entries = await outbox.claim({
      token,
      leaseMs: LEASE_MS,
      limit: AT_ONCE - this.#sending.size,
      perQueue: AT_ONCE_PER_WEBHOOK,
      busy: Object.fromEntries(this.#busy),
    });
    for (const entry of entries) this.#start(entry, token);
    if (performance.now() < this.#nextSweep) return;
    this.#nextSweep = performance.now() + SWEEP_MS;
    await outbox.sweep();
  }

  #start(entry: OutboxEntry, token: string): void {
    const { id, queue, note } = entry;
    const { store, log } = this.#services;
    this.#busy.set(queue, (this.#busy.get(queue) ?? 0) + 1);
    const sending: Promise<void> = this.#deliver(entry, token)
      .catch((error: Error) =>
        log.warn(`Delivery ${id} could not be recorded, and will be sent again: ${error.message}`),
      )
      .finally(() => {
        const others = (this.#busy.get(queue) ?? 1) - 1;
        if (others > 0) this.#busy.set(queue, others);
        else this.#busy.delete(queue);
        this.#sending.delete(sending);
        this.wake();
      });
    this.#sending.set(sending, () =>
      store.outbox.settle(id, { token, state: "pending", retryInMs: 0, note, news: "" }),
    );
  }

  async #attempt(id: string, parcel: Parcel | undefined): Promise<Sent> {
    if (!parcel || parcel.fault) {
      const error = parcel?.fault ?? "The stored delivery cannot be decrypted";
      return { attempt: { at: Date.now(), durationMs: 0, ok: false, error }, waitMs: 0 };
    }
    const { destination, contentType, body, key, shown } = parcel;
    return send({ id, destination, contentType, body, secrets: shown ? [key, body] : [key] }, this.#services);
  }

  async #deliver(entry: OutboxEntry, token: string): Promise<void> {
    const { store, vault, log } = this.#services;
    const stored = unpack(entry, vault);
    const parcel = stored && { ...stored, destination: this.#events.destinationFor(entry.queue, stored) };
    const sent = await this.#attempt(entry.id, parcel);
    const { attempt } = sent;
    const before = progressOf(entry, vault);
    const mayRetry = !attempt.ok && parcel !== undefined && !parcel.fault;
    const retryInMs = mayRetry ? retryDelayMs(before.failures + 1, sent) : undefined;
    const isRetried = retryInMs !== undefined;
    const progress = {
      attempts: [...before.attempts, attempt].slice(-KEPT_ATTEMPTS),
      failures: isRetried ? before.failures + 1 : 0,
      sentTo: parcel && { url: parcel.destination.url, method: parcel.destination.method },
    };
    this.#events.attempted(attempt.ok ? "delivered" : isRetried ? "retried" : "failed");
    if (!attempt.ok && !isRetried)
      log.warn(
        `Delivery ${entry.id} to ${JSON.stringify(parcel?.name ?? "")} was given up: ${attempt.error ?? `it answered ${attempt.status}`}`,
      );
    const state = attempt.ok ? "done" : isRetried ? "pending" : "failed";
    await store.outbox.settle(entry.id, {
      token,
      state,
      retryInMs: retryInMs ?? 0,
      ...sealProgress(entry, progress, vault),
    });
  }

  /** What a slow receiver still holds is handed back, so that another worker need not wait for its lease. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    await Promise.race([Promise.all(this.#sending.keys()), sleep(STOP_WAIT_MS, undefined, { ref: false })]);
    await Promise.allSettled(Array.from(this.#sending.values(), (handBack) => handBack()));
  }
}
