import { tokenLocations, TYK, type Definition } from "@postern/schema";
import type { LeasedCounter } from "../../limits/leased-counter.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import type { Compile, Step } from "../../pipeline/step.ts";
import { compileCounterLookup } from "../key-limits/counters.ts";
import { limitsOfOrganisation, organisationRefusal } from "../organisation/limits.ts";

export const QUOTA_EXCEEDED: Refusal = {
  status: 403,
  message: "Quota exceeded",
  flag: "QEX",
  rule: "The key's quota",
  event: "QuotaExceeded",
};
const ORGANISATION_QUOTA_EXCEEDED = organisationRefusal("quota");

export function countsQuota(definition: Definition): boolean {
  return tokenLocations(definition) !== undefined && !definition[TYK].middleware?.global?.skipQuota;
}

/** A client must be able to finish the call that took its last unit: to answer the server, to cancel, to leave. */
export function costsQuota({ isFree, plan, method, message }: Exchange): boolean {
  if (isFree) return false;
  if (plan.kind !== "mcp") return true;
  if (!message) return method !== "DELETE";
  return message.method !== "" && (message.method !== "notifications/cancelled" || message.id !== undefined);
}

/** For a request that something refused after it was charged. */
export function returnQuota({ chargedQuotas }: Exchange): void {
  for (const counter of chargedQuotas ?? []) counter.giveBack();
}

function chargeQuota(
  exchange: Exchange,
  counter: LeasedCounter | undefined,
  refusal: Refusal,
): ReturnType<Step["run"]> {
  if (!counter || !costsQuota(exchange)) return undefined;
  const judge = (isAdmitted: boolean): Refusal | undefined => {
    if (!isAdmitted) return refusal;
    if (exchange.isClosed) counter.giveBack();
    else if (!exchange.chargedQuotas?.push(counter)) exchange.chargedQuotas = [counter];
    return undefined;
  };
  const taken = counter.take();
  return typeof taken === "boolean" ? judge(taken) : taken.then(judge);
}

export const keyQuota: Compile<Step> = ({ definition, services: { limiters } }) => {
  if (!countsQuota(definition)) return undefined;
  const countersOf = compileCounterLookup(definition);
  return {
    name: "Quota",
    needsKey: true,
    run(exchange) {
      const spec = countersOf(exchange)?.quota;
      const counter = spec && limiters.quota(spec);
      exchange.quota = counter;
      return chargeQuota(exchange, counter, QUOTA_EXCEEDED);
    },
  };
};

export const organisationQuota: Compile<Step> = ({
  definition,
  services: { config, limiters, organisations },
}) => {
  const { orgId } = definition[TYK].info;
  if (!config.enforce_org_quotas || !orgId) return undefined;
  return {
    name: "The organisation's quota",
    run(exchange) {
      const session = organisations.get(orgId);
      const spec = session && limitsOfOrganisation(orgId, session).quota;
      return chargeQuota(exchange, spec && limiters.quota(spec), ORGANISATION_QUOTA_EXCEEDED);
    },
  };
};
