import type { Session } from "@postern/schema";
import { quotaSpec, rateSpec, type LimitSpec } from "../../limits/spec.ts";
import type { Refusal } from "../../pipeline/refusal.ts";

interface OrganisationLimits {
  rate: LimitSpec | undefined;
  quota: LimitSpec | undefined;
}

export const ORGANISATION_SUSPENDED: Refusal = {
  status: 403,
  message: "this organisation access has been disabled, please contact your API administrator",
  rule: "The organisation is suspended",
};

export function organisationRefusal(limit: "quota" | "rate limit"): Refusal {
  const message = `This organisation ${limit} has been exceeded, please contact your API administrator`;
  const event = limit === "quota" ? "OrgQuotaExceeded" : "OrgRateLimitExceeded";
  return { status: 403, message, rule: `The organisation's ${limit}`, event };
}

const compiled = new WeakMap<Session, OrganisationLimits>();

export function limitsOfOrganisation(orgId: string, session: Session): OrganisationLimits {
  let limits = compiled.get(session);
  if (!limits) {
    limits = { rate: rateSpec(["org", orgId], session), quota: quotaSpec(["org", orgId], session) };
    compiled.set(session, limits);
  }
  return limits;
}
