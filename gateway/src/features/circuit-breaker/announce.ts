import { eventHubOf } from "../../events/hub.ts";
import type { Services } from "../../services.ts";

const SLACK_MS = 5000;
const MAX_TIMER_MS = 2 ** 31 - 1;

export interface Guarded {
  apiId: string;
  label: string;
  /** The endpoint's path, or the name of the method or primitive. */
  path: string;
  coolDownMs: number;
}

/** Each worker has its own breaker. The first of them to open trips it for the cluster, and the last to close resets it. */
export class BreakerAnnouncer {
  readonly #services: Services;
  readonly #guarded: Guarded;
  #timer: NodeJS.Timeout | undefined;
  #trippedUnrecorded = false;

  constructor(services: Services, guarded: Guarded) {
    this.#services = services;
    this.#guarded = guarded;
  }

  opened(): void {
    const { apiId, coolDownMs } = this.#guarded;
    if (!this.#services.apis.plan(apiId)?.events?.hears("BreakerTripped", "BreakerReset", "BreakerTriggered"))
      return;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.closed(), Math.min(coolDownMs, MAX_TIMER_MS)).unref();
    void this.#report(coolDownMs + SLACK_MS);
  }

  closed(): void {
    if (!this.#timer) return;
    clearTimeout(this.#timer);
    this.#timer = undefined;
    void this.#report(0);
  }

  async #report(standsMs: number): Promise<void> {
    const { apiId, label, path } = this.#guarded;
    const isOpen = standsMs > 0;
    const isChange = await eventHubOf(this.#services).alarm(`breaker ${apiId} ${label}`, {
      standsMs,
      lingersMs: 0,
    });
    // Without the store, an event too many is better than none. A trip that it never heard of still needs its reset.
    const isOwed = !isOpen && this.#trippedUnrecorded;
    this.#trippedUnrecorded = isOpen && isChange === undefined;
    if (isChange === false && !isOwed) return;
    const events = this.#services.apis.plan(apiId)?.events;
    const fields = {
      Message: isOpen ? "Breaker Tripped" : "Breaker Reset",
      Path: path,
      CircuitEvent: isOpen ? 0 : 1,
    };
    events?.fire("BreakerTriggered", fields);
    events?.fire(isOpen ? "BreakerTripped" : "BreakerReset", fields);
  }
}
