import type { z } from "zod";
import type { ApiKind } from "../definition/model.ts";
import { parseModel, verdict, type Checked, type Finding } from "../findings.ts";
import { structuralFault, withoutNulls } from "../json.ts";
import { HANDSHAKE_METHODS } from "../mcp/primitives.ts";
import { compileAccessList } from "../mcp/access-list.ts";
import { isSet, unappliedFields } from "../unapplied.ts";
import { isPartitioned, policyModel, sessionModel, type Policy, type Session } from "./model.ts";
import type { Limit } from "./rights-model.ts";

/** The kind of the API with this id, or undefined if there is none. */
export type ApiKindOf = (apiId: string) => ApiKind | undefined;

const MCP_FIELDS = [
  "json_rpc_methods",
  "json_rpc_methods_access_rights",
  "mcp_primitives",
  "mcp_access_rights",
];
const REST_FIELDS = ["allowed_urls", "endpoints", "field_access_rights"];

// On a policy it would ask for a proof that its keys then work without.
const RESTRICTING = ["mtls_static_certificate_bindings"];

function checkGrant<T extends Session | Policy>(
  model: z.ZodType<T>,
  input: unknown,
  kindOf: ApiKindOf,
): Checked<T> {
  const fault = structuralFault(input);
  if (fault) return { ok: false, errors: [fault], warnings: [] };
  const parsed = parseModel(model, withoutNulls(input, ["meta_data"]));
  if (!parsed.ok) return parsed;
  const { errors, warnings } = unappliedFields(model, parsed.value, RESTRICTING);
  const checkLimit = ({ rate = 0, per = 0, max_query_depth = 0 }: Limit, path: string[]): void => {
    if (rate > 0 && per <= 0) {
      warnings.push({ path: [...path, "per"], message: "Without a period, the rate is not limited" });
    }
    if (max_query_depth > 0) {
      warnings.push({ path: [...path, "max_query_depth"], message: "Postern does not serve GraphQL" });
    }
  };
  checkLimit(parsed.value, []);
  for (const [apiId, right] of Object.entries(parsed.value.access_rights ?? {})) {
    const path = ["access_rights", apiId];
    const kind = kindOf(apiId);
    checkLimit(right.limit ?? {}, [...path, "limit"]);
    if (!kind) warnings.push({ path, message: "No API has this id" });
    for (const field of kind === "mcp" ? REST_FIELDS : kind === "rest" ? MCP_FIELDS : []) {
      const message = kind === "mcp" ? "Cannot be set on an MCP proxy" : "Can be set only on an MCP proxy";
      if (isSet(right[field])) errors.push({ path: [...path, field], message });
    }
    const permitsMethod = compileAccessList(right.json_rpc_methods_access_rights);
    if (permitsMethod && !permitsMethod("initialize") && !permitsMethod("server/discover")) {
      const message = `Clients cannot connect unless ${HANDSHAKE_METHODS.join(", ")} are allowed too`;
      warnings.push({ path: [...path, "json_rpc_methods_access_rights"], message });
    }
  }
  return verdict(parsed.value, errors, warnings);
}

export function checkSession(input: unknown, kindOf: ApiKindOf): Checked<Session> {
  const checked = checkGrant(sessionModel, input, kindOf);
  if (!checked.ok) return checked;
  const {
    hmac_enabled,
    hmac_string,
    enable_http_signature_validation: signs,
    rsa_certificate_id,
  } = checked.value;
  const warnings = [...checked.warnings];
  if (hmac_string && !hmac_enabled && !signs)
    warnings.push({ path: ["hmac_string"], message: "Not applied unless hmac_enabled is on" });
  if (rsa_certificate_id && !signs) {
    const message = "Not applied unless enable_http_signature_validation is on";
    warnings.push({ path: ["rsa_certificate_id"], message });
  }
  return verdict(checked.value, [], warnings);
}

/** What a partitioned policy holds for a part that it does not supply. */
function outsidePartitions(policy: Policy): Finding[] {
  if (!isPartitioned(policy)) return [];
  const { acl, rate_limit, quota } = policy.partitions ?? {};
  const unless = (partition: string): string => `Not applied unless partitions.${partition} is on`;
  const findings: Finding[] = [];
  if (!rate_limit && (policy.rate ?? 0) > 0) findings.push({ path: ["rate"], message: unless("rate_limit") });
  if (!quota && (policy.quota_max ?? 0) > 0) findings.push({ path: ["quota_max"], message: unless("quota") });
  const limitMessage = acl
    ? `${unless("rate_limit")}, on a key that has its rate for this API from another policy`
    : unless("rate_limit");
  for (const [apiId, right] of Object.entries(policy.access_rights ?? {})) {
    const warn = (fields: string[], message: string): void => {
      for (const field of fields.filter((name) => isSet(right[name])))
        findings.push({ path: ["access_rights", apiId, field], message });
    };
    if (!acl) warn(["allowed_urls", "json_rpc_methods_access_rights", "mcp_access_rights"], unless("acl"));
    if (!rate_limit) warn(["endpoints", "json_rpc_methods", "mcp_primitives"], limitMessage);
  }
  return findings;
}

export function checkPolicy(input: unknown, kindOf: ApiKindOf): Checked<Policy> {
  const checked = checkGrant(policyModel, input, kindOf);
  if (!checked.ok) return checked;
  const policy = checked.value;
  const errors: Finding[] = [];
  const warnings = [...checked.warnings, ...outsidePartitions(policy)];
  if (policy.partitions?.per_api && isPartitioned(policy)) {
    errors.push({ path: ["partitions", "per_api"], message: "Cannot be combined with another partition" });
  }
  if (policy.active === false) {
    warnings.push({ path: ["active"], message: "This policy is not active, so it grants nothing" });
  }
  for (const [apiId, right] of Object.entries(policy.access_rights ?? {})) {
    const { rate = 0, quota_max = 0 } = right.limit ?? {};
    if (!policy.partitions?.per_api && (rate > 0 || quota_max > 0)) {
      const message = "Not applied unless partitions.per_api is on";
      warnings.push({ path: ["access_rights", apiId, "limit"], message });
    }
  }
  return verdict(policy, errors, warnings);
}
