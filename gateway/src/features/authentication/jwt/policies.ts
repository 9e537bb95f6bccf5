import { inOtherOrganisations, policyIdsOf, TYK } from "@postern/schema";
import type { JsonObject, SchemeSettings, TokenPolicy } from "@postern/schema";
import type { Caller } from "../../../keys/caller.ts";
import type { MethodContext } from "../method.ts";
import { failed, passed, type Check } from "./examination.ts";
import { claimAt, firstText, quoted } from "./parse.ts";

const NAME = "Policies";

export interface Assignment {
  policies: TokenPolicy[];
  check: Check;
}

/** A list of claims takes the place of the older field for one. */
export function claimNames(list: readonly string[] | undefined, single: string | undefined): string[] {
  return list?.length ? [...list] : single ? [single] : [];
}

function scopesIn(claims: JsonObject, names: readonly string[]): string[] {
  const value = names.map((name) => claimAt(claims, name)).find((found) => found !== undefined);
  const scopes: unknown[] =
    typeof value === "string" ? value.split(" ") : Array.isArray(value) ? value.flat() : [];
  return scopes.filter((scope): scope is string => typeof scope === "string" && scope !== "");
}

/** `client` is the key that `clientBaseField` names. */
export function compilePolicies(
  settings: SchemeSettings,
  { definition, services: { keys } }: MethodContext,
): (claims: JsonObject, client: Caller | undefined) => Assignment {
  const { scopes: { claims: scopeClaims, claimName, scopeToPolicyMapping: mapping = [] } = {} } = settings;
  const policyClaims = claimNames(settings.basePolicyClaims, settings.policyFieldName);
  const scopeNames = [...claimNames(scopeClaims, claimName), "scope"];

  function policy(id: string, reason: string): TokenPolicy {
    const found = keys.policy(id);
    const applies =
      found && found.active !== false && !inOtherOrganisations(found.org_id, definition[TYK].info.orgId);
    return { id, name: applies ? found.name || id : undefined, reason };
  }

  function basePolicy(claims: JsonObject, client: Caller | undefined): TokenPolicy[] {
    const named = firstText(claims, policyClaims);
    if (named) return [policy(named.text, `Named by the claim ${named.claim}`)];
    const [id] = client ? policyIdsOf(client.key.session) : [];
    return id ? [policy(id, `Of the key that the claim ${settings.clientBaseField} names`)] : [];
  }

  return (claims, client) => {
    const base = basePolicy(claims, client);
    const scopes = mapping.length > 0 ? scopesIn(claims, scopeNames) : [];
    const mapped = mapping
      .filter(({ scope = "" }) => scopes.includes(scope))
      .map(({ scope, policyId = "" }) => policy(policyId, `Mapped from the scope ${scope}`));
    const defaults = base.length + scopes.length > 0 ? [] : (settings.defaultPolicies ?? []);
    const all = [...base, ...mapped, ...defaults.map((id) => policy(id, "A default policy"))];
    const policies = all.filter(({ id }, index) => all.findIndex((other) => other.id === id) === index);
    const refuse = (detail: string, reason: string): Assignment => ({
      policies,
      check: failed(NAME, "policy", detail, reason),
    });
    const [first] = policies;
    if (!first && scopes.length > 0)
      return refuse(
        `None of the scopes ${quoted(scopes)} is mapped to a policy`,
        "no matching policy found in scope claim",
      );
    if (!first)
      return refuse("The token brings no policy, and the scheme has no default", "no matching policy found");
    if (first.name === undefined && (base.length > 0 || mapped.length === 0))
      return refuse(`This organisation has no active policy ${quoted(first.id)}`, "no matching policy");
    return {
      policies,
      check: passed(NAME, policies.map(({ id, name }) => name ?? `${id} (missing)`).join(", ")),
    };
  };
}

export function unmergeable(why: string): Check {
  return failed(NAME, "policy", why, "could not apply several policies");
}
