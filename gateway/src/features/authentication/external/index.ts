import type { AuthMethod, JsonObject } from "@postern/schema";
import type { Refusal } from "../../../pipeline/refusal.ts";
import { providerUnavailable, type Fault } from "../jwt/examination.ts";
import { compileIdentities, identityIn } from "../jwt/identities.ts";
import { JwtVerifier, type Standing, type Verifier } from "../jwt/verifier.ts";
import { compileReader, withoutBearer } from "../locations.ts";
import type { CompileMethod, MethodContext } from "../method.ts";
import { Introspector } from "./introspector.ts";

const MISSING: Refusal = {
  status: 400,
  message: "authorization field missing",
  flag: "AMF",
  rule: "The call has no token",
  credential: "missing",
};

const UNVERIFIED: Partial<Record<Fault["kind"], string>> = {
  malformed: "token is malformed",
  algorithm: "Unexpected signing method",
  signature: "signature is invalid",
};

function refusal({ kind, reason, detail: rule }: Fault, prefix = ""): Refusal {
  if (kind === "unavailable")
    return providerUnavailable("error happened during the access token validation", rule);
  const unverified = UNVERIFIED[kind];
  const message = unverified ? `token verification failed: ${unverified}` : prefix + reason;
  return { status: 401, message, flag: kind === "expired" ? "TKE" : "TKI", rule, credential: "invalid" };
}

/** Whoever the provider vouches for may use the whole API. The definition's own rules and limits still hold. */
export function externalVerifier(method: AuthMethod, context: MethodContext): Verifier {
  const { settings, path } = method;
  const { jwt, introspection = { enabled: true } } = settings.providers?.[0] ?? {};
  const { identityBaseField } = jwt?.enabled ? jwt : introspection;
  const callerOf = compileIdentities(method, context);
  const rights = { access_rights: { [context.apiId]: {} } };

  function standing(claims: JsonObject): Standing {
    // A token that a client got for itself often has no subject.
    const { identity, check } = identityIn(claims, [identityBaseField, "sub", "client_id"]);
    return {
      identity,
      checks: [check],
      caller: identity === undefined ? undefined : callerOf(identity, claims, rights),
    };
  }

  if (!jwt?.enabled) return new Introspector(introspection, { standing, refusal }, context.services);
  return new JwtVerifier(
    {
      settings: jwt,
      path: [...path, "providers", 0, "jwt"],
      standing,
      refusal: (fault) => refusal(fault, "key not authorized: "),
    },
    context,
  );
}

export const externalMethod: CompileMethod = (method, context) => {
  const read = compileReader(method.locations);
  const verifier = externalVerifier(method, context);
  return (exchange) => {
    const presented = read(exchange);
    return presented === undefined ? MISSING : verifier.verify(withoutBearer(presented));
  };
};
