import { applyPolicies, hasExpired, isObject, keyKinds, own } from "@postern/schema";
import type { KeyDetail, KeyKind, KeyStatus, Limit, QuotaUsage, Session } from "@postern/schema";
import { rightOf } from "../../keys/caller.ts";
import { hintOf, type KeyValue, type StoredKey } from "../../keys/key-records.ts";
import { patternOwner, quotaOf, ratePatternOf } from "../../keys/key-limits.ts";
import type { Limiters } from "../../limits/limiters.ts";
import type { LimitSpec } from "../../limits/spec.ts";
import { expandMetadata } from "../../pipeline/variables.ts";
import type { Runtime } from "../../runtime.ts";

/** Tyk leaves zero and empty fields out of a session. What users stored under their own names stays. */
export function withoutEmptyFields(value: unknown, keepsMembers = false): unknown {
  if (Array.isArray(value)) return value.map((item) => withoutEmptyFields(item));
  if (!isObject(value)) return value;
  const isEmpty = (child: unknown): boolean =>
    !child || (typeof child === "object" && Object.keys(child).length === 0);
  return Object.fromEntries(
    Object.entries(value)
      .map(([name, child]) => [
        name,
        name === "meta_data" ? child : withoutEmptyFields(child, name === "access_rights"),
      ])
      .filter(([, child]) => keepsMembers || !isEmpty(child)),
  );
}

export async function quotaFields(spec: LimitSpec | undefined, limiters: Limiters): Promise<Limit> {
  const usage = spec && (await limiters.quotaUsage(spec));
  return { quota_remaining: usage?.remaining, quota_renews: Math.ceil((usage?.renewsAt ?? 0) / 1000) };
}

/** Whose counters a key uses; undefined if that depends on the request. */
function counterOwner(subject: string, effective: Session): string | undefined {
  const pattern = ratePatternOf(effective);
  if (!pattern) return subject;
  if (pattern.includes("$tyk_context.")) return undefined;
  const expanded = expandMetadata(pattern, effective);
  return expanded === "" ? subject : patternOwner(effective, expanded);
}

/** A key's quotas, each with the APIs that share it. */
export function quotasOf(subject: string, effective: Session): { spec: LimitSpec; apiIds: string[] }[] {
  const owner = counterOwner(subject, effective);
  const apiIds = Object.keys(effective.access_rights ?? {});
  const quotas = new Map<string, { spec: LimitSpec; apiIds: string[] }>();
  for (const apiId of apiIds.length > 0 ? apiIds : [undefined]) {
    const spec = owner === undefined ? undefined : quotaOf(owner, rightOf(effective, apiId ?? "") ?? {});
    if (!spec) continue;
    const quota = quotas.get(spec.id) ?? { spec, apiIds: [] };
    if (apiId !== undefined) quota.apiIds.push(apiId);
    quotas.set(spec.id, quota);
  }
  return [...quotas.values()];
}

function withoutPassword(session: Session): Session {
  return isObject(session.basic_auth_data)
    ? { ...session, basic_auth_data: { ...session.basic_auth_data, password: "" } }
    : session;
}

/**
 * A key as Tyk shows it: policies applied, quotas live. Rights that are the key's own are shown as stored,
 * since a script that writes this back must not turn a key-wide limit into one for each API.
 */
export async function tykView(
  { subject, session }: Pick<KeyValue, "subject" | "session">,
  runtime: Runtime,
): Promise<unknown> {
  const merged = applyPolicies(session, (id) => runtime.policies.get(id));
  if (!merged.ok) return withoutEmptyFields(withoutPassword(session));
  const effective = merged.session;
  const quotas = await Promise.all(
    quotasOf(subject, effective).map(async ({ spec, apiIds }) => ({
      apiIds,
      live: await quotaFields(spec, runtime.services.limiters),
    })),
  );
  const rights = Object.entries(effective.access_rights ?? {}).map(([apiId, right]) => {
    const shown =
      (merged.sources[apiId]?.access.includes(null) && own(session.access_rights, apiId)) || right;
    const live = quotas.find(({ apiIds }) => apiIds.includes(apiId))?.live;
    return [
      apiId,
      shown.limit?.quota_max ? { ...shown, limit: { ...shown.limit, ...live } } : shown,
    ] as const;
  });
  const keyWide =
    quotas.length === 1
      ? quotas[0]
      : quotas.find(({ apiIds: [id = ""] }) => !effective.access_rights?.[id]?.allowance_scope);
  const live = effective.quota_max ? keyWide?.live : undefined;
  const view = {
    ...effective,
    quota_remaining: live?.quota_remaining,
    quota_renews: live?.quota_renews,
    access_rights: Object.fromEntries(rights),
  };
  return withoutEmptyFields(withoutPassword(view));
}

function statusOf(session: Session): KeyStatus {
  if (session.is_inactive) return "suspended";
  return hasExpired(session, Date.now()) ? "expired" : "active";
}

export async function detailView(
  key: StoredKey,
  { policies, keyRecords, services: { limiters } }: Runtime,
): Promise<KeyDetail> {
  const { id, subject, version, session, previousId } = key;
  const previous = previousId === undefined ? undefined : await keyRecords.get(previousId);
  const merged = applyPolicies(session, (policyId) => policies.get(policyId));
  const isHeldByPolicy = merged.ok && merged.session.is_inactive && !session.is_inactive;
  const quotas = await Promise.all(
    (merged.ok ? quotasOf(subject, merged.session) : []).map(
      async ({ spec, apiIds }): Promise<QuotaUsage> => ({
        apiIds,
        max: spec.limit,
        ...(await limiters.quotaUsage(spec)),
      }),
    ),
  );
  return {
    id,
    subject,
    hint: hintOf(subject),
    version,
    status: statusOf(session),
    kinds: [...new Set<KeyKind>([...keyKinds(session), ...(key.staysToken ? (["token"] as const) : [])])],
    username: key.username,
    problem: merged.ok ? (isHeldByPolicy ? "one of its policies is suspended" : undefined) : merged.reason,
    session: withoutPassword(session),
    quotas,
    previousValidUntil: previous?.id === id ? previous.goneAt : undefined,
  };
}
