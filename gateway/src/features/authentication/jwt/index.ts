import { TYK, type AuthMethod, type JsonObject } from "@postern/schema";
import type { Caller } from "../../../keys/caller.ts";
import type { Refusal } from "../../../pipeline/refusal.ts";
import { compileReader, withoutBearer } from "../locations.ts";
import { after, type CompileMethod, type MethodContext } from "../method.ts";
import { findKey } from "../stored-key.ts";
import { claimChecks } from "./claims.ts";
import { passed, providerUnavailable, type Fault } from "./examination.ts";
import { compileIdentities, identityIn } from "./identities.ts";
import { firstText, type Jwt } from "./parse.ts";
import { claimNames, compilePolicies, unmergeable } from "./policies.ts";
import { JwtVerifier, type Standing, type Verifier } from "./verifier.ts";

const CLIENT_ID_CLAIMS = ["client_id", "cid", "clientId"];
const MISSING: Refusal = {
  status: 400,
  message: "Authorization field missing",
  flag: "AMF",
  rule: "The call has no token",
  credential: "missing",
  event: "AuthFailure",
};

function refusal({ kind, reason, detail: rule }: Fault): Refusal {
  const credential = "invalid";
  const event = "AuthFailure";
  switch (kind) {
    case "unavailable":
      return providerUnavailable("The keys that verify tokens are unavailable", rule);
    case "algorithm":
      return {
        status: 403,
        message: "Key not authorized: Unexpected signing method",
        flag: "TKI",
        event,
        rule,
        credential,
      };
    case "expired":
    case "claim":
      return {
        status: 401,
        message: `Key not authorized: ${reason}`,
        flag: kind === "expired" ? "TKE" : "TCV",
        rule,
        credential,
      };
    case "identity":
      return { status: 403, message: reason, rule, credential, event };
    case "policy":
      return { status: 403, message: `key not authorized: ${reason}`, rule, event };
    default:
      return { status: 403, message: "Key not authorized", flag: "TKI", rule, credential, event };
  }
}

function standingOfKey(owner: Caller | undefined): Standing {
  if (!owner) return { checks: [] };
  const identity = owner.session.alias || owner.key.subject;
  return {
    caller: owner,
    identity,
    checks: [passed("Identity", `The key ${identity}, with its own rights`)],
  };
}

export function jwtVerifier(method: AuthMethod, context: MethodContext): Verifier {
  const { settings, path } = method;
  const { services } = context;
  const org = context.definition[TYK].info.orgId ?? "";
  const identityClaims = claimNames(settings.subjectClaims, settings.identityBaseField);
  const hasSecretPerKey = !settings.source && !settings.jwksURIs?.length;
  const namesClient = claimNames(settings.basePolicyClaims, settings.policyFieldName).length === 0;
  const assign = compilePolicies(settings, context);
  const callerOf = compileIdentities(method, context);

  function subjectOf({ header: { kid }, claims }: Jwt): string | undefined {
    if (hasSecretPerKey && !settings.skipKid && typeof kid === "string") return kid;
    return identityIn(claims, identityClaims).identity;
  }

  function standingOfClaims(claims: JsonObject, client: Caller | undefined): Standing {
    const { identity, check: named } = identityIn(claims, identityClaims);
    const { policies, check: assigned } = assign(
      claims,
      client?.isWithdrawn(Date.now()) ? undefined : client,
    );
    if (identity === undefined || assigned.fault) return { identity, policies, checks: [named, assigned] };
    const caller = callerOf(identity, claims, {
      apply_policies: policies.map(({ id }) => id),
      oauth_client_id: settings.idpClientIdMappingDisabled
        ? undefined
        : firstText(claims, CLIENT_ID_CLAIMS)?.text,
    });
    const problem = caller.unusable?.rule;
    return { identity, policies, caller, checks: [named, problem ? unmergeable(problem) : assigned] };
  }

  function standing(claims: JsonObject, owner: Caller | undefined): Standing | Promise<Standing> {
    if (hasSecretPerKey) return standingOfKey(owner);
    const name = namesClient ? firstText(claims, [settings.clientBaseField])?.text : undefined;
    if (name === undefined) return standingOfClaims(claims, undefined);
    return after(findKey(name, org, services), (client) => {
      const wasWithdrawn = client?.isWithdrawn(Date.now());
      const isCurrent = (): boolean =>
        client
          ? services.keys.cached(name, org, Date.now()) === client &&
            client.isWithdrawn(Date.now()) === wasWithdrawn
          : services.keys.isUnknown(name, org);
      return { ...standingOfClaims(claims, client), isCurrent };
    });
  }

  return new JwtVerifier(
    {
      settings,
      path,
      keyName: subjectOf,
      claimChecks: (jwt) => claimChecks(jwt.claims, subjectOf(jwt), settings),
      standing,
      refusal,
    },
    context,
  );
}

export const jwtMethod: CompileMethod = (method, context) => {
  const read = compileReader(method.locations);
  const verifier = jwtVerifier(method, context);
  return (exchange) => {
    const presented = read(exchange);
    return presented === undefined ? MISSING : verifier.verify(withoutBearer(presented));
  };
};
