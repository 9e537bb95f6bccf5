import { setTimeout as sleep } from "node:timers/promises";
import { tokenLocations, TYK, type Limit } from "@postern/schema";
import type { KeyLimits } from "../../keys/key-limits.ts";
import { charge, chargeEach, rateRefusal } from "../../limits/charge.ts";
import type { Limiter } from "../../limits/limiter.ts";
import type { LimitSpec } from "../../limits/spec.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import {
  RESPONDED,
  type Compile,
  type CompileContext,
  type Step,
  type Verdict,
} from "../../pipeline/step.ts";
import { decodedPath, lenientSpellings } from "../../routing/request-path.ts";
import { costsQuota, countsQuota, QUOTA_EXCEEDED } from "../quota/index.ts";
import { compileCounterLookup } from "./counters.ts";

const MESSAGE = "Rate Limit Exceeded";
const KEY_LIMIT = rateRefusal(MESSAGE, "The key's rate limit");
// Its event fires when the request is first held, whether or not it passes in the end.
const THROTTLED = { ...KEY_LIMIT, event: undefined };
const METHOD_LIMIT = rateRefusal(MESSAGE, "The key's limit for this method, in json_rpc_methods");
const PRIMITIVE_LIMIT = rateRefusal(MESSAGE, "The key's limit for this primitive, in mcp_primitives");

function limitsKeys({ definition }: CompileContext): boolean {
  return !definition[TYK].middleware?.global?.skipRateLimit;
}

/** A key's limit for an endpoint takes the place of its wider one. */
function rateFor(exchange: Exchange, limits: KeyLimits): LimitSpec | undefined {
  const endpoints = exchange.access?.grant.endpointRates;
  if (!endpoints?.length) return limits.rate;
  const spellings = [decodedPath(exchange.rest) || "/", ...lenientSpellings(exchange.rest)];
  const index = endpoints.findIndex(
    ({ method, matches }) => method === exchange.method && spellings.some(matches),
  );
  return index < 0 ? limits.rate : limits.endpoints[index];
}

async function chargeWithRetries(exchange: Exchange, limiter: Limiter, limit: Limit): Promise<Verdict> {
  let verdict = await charge(exchange, limiter, THROTTLED);
  if (verdict) exchange.plan.events?.fireFor(exchange, "RatelimitExceeded");
  for (let retry = 0; verdict && retry < (limit.throttle_retry_limit ?? 0); retry++) {
    await sleep((limit.throttle_interval ?? 0) * 1000);
    if (exchange.isClosed) break;
    verdict = await charge(exchange, limiter, THROTTLED);
  }
  return verdict;
}

export const keyRateLimit: Compile<Step> = (context) => {
  if (!tokenLocations(context.definition)) return undefined;
  const { limiters } = context.services;
  const countersOf = compileCounterLookup(context.definition);
  const limitsRate = limitsKeys(context);
  const hasQuota = countsQuota(context.definition);
  return {
    name: "The key's rate limit",
    needsKey: true,
    run(exchange) {
      const limits = countersOf(exchange);
      if (!limits) return undefined;
      // Quota is charged last. A key that is known to have none must not use up shared limits on the way there.
      const isSpent =
        hasQuota && limits.quota && costsQuota(exchange) && limiters.quota(limits.quota).isSpent;
      const spec = limitsRate ? rateFor(exchange, limits) : undefined;
      if (!spec) return isSpent ? QUOTA_EXCEEDED : undefined;
      const limiter = limiters.rate(spec);
      exchange.rateLimiter = limiter;
      const limit = exchange.access?.grant.right.limit ?? {};
      const throttles = (limit.throttle_retry_limit ?? 0) > 0 && (limit.throttle_interval ?? 0) > 0;
      const verdict = throttles
        ? chargeWithRetries(exchange, limiter, limit)
        : charge(exchange, limiter, KEY_LIMIT);
      return isSpent ? Promise.resolve(verdict).then((refusal) => refusal ?? QUOTA_EXCEEDED) : verdict;
    },
  };
};

export const keyOperationLimits: Compile<Step> = (context) => {
  if (context.kind !== "mcp" || !tokenLocations(context.definition) || !limitsKeys(context)) return undefined;
  const countersOf = compileCounterLookup(context.definition);
  return {
    name: "The key's method and primitive limits",
    needsKey: true,
    run(exchange) {
      const limits = countersOf(exchange);
      const { method = "", primitive } = exchange.message ?? {};
      if (!limits) return undefined;
      const byName = primitive && limits.primitives[primitive.type];
      const names =
        !primitive || !byName?.size
          ? []
          : primitive.type === "resource"
            ? (exchange.access?.grant.limitedResources.match(primitive.name).entries ?? []).map(
                ({ key }) => key,
              )
            : [primitive.name];
      return chargeEach(exchange, context.services.limiters, [
        { spec: limits.methods.get(method), refusal: METHOD_LIMIT },
        { spec: names.map((name) => byName?.get(name)).find(Boolean), refusal: PRIMITIVE_LIMIT },
      ]);
    },
  };
};

/** `<listen path>/tyk/rate-limits/` tells callers their own limits, at no cost to them. */
export const limitsReport: Compile<Step> = ({ kind, definition, services: { limiters } }) => {
  if (kind !== "rest" || !tokenLocations(definition)) return undefined;
  const countersOf = compileCounterLookup(definition);

  async function report(exchange: Exchange): Promise<Verdict> {
    const { rate = 0, per = 0, quota_max = 0 } = exchange.access?.grant.right.limit ?? {};
    const spec = countersOf(exchange)?.quota;
    const usage = spec && (await limiters.quotaUsage(spec));
    const quota = {
      quota_max,
      quota_remaining: usage?.remaining ?? 0,
      quota_renews: Math.ceil((usage?.renewsAt ?? 0) / 1000),
    };
    exchange.outcome = "ok";
    exchange.response
      .writeHead(200, ["content-type", "application/json", ...(exchange.replyHeaders ?? [])])
      .end(JSON.stringify({ quota, rate_limit: { requests: rate, per_unit: per } }));
    return RESPONDED;
  }

  return {
    name: "Report the key's limits",
    needsKey: true,
    run(exchange) {
      const path = exchange.rest.routed;
      return path === "/tyk/rate-limits/" || path === "/tyk/rate-limits" ? report(exchange) : undefined;
    },
  };
};
