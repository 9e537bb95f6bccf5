import type { MethodGroup } from "@postern/schema";
import { counted } from "../../../shared/format.ts";

/** Who gets a policy on this proxy: keys, and tokens by default or by a scope. */
export function holdersOf(policyId: string, keyCount: number, groups: readonly MethodGroup[]): string {
  const schemes = groups.flatMap(({ identity }) => (identity.kind === "jwt" ? [identity.settings] : []));
  const scopes = schemes
    .flatMap((settings) => settings.scopes?.scopeToPolicyMapping ?? [])
    .filter((entry) => entry.policyId === policyId)
    .map(({ scope }) => `Scope ${scope}`);
  const isDefault = schemes.some(({ defaultPolicies }) => defaultPolicies?.includes(policyId));
  const tokens = [...(isDefault ? ["JWT default"] : []), ...new Set(scopes)];
  return [...tokens, ...(keyCount > 0 || tokens.length === 0 ? [counted(keyCount, "key")] : [])].join(" · ");
}
