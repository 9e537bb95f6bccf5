import { applyPolicies, hasExpired, inOtherOrganisations, keyKinds, own, policyIdsOf } from "@postern/schema";
import type { AccessRight, KeyKind, Policy, Session } from "@postern/schema";
import type { Refusal } from "../pipeline/refusal.ts";
import type { Grant } from "./grant.ts";
import type { StoredKey } from "./key-records.ts";
import { keyLimits, type KeyLimits } from "./key-limits.ts";

export function disallowed(rule: string, flag = "AKI"): Refusal {
  const id = flag === "AKI" ? "auth.key_not_found" : undefined;
  const event = flag === "AKI" ? "AuthFailure" : undefined;
  return { status: 403, message: "Access to this API has been disallowed", flag, rule, id, event };
}

/** For a credential that names no usable key, where `disallowed` is for a good one that lacks a right. */
export function unknownKey(rule: string): Refusal {
  return { ...disallowed(rule), credential: "invalid" };
}

const EXPIRED: Refusal = {
  status: 401,
  message: "Key has expired, please renew",
  rule: "The key has expired",
  event: "KeyExpired",
  credential: "invalid",
};
const INACTIVE: Refusal = {
  status: 403,
  message: "Key is inactive, please renew",
  rule: "The key, or one of its policies, is suspended",
  event: "KeyExpired",
};
const LACKS_API = disallowed("Neither the key nor its policies grant this API", "");

export interface ApiAccess {
  grant: Grant;
  limits: KeyLimits;
}

/** A key with no rights of its own reaches every API, under its key-wide limits. */
export function rightOf(session: Session, apiId: string): AccessRight | undefined {
  const rights = session.access_rights ?? {};
  if (Object.keys(rights).length > 0) return own(rights, apiId);
  const { rate, per, smoothing, throttle_interval, throttle_retry_limit, quota_max, quota_renewal_rate } =
    session;
  return {
    limit: { rate, per, smoothing, throttle_interval, throttle_retry_limit, quota_max, quota_renewal_rate },
  };
}

/** A key with its policies merged. It never changes: an edit makes a new one. */
export class Caller {
  readonly key: StoredKey;
  readonly session: Session;
  readonly kinds: readonly KeyKind[];
  /** Whether its token alone proves it. */
  readonly isToken: boolean;
  /** Set if its policies cannot be applied. */
  readonly unusable: Refusal | undefined;
  readonly #policyOrgs: (string | undefined)[];
  readonly #compileGrant: (right: AccessRight) => Grant;
  readonly #access = new Map<string, ApiAccess | undefined>();

  constructor(
    key: StoredKey,
    findPolicy: (id: string) => Policy | undefined,
    compileGrant: (right: AccessRight) => Grant,
  ) {
    const merged = applyPolicies(key.session, findPolicy);
    this.key = key;
    this.session = merged.ok ? merged.session : key.session;
    this.#policyOrgs = policyIdsOf(key.session).map((id) => findPolicy(id)?.org_id);
    this.#compileGrant = compileGrant;
    this.kinds = keyKinds(key.session);
    this.isToken = key.staysToken === true || this.kinds.includes("token");
    this.unusable = merged.ok ? undefined : disallowed(`The key's policies do not apply: ${merged.reason}`);
  }

  accessTo(apiId: string): ApiAccess | undefined {
    const known = this.#access.get(apiId);
    if (known || this.#access.has(apiId)) return known;
    const right = rightOf(this.session, apiId);
    const grant = right && this.#compileGrant(right);
    const access = grant && { grant, limits: keyLimits(this.key.subject, this.key.resets, apiId, grant) };
    this.#access.set(apiId, access);
    return access;
  }

  isWithdrawn(now: number): boolean {
    return this.session.is_inactive === true || hasExpired(this.session, now);
  }

  /** Why this key may not use an API at this moment, if it may not. */
  refusalFor(api: { id: string; orgId: string }, now: number): Refusal | undefined {
    if (this.unusable) return this.unusable;
    if (this.session.is_inactive) return INACTIVE;
    if (hasExpired(this.session, now)) return EXPIRED;
    if (api.orgId !== "" && this.#policyOrgs.some((org) => inOtherOrganisations(org, api.orgId))) {
      return disallowed("One of the key's policies belongs to another organisation than this API");
    }
    return this.accessTo(api.id) ? undefined : LACKS_API;
  }
}
