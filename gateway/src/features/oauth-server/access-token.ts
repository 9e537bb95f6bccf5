import { TYK } from "@postern/schema";
import type { Caller } from "../../keys/caller.ts";
import { keyId } from "../../keys/token.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import { compileReader } from "../authentication/locations.ts";
import { after, type Attempt, type CompileMethod } from "../authentication/method.ts";
import { findKey } from "../authentication/stored-key.ts";
import { registryOf } from "./registry.ts";
import { SCOPE_FIELD } from "./site.ts";

const MISSING: Refusal = {
  status: 400,
  message: "Authorization field missing",
  flag: "AMF",
  rule: "The call has no access token, or no word Bearer before it",
  credential: "missing",
  id: "oauth.auth_field_missing",
};
const MALFORMED: Refusal = {
  status: 400,
  message: "Bearer token malformed",
  flag: "IHD",
  rule: "The credential is not of the Bearer kind",
  credential: "invalid",
  id: "oauth.auth_field_malformed",
};
const UNKNOWN: Refusal = {
  status: 403,
  message: "Key not authorised",
  flag: "AKI",
  rule: "No such access token",
  event: "AuthFailure",
  credential: "invalid",
  id: "oauth.key_not_found",
};
const NO_CLIENT: Refusal = {
  status: 403,
  message: "Key not authorised. OAuth client access was revoked",
  flag: "EAD",
  rule: "The key does not belong to a client of this API",
  credential: "invalid",
  id: "oauth.client_deleted",
};

/** The method that checks the tokens which the gateway has issued. */
export const accessTokenMethod: CompileMethod = ({ locations }, { apiId, definition, services }) => {
  const { clients, tokens } = registryOf(services);
  const read = compileReader(locations);
  const org = definition[TYK].info.orgId ?? "";
  const headerName = locations.header?.toLowerCase() ?? "";

  function judge(token: string, caller: Caller | undefined): Attempt {
    if (!caller) return tokens.entry(keyId(token)).then((entry) => (entry?.lostClient ? NO_CLIENT : UNKNOWN));
    const { oauth_client_id: id = "", meta_data: metadata } = caller.key.session;
    return after(clients.find(id), (client) => {
      if (!client?.apiIds.includes(apiId)) return NO_CLIENT;
      const claims = { client_id: id, scope: metadata?.[SCOPE_FIELD] ?? "" };
      return { caller, token, claims, renew: () => check(token) };
    });
  }

  function check(token: string): Attempt {
    return after(findKey(token, org, services), (caller) => judge(token, caller));
  }

  return (exchange) => {
    const presented = read(exchange);
    if (presented === undefined) return MISSING;
    const [, word, token] = /^(\S+) +(\S+)/.exec(presented) ?? [];
    if (word !== undefined && token !== undefined)
      return word.toLowerCase() === "bearer" ? check(token) : MALFORMED;
    // A query parameter or a cookie needs no word before the token.
    return presented === exchange.request.headers[headerName] ? MISSING : check(presented);
  };
};
