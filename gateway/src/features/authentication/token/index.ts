import { TYK } from "@postern/schema";
import { unknownKey, type Caller } from "../../../keys/caller.ts";
import type { Exchange } from "../../../pipeline/exchange.ts";
import type { Refusal } from "../../../pipeline/refusal.ts";
import { compileReader, withoutBearer } from "../locations.ts";
import type { CompileMethod, Proof } from "../method.ts";
import { findKey, KeyProof, type KeyLookup } from "../stored-key.ts";
import { compileMashery } from "./mashery.ts";

export const NO_TOKEN: Refusal = {
  status: 401,
  message: "Authorization field missing",
  flag: "AMF",
  rule: "The call has no key",
  credential: "missing",
  id: "auth.auth_field_missing",
};
const UNKNOWN = unknownKey("No such key");
const OTHER_KIND = unknownKey(
  "The key is for another method of authentication, and cannot be used as a token",
);

export const tokenMethod: CompileMethod = (method, context) => {
  const { services } = context;
  const read = compileReader(method.locations);
  const checkSignature = compileMashery(method.settings, context);
  const minLength = services.config.min_token_length || 3;
  const lookup: KeyLookup = {
    org: context.definition[TYK].info.orgId ?? "",
    services,
    holds: ({ isToken }) => isToken,
    revoked: unknownKey("The key was revoked"),
  };
  const lookupOfProved: KeyLookup = { ...lookup, holds: () => true };

  function prove(
    exchange: Exchange,
    earlier: readonly Proof[],
    token: string,
    caller?: Caller,
  ): Proof | Refusal {
    if (!caller) return UNKNOWN;
    // The name of a key of another kind is no secret. It counts only if this request has proved that very key.
    const isProved = earlier.some((proof) => proof.caller.key.subject === caller.key.subject);
    if (!caller.isToken && !isProved) return OTHER_KIND;
    return (
      checkSignature?.(exchange, token, caller) ??
      new KeyProof(caller, token, isProved ? lookupOfProved : lookup)
    );
  }

  return (exchange, earlier) => {
    const presented = read(exchange);
    if (presented === undefined) return NO_TOKEN;
    const token = withoutBearer(presented);
    if (token.length < minLength) return UNKNOWN;
    const found = findKey(token, lookup.org, services, exchange.arrivedAt);
    return found instanceof Promise
      ? found.then((caller) => prove(exchange, earlier, token, caller))
      : prove(exchange, earlier, token, found);
  };
};
