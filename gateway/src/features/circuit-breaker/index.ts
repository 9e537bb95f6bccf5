import { endpointsOf } from "@postern/schema";
import { isTried } from "../../events/api-events.ts";
import { perOperation } from "../../pipeline/operations.ts";
import type { Compile, Step } from "../../pipeline/step.ts";
import { BreakerAnnouncer } from "./announce.ts";
import { Breaker } from "./breaker.ts";

export const circuitBreaker: Compile<Step> = (context) => {
  let paths: Map<string, string> | undefined;
  const breakersFor = perOperation(context, ({ circuitBreaker: rule }, label, place) => {
    if (!rule?.enabled) return undefined;
    const { apiId, kind, definition, services } = context;
    const name = String(place.at(-1));
    paths ??= new Map(kind === "rest" ? endpointsOf(definition).map(({ id, path }) => [id, path]) : []);
    const announcer = new BreakerAnnouncer(services, {
      apiId,
      label,
      path: paths.get(name) ?? name,
      coolDownMs: rule.coolDownPeriod * 1000,
    });
    return { label, breaker: new Breaker(rule), announcer };
  });
  if (!breakersFor) return undefined;
  return {
    name: "Circuit breaker",
    run(exchange) {
      const now = performance.now();
      for (const { label, breaker, announcer } of breakersFor(exchange)) {
        const state = breaker.admit(now);
        if (state === "open") {
          const headers = ["retry-after", String(breaker.secondsLeft(now))];
          return {
            status: 503,
            message: "Service temporarily unavailable.",
            flag: "CBO",
            rule: `The circuit of the ${label} is open`,
            headers,
          };
        }
        exchange.onClose(() => {
          // A call that was refused later on, or that its client gave up, says nothing about the upstream.
          if (exchange.upstreamStartedAt === 0 || !exchange.outcome) return;
          const change = breaker.record(state, exchange.upstreamFailed, performance.now());
          if (change === "closed") announcer.closed();
          else if (change === "opened" && !isTried(exchange)) announcer.opened();
        });
      }
      return undefined;
    },
  };
};
