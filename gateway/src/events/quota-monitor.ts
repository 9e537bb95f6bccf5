import { setTimeout as sleep } from "node:timers/promises";
import type { JsonObject, Session } from "@postern/schema";
import type { LeasedCounter } from "../limits/leased-counter.ts";
import type { Exchange } from "../pipeline/exchange.ts";
import type { Services } from "../services.ts";
import type { ApiEvents } from "./api-events.ts";
import { callerMeta } from "./request-meta.ts";

const RECHECK_MS = 250;
const MARK_MARGIN_MS = 60_000;

/** What this worker knows of one quota's period. */
interface Watch {
  epoch: number;
  /** Thresholds that have fired, here or elsewhere. */
  passed: Set<number>;
  isChecking: boolean;
  mustCheckAgain: boolean;
}

const watches = new WeakMap<LeasedCounter, Watch>();

function thresholdsOf(session: Session | undefined, globalLimit: number): number[] {
  const own = session?.monitor?.trigger_limits;
  return [globalLimit, ...(Array.isArray(own) ? own : [])].filter((percent) => percent > 0);
}

const reaches = (units: number, { limit }: LeasedCounter, percent: number): boolean =>
  units * 100 >= limit * percent;

/**
 * The store counts leased units as used, and some of them will come back. So a threshold fires only once the units
 * that are surely spent reach it, and is looked at again for as long as leases leave that open.
 */
async function check(
  counter: LeasedCounter,
  watch: Watch,
  { thresholds, fire }: { thresholds: number[]; fire: (percent: number, usage: number) => void },
  { store }: Services,
): Promise<void> {
  do {
    watch.mustCheckAgain = false;
    const { used, leasedByOthers: leased, epoch, resetInMs } = await counter.read();
    if (epoch !== watch.epoch) return;
    const spent = used - leased;
    for (const percent of thresholds.toSorted((a, b) => a - b)) {
      if (watch.passed.has(percent) || !reaches(used, counter, percent)) continue;
      if (!reaches(spent, counter, percent)) {
        watch.mustCheckAgain = true;
        break;
      }
      const periodMs = resetInMs < 0 ? 0 : resetInMs + MARK_MARGIN_MS;
      const mark = `trigger:${counter.name}:${epoch}:${percent}`;
      const { granted } = await store.counters.draw(mark, { kind: "window", limit: 1, periodMs, need: 1 });
      watch.passed.add(percent);
      if (granted > 0) fire(percent, Math.floor((spent * 100) / counter.limit));
    }
    if (watch.mustCheckAgain) await sleep(RECHECK_MS, undefined, { ref: false });
  } while (watch.mustCheckAgain);
}

/** For a request that has spent quota. It asks the store only when a threshold may have been reached. */
export function watchQuotas(exchange: Exchange, events: ApiEvents): void {
  const { services } = events.context;
  const { monitor } = services.config;
  const { caller, plan } = exchange;
  for (const counter of exchange.chargedQuotas ?? []) {
    const isKeys = counter === exchange.quota;
    const isMonitored =
      monitor.enable_trigger_monitors && (isKeys ? monitor.monitor_user_keys : monitor.monitor_org_keys);
    // An API that has a handler hears of a key's own thresholds, whatever the config says.
    if (!isMonitored && !events.own.has("TriggerExceeded")) continue;
    const session = isKeys ? caller?.session : services.organisations.get(plan.orgId);
    const thresholds = thresholdsOf(session, isMonitored ? monitor.global_trigger_limit : 0);
    const known = watches.get(counter);
    const passed = known?.epoch === counter.epoch ? known.passed : undefined;
    if (!thresholds.some((percent) => reaches(counter.drawn, counter, percent) && !passed?.has(percent)))
      continue;
    const watch = (passed && known) || {
      epoch: counter.epoch,
      passed: new Set<number>(),
      isChecking: false,
      mustCheckAgain: false,
    };
    watches.set(counter, watch);
    watch.mustCheckAgain = true;
    if (watch.isChecking) continue;
    watch.isChecking = true;
    const whose: JsonObject = isKeys
      ? { OrgID: session?.org_id || plan.orgId, Key: events.describer.key(exchange), ...callerMeta(caller) }
      : { OrgID: plan.orgId, Key: "", ...callerMeta(undefined) };
    const fire = (TriggerLimit: number, UsagePercentage: number): void =>
      events[isMonitored ? "fire" : "fireOwn"]("TriggerExceeded", {
        ...whose,
        TriggerLimit,
        UsagePercentage,
      });
    void check(counter, watch, { thresholds, fire }, services)
      // With the store away, the next request that spends quota looks again.
      .catch(() => {})
      .finally(() => (watch.isChecking = false));
  }
}
