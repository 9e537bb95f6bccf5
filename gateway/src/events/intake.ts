import { setTimeout as sleep } from "node:timers/promises";
import type { EventName, GatewayEvent, JsonObject } from "@postern/schema";
import { StoreUnavailable, type Offer } from "@postern/store";
import { BoundedMap } from "../bounded-map.ts";
import type { Services } from "../services.ts";
import { guardsFor, sameness } from "./cooldown.ts";
import type { Handler } from "./handler.ts";
import { logEvent } from "./log-handler.ts";
import { entryFor, pack } from "./parcel.ts";

const PER_HANDLER = 1000;
/** Beyond this in all, a handler may have only `RESERVED` waiting. */
const IN_ALL = 5000;
const RESERVED = 20;
const BATCH = 25;
const BATCH_MS = 5;
const PAUSE_MS = 50;
/** A handler rests for this many times as long as its templates ran. */
const REST_FACTOR = 20;
const OUTAGE_PAUSE_MS = 1000;
const STOP_WAIT_MS = 3000;
/** For this long, a repeat that a cool-down would hold back is not even offered to the store. */
const REPEAT_MS = 100;

/** An event that has happened. Its metadata is put together only if some handler has room for it. */
export interface Occurrence {
  type: EventName;
  meta(): JsonObject;
  /** The costly part of that. */
  request?: () => string;
}

interface Lane {
  waiting: GatewayEvent[];
  /** Of which the store has not been told yet. */
  dropped: number;
  /** For the first of those that wait. A store that did not answer gets the same again, and so takes none twice. */
  offers?: Offer[];
  draining?: Promise<void>;
}

/** Holds events for a moment, off the path of the request, and moves them to the outbox at a pace that costs little. */
export class Intake {
  readonly #services: Services;
  readonly #on: { stored(): void; dropped(count: number): void };
  readonly #lanes = new Map<Handler, Lane>();
  readonly #recent = new WeakMap<Handler, BoundedMap<string, number>>();
  #size = 0;
  #isStopping = false;

  constructor(services: Services, on: { stored(): void; dropped(count: number): void }) {
    this.#services = services;
    this.#on = on;
  }

  add(handlers: readonly Handler[], occurrence: Occurrence): void {
    let event: GatewayEvent | undefined;
    for (const handler of handlers) {
      const lane = this.#lanes.get(handler) ?? { waiting: [], dropped: 0 };
      if (lane.waiting.length >= (this.#size < IN_ALL ? PER_HANDLER : RESERVED)) {
        if (handler.webhook) lane.dropped++;
        this.#on.dropped(1);
        continue;
      }
      event ??= { type: occurrence.type, at: Date.now(), meta: occurrence.meta() };
      if (this.#isRepeat(handler, event)) continue;
      if (occurrence.request && handler.webhook?.hasTemplate)
        event.meta.OriginatingRequest ??= occurrence.request();
      lane.waiting.push(event);
      this.#size++;
      this.#lanes.set(handler, lane);
      lane.draining ??= this.#drain(handler, lane);
    }
  }

  #isRepeat(handler: Handler, event: GatewayEvent): boolean {
    if (handler.cooldownMs === 0) return false;
    const recent = this.#recent.get(handler) ?? new BoundedMap<string, number>(PER_HANDLER);
    this.#recent.set(handler, recent);
    const name = sameness(event);
    if (event.at < (recent.get(name) ?? 0)) return true;
    recent.set(name, event.at + Math.min(REPEAT_MS, handler.cooldownMs));
    return false;
  }

  async #drain(handler: Handler, lane: Lane): Promise<void> {
    await new Promise(setImmediate);
    while (lane.waiting.length + lane.dropped > 0) {
      const restMs = await this.#moveBatch(handler, lane).catch((error: unknown) => {
        if (error instanceof StoreUnavailable && !this.#isStopping) return OUTAGE_PAUSE_MS;
        const lost = this.#take(lane, lane.waiting.length).length;
        lane.dropped = 0;
        this.#services.log.error({ err: error }, `${lost} ${handler.trigger} events were lost`);
        this.#on.dropped(lost);
        return 0;
      });
      if (!this.#isStopping) await sleep(restMs);
    }
    this.#lanes.delete(handler);
  }

  #take(lane: Lane, count: number): GatewayEvent[] {
    this.#size -= count;
    lane.offers = undefined;
    return lane.waiting.splice(0, count);
  }

  #nextOffers(handler: Handler, { waiting }: Lane): Offer[] {
    const { vault } = this.#services;
    const { webhook } = handler;
    const startedAt = performance.now();
    const offers: Offer[] = [];
    for (const event of waiting.slice(0, BATCH)) {
      offers.push({
        guards: guardsFor(handler, event),
        entry: webhook && entryFor(pack(handler, webhook, event), vault),
      });
      if (performance.now() - startedAt > BATCH_MS) break;
    }
    return offers;
  }

  /** Returns how long to rest. The events leave the lane only once the store has answered. */
  async #moveBatch(handler: Handler, lane: Lane): Promise<number> {
    const { store, log } = this.#services;
    const { queue, name: label, webhook, cooldownMs } = handler;
    const startedAt = performance.now();
    const offers = (lane.offers ??= this.#nextOffers(handler, lane));
    const restMs = Math.max(PAUSE_MS, (performance.now() - startedAt) * REST_FACTOR);
    const { dropped } = lane;
    const results =
      webhook || cooldownMs > 0 ? await store.outbox.add({ queue, label, offers, dropped }) : undefined;
    lane.dropped -= dropped;
    for (const [index, event] of this.#take(lane, offers.length).entries()) {
      const result = results?.[index] ?? "taken";
      if (result === "full" || result === "swapped") this.#on.dropped(1);
      else if (result === "taken" && !webhook) logEvent(log, handler.logPrefix, event);
    }
    if (webhook && results?.some((result) => result === "taken" || result === "swapped")) this.#on.stored();
    return restMs;
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    const draining = [...this.#lanes.values()].flatMap((lane) => lane.draining ?? []);
    await Promise.race([Promise.all(draining), sleep(STOP_WAIT_MS, undefined, { ref: false })]);
    this.#on.dropped(this.#size);
  }
}
