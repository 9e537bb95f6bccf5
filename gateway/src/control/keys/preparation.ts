import { applyPolicies, checkSession, policyIdsOf, type Finding, type Session } from "@postern/schema";
import type { Runtime } from "../../runtime.ts";
import { limitWarnings } from "../limit-warnings.ts";
import { ControlError, describeFindings } from "../protocol.ts";
import { credentialWarnings } from "./credentials.ts";

const REPLACED_RIGHTS: Finding = {
  path: ["access_rights"],
  message: "Not applied while one of the key's policies grants access",
};

/** The key would reach nothing, or everything. Tyk's routes each word this in their own way. */
export class NoRights extends ControlError {
  constructor() {
    const message = "Give the key a policy, or access to at least one API";
    super(400, message, [{ path: ["access_rights"], message }]);
  }
}

export class PoliciesFail extends ControlError {
  constructor(message: string) {
    super(400, message, [{ path: ["apply_policies"], message }]);
  }
}

export interface Prepared {
  session: Session;
  effective: Session;
  warnings: Finding[];
}

/** With `previous`, policies that have since been deleted do not stand in the way of suspending the key. */
export function prepareKey(input: unknown, previous: Session | undefined, runtime: Runtime): Prepared {
  const {
    apis,
    policies,
    services: { config },
  } = runtime;
  const checked = checkSession(input, (apiId) => apis.stored.get(apiId)?.kind);
  if (!checked.ok) throw new ControlError(400, describeFindings(checked.errors), checked.errors);
  const { quota_remaining: _remaining, quota_renews: _renews, ...session } = checked.value;
  const ids = policyIdsOf(session);
  if (ids.length === 0 && Object.keys(session.access_rights ?? {}).length === 0 && !config.allow_master_keys)
    throw new NoRights();
  const merged = applyPolicies(session, (id) => policies.get(id));
  const keepsPolicies = previous !== undefined && policyIdsOf(previous).join() === ids.join();
  if (!merged.ok && !keepsPolicies) throw new PoliciesFail(merged.reason);
  const missing = ids
    .filter((id) => !policies.get(id))
    .map((id) => ({ path: ["apply_policies"], message: `No policy has the id "${id}"` }));
  const replaced = Object.keys(session.access_rights ?? {}).length > 0 && hasPolicyRights(session, runtime);
  return {
    session,
    effective: merged.ok ? merged.session : session,
    warnings: [
      ...checked.warnings,
      ...limitWarnings(session, config),
      ...credentialWarnings(session, previous, runtime.services),
      ...missing,
      ...(replaced ? [REPLACED_RIGHTS] : []),
    ],
  };
}

export function hasPolicyRights(session: Session, { policies }: Runtime): boolean {
  const merged = applyPolicies(session, (id) => policies.get(id));
  return merged.ok && Object.values(merged.sources).some(({ access }) => !access.includes(null));
}
