import { hash } from "node:crypto";
import { bearerMethods, TYK, type AuthMethod, type JsonObject, type Session } from "@postern/schema";
import { BoundedMap } from "../../../bounded-map.ts";
import type { Caller } from "../../../keys/caller.ts";
import { buildToken } from "../../../keys/token.ts";
import type { MethodContext } from "../method.ts";
import { failed, passed, type Check } from "./examination.ts";
import { firstText } from "./parse.ts";

const CAPACITY = 10_000;
const MAX_ALIAS_LENGTH = 256;

export function identityIn(
  claims: JsonObject,
  names: readonly (string | undefined)[],
): { identity?: string; check: Check } {
  const tried = [...new Set([...names, "sub"].flatMap((name) => name || []))];
  const found = firstText(claims, tried);
  if (found) return { identity: found.text, check: passed("Identity", `${found.text}, from ${found.claim}`) };
  const detail = `No claim names the caller. Tried: ${tried.join(", ")}`;
  return { check: failed("Identity", "identity", detail, "no suitable claims for user ID were found") };
}

export type CallerOf = (identity: string, claims: JsonObject, rights: Session) => Caller;

/**
 * The bearer of a token has no record in the store. Its counters, MCP sessions and cached answers go by its
 * organisation, issuer and identity, so they last from one token to the next.
 */
export function compileIdentities(
  method: AuthMethod,
  { definition, services: { keys, config } }: MethodContext,
): CallerOf {
  // Where an API has several providers, one that may state any issuer must not speak for another's users.
  const providers = bearerMethods(definition).filter(({ kind }) => kind !== "oauth");
  const scheme = providers.length > 1 && !method.settings.allowedIssuers?.length ? method.name : "";
  const org = definition[TYK].info.orgId ?? "";
  const callers = new BoundedMap<string, Caller>(CAPACITY);
  let policyEdition = keys.policyEdition;
  return (identity, { iss }, rights) => {
    if (policyEdition !== keys.policyEdition) callers.clear();
    policyEdition = keys.policyEdition;
    const subject = `id:${hash("sha256", JSON.stringify([org, scheme, iss, identity])).slice(0, 24)}`;
    const name = subject + JSON.stringify(rights);
    const caller =
      callers.get(name) ??
      keys.standIn(subject, {
        ...rights,
        org_id: org,
        alias: identity.slice(0, MAX_ALIAS_LENGTH).toWellFormed(),
        meta_data: { TykJWTSessionID: buildToken(org, hash("md5", identity), config.hash_key_function) },
      });
    callers.set(name, caller);
    return caller;
  };
}
