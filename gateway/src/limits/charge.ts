import type { Exchange } from "../pipeline/exchange.ts";
import type { Refusal } from "../pipeline/refusal.ts";
import type { Verdict } from "../pipeline/step.ts";
import type { Limiter } from "./limiter.ts";
import type { Limiters } from "./limiters.ts";
import type { LimitSpec } from "./spec.ts";

export function rateRefusal(message: string, rule: string): Refusal {
  return { status: 429, message, flag: "RLT", rule, event: "RatelimitExceeded" };
}

function judge(
  exchange: Exchange,
  limiter: Limiter,
  admitted: boolean,
  refusal: Refusal,
): Refusal | undefined {
  if (admitted) return undefined;
  if (refusal.status !== 429) return refusal;
  exchange.rateLimiter = limiter;
  const seconds = Math.max(1, Math.ceil((limiter.retryAt - Date.now()) / 1000));
  return { ...refusal, headers: ["retry-after", String(seconds)] };
}

/** Takes one unit for this request, or gives `refusal`. */
export function charge(exchange: Exchange, limiter: Limiter, refusal: Refusal): Verdict | Promise<Verdict> {
  if (exchange.isFree) return undefined;
  const taken = limiter.take();
  if (typeof taken === "boolean") return judge(exchange, limiter, taken, refusal);
  return taken.then((admitted) => {
    const change = limiter.takeSmoothing?.();
    if (change) {
      const type = change.way === "up" ? "RateLimitSmoothingUp" : "RateLimitSmoothingDown";
      exchange.plan.events?.fireFor(exchange, type, () => ({ Allowance: change.allowance }));
    }
    return judge(exchange, limiter, admitted, refusal);
  });
}

export interface RateCharge {
  spec: LimitSpec | undefined;
  refusal: Refusal;
}

/** Charges each limit in turn, and stops at the first that refuses. */
export function chargeEach(
  exchange: Exchange,
  limiters: Limiters,
  charges: readonly RateCharge[],
): Verdict | Promise<Verdict> {
  for (const [index, { spec, refusal }] of charges.entries()) {
    if (!spec) continue;
    const limiter = limiters.rate(spec);
    // The headers report the first limit that applies, which is the key's if it has one.
    exchange.rateLimiter ??= limiter;
    const verdict = charge(exchange, limiter, refusal);
    if (verdict instanceof Promise)
      return verdict.then((settled) => settled ?? chargeEach(exchange, limiters, charges.slice(index + 1)));
    if (verdict) return verdict;
  }
  return undefined;
}
