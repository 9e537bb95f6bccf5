import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Counters, Drawn } from "@postern/store";
import type { Limiter } from "./limiter.ts";
import type { LimitSpec } from "./spec.ts";

const LEASE_MS = 500;
// How long the store waits for a lease to come back. After that a dead worker's units count as spent.
const LEASE_TTL_MS = 3000;
const MAX_LEASE = 10_000;
// Slower traffic than this, in one lease period, goes one unit at a time and so is always counted exactly.
const BUSY = 16;
const MAX_REFUSAL_MS = 1000;
const WAIT_FOR_LEASES_MS = 25;

export interface LeaseContext {
  counters: Counters;
  /** Rises when keys or policies change. What was leased or refused before then is asked about anew. */
  edition: number;
}

interface Waiter {
  resolve(admitted: boolean): void;
  reject(error: unknown): void;
}

/**
 * Takes a block of a bucket or window from the store and spends it locally. Units leave the store before
 * they are spent, so all workers together never admit more than the limit.
 */
export class LeasedCounter implements Limiter {
  resetAt = 0;
  retryAt = 0;
  readonly limit: number;
  readonly name: string;
  readonly #context: LeaseContext;
  readonly #kind: "bucket" | "window";
  readonly #periodMs: number;
  readonly #holder = randomUUID().slice(0, 13);
  #waiters: Waiter[] = [];
  #drawing: Promise<void> | undefined;
  #settleTimer: NodeJS.Timeout | undefined;
  #units = 0;
  #epoch = 0;
  #edition = -1;
  #leaseEndsAt = 0;
  #refusesUntil = 0;
  #inStore = 0;
  #demand = 0;
  #demandSince = 0;

  constructor(context: LeaseContext, name: string, kind: "bucket" | "window", spec: LimitSpec) {
    this.#context = context;
    this.name = name;
    this.#kind = kind;
    this.#periodMs = spec.periodMs;
    this.limit = spec.limit;
  }

  get remaining(): number {
    return this.#inStore + this.#units;
  }

  /** When the window began, as of the last answer from the store. */
  get epoch(): number {
    return this.#epoch;
  }

  /** No fewer than had been spent at that time: it counts what every worker has leased. */
  get drawn(): number {
    return this.limit - this.#inStore;
  }

  /** The store's figures, once this worker has given back what it holds. */
  async read(): Promise<Drawn> {
    if (this.#units > 0 && !this.#drawing) await this.settle();
    const { name, limit } = this;
    return this.#context.counters.draw(name, { kind: this.#kind, limit, periodMs: this.#periodMs, need: 0 });
  }

  /** Whether the store has just said that nothing is left, here or in any lease. */
  get isSpent(): boolean {
    return (
      this.#refusesUntil > 0 &&
      this.#edition === this.#context.edition &&
      performance.now() < this.#refusesUntil
    );
  }

  take(): boolean | Promise<boolean> {
    this.#demand++;
    if (this.#units > 0 && this.#edition === this.#context.edition && performance.now() < this.#leaseEndsAt) {
      this.#units--;
      return true;
    }
    if (this.isSpent) return false;
    return new Promise((resolve, reject) => {
      this.#waiters.push({ resolve, reject });
      this.#drawing ??= this.#drawForWaiters();
    });
  }

  /** Undoes one `take`, for a request that something else then refused. */
  giveBack(): void {
    this.#units++;
    this.#refusesUntil = 0;
    this.#settleSoon();
  }

  /** Returns the unspent units to the store. */
  async settle(): Promise<void> {
    while (this.#drawing) await this.#drawing;
    if (this.#settleTimer) await (this.#drawing = this.#drawForWaiters());
  }

  #settleSoon(): void {
    this.#settleTimer ??= setTimeout(() => {
      if (this.#drawing) this.#settleTimer?.refresh();
      else this.#drawing = this.#drawForWaiters();
    }, LEASE_MS).unref();
  }

  async #drawForWaiters(): Promise<void> {
    try {
      do {
        const need = this.#waiters.length;
        const { granted, leasedByOthers } = await this.#draw(need);
        const admitted = this.#waiters.splice(0, granted);
        this.#units += granted - admitted.length;
        if (granted > need) this.#settleSoon();
        for (const waiter of admitted) waiter.resolve(true);
        if (granted >= need) continue;
        // Another worker may be sitting on units that it will not spend. A window is not spent until they return.
        if (this.#kind === "window" && leasedByOthers > 0) await sleep(WAIT_FOR_LEASES_MS);
        else for (const waiter of this.#waiters.splice(0)) waiter.resolve(false);
      } while (this.#waiters.length > 0);
    } catch (error) {
      for (const waiter of this.#waiters.splice(0)) waiter.reject(error);
    }
    this.#drawing = undefined;
  }

  /** About twice what the last lease period asked for. */
  #leaseSize(now: number): number {
    const elapsed = now - this.#demandSince;
    const recent = (this.#demand * LEASE_MS) / Math.max(elapsed, LEASE_MS);
    if (elapsed > LEASE_MS) {
      this.#demand = recent / 2;
      this.#demandSince = now - LEASE_MS / 2;
    }
    return recent < BUSY ? 0 : Math.min(MAX_LEASE, Math.ceil(2 * recent));
  }

  async #draw(need: number): Promise<Drawn> {
    const askedAt = performance.now();
    const { counters, edition } = this.#context;
    const extra = need > 0 ? this.#leaseSize(askedAt) : 0;
    const lease = {
      holder: this.#holder,
      extra,
      ttlMs: LEASE_TTL_MS,
      giveBack: this.#units,
      epoch: this.#epoch,
    };
    // If the answer is lost, these units may or may not have gone back. Spending them could pass the limit.
    this.#units = 0;
    clearTimeout(this.#settleTimer);
    this.#settleTimer = undefined;
    const drawn = await counters.draw(this.name, {
      kind: this.#kind,
      limit: this.limit,
      periodMs: this.#periodMs,
      need,
      lease,
    });

    const { used, resetInMs, leasedByOthers } = drawn;
    const endsInMs = resetInMs < 0 ? Number.POSITIVE_INFINITY : resetInMs;
    const isWindow = this.#kind === "window";
    const nextUnitInMs = isWindow ? endsInMs : ((used + 1 - this.limit) * this.#periodMs) / this.limit;
    this.#edition = edition;
    this.#epoch = drawn.epoch;
    this.#inStore = Math.max(0, Math.floor(this.limit - used));
    this.#leaseEndsAt = askedAt + Math.min(LEASE_MS, isWindow ? endsInMs : LEASE_MS);
    this.#refusesUntil =
      this.#inStore === 0 && leasedByOthers === 0 ? askedAt + Math.min(nextUnitInMs, MAX_REFUSAL_MS) : 0;
    this.resetAt = resetInMs < 0 ? 0 : Date.now() + resetInMs;
    this.retryAt = Date.now() + nextUnitInMs;
    return drawn;
  }
}
