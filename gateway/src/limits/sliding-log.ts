import type { Counters, Hit } from "@postern/store";
import type { Limiter, SmoothingChange } from "./limiter.ts";
import type { LimitSpec } from "./spec.ts";

/** Exact over any stretch of one period, at the price of a round trip for every request. */
export class SlidingLog implements Limiter {
  limit: number;
  remaining = 0;
  resetAt = 0;
  retryAt = 0;
  readonly #counters: Counters;
  readonly #name: string;
  readonly #hit: Hit;
  #change: SmoothingChange | undefined;

  constructor(counters: Counters, spec: LimitSpec, options: { coolDown: boolean; smooths: boolean }) {
    const { threshold = 0, trigger = 0, step = 0, delay = 0 } = spec.smoothing ?? {};
    const smoothing =
      options.smooths && spec.smoothing ? { threshold, trigger, step, delayMs: delay * 1000 } : undefined;
    this.limit = spec.limit;
    this.#counters = counters;
    this.#name = `log:${spec.name}`;
    this.#hit = { limit: spec.limit, periodMs: spec.periodMs, coolDown: options.coolDown, smoothing };
  }

  async take(): Promise<boolean> {
    const { admitted, allowance, remaining, retryInMs, smoothed } = await this.#counters.hit(
      this.#name,
      this.#hit,
    );
    this.limit = allowance;
    this.remaining = remaining;
    this.resetAt = Date.now() + this.#hit.periodMs;
    this.retryAt = Date.now() + retryInMs;
    if (smoothed) this.#change = { way: smoothed, allowance };
    return admitted;
  }

  takeSmoothing(): SmoothingChange | undefined {
    const change = this.#change;
    this.#change = undefined;
    return change;
  }
}
