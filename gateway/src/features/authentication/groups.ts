import { METHOD_LABELS, type AuthMethod, type MethodGroup, type MethodKind } from "@postern/schema";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import type { CompileContext } from "../../pipeline/step.ts";
import { accessTokenMethod } from "../oauth-server/access-token.ts";
import { basicMethod } from "./basic/index.ts";
import { certificateMethod } from "./certificate.ts";
import { externalMethod } from "./external/index.ts";
import { jwtMethod } from "./jwt/index.ts";
import {
  after,
  isProof,
  type Admission,
  type Authenticate,
  type CompileMethod,
  type Proof,
} from "./method.ts";
import { signatureMethod } from "./signature/index.ts";
import { tokenMethod } from "./token/index.ts";

const METHODS: Record<MethodKind, CompileMethod> = {
  oauth: accessTokenMethod,
  external: externalMethod,
  basic: basicMethod,
  hmac: signatureMethod,
  jwt: jwtMethod,
  certificate: certificateMethod,
  token: tokenMethod,
};

const NO_PROOFS: readonly Proof[] = [];

export type Decision = Admission | Refusal;
type Decide = (exchange: Exchange) => Decision | Promise<Decision>;

export function isAdmission(decision: Decision): decision is Admission {
  return "proofs" in decision;
}

function alone(methods: AuthMethod[], authenticate: Authenticate): Decide {
  const conclude = (outcome: Proof | Refusal): Decision =>
    isProof(outcome) ? { methods, proofs: [outcome], identity: 0 } : outcome;
  return (exchange) => after(authenticate(exchange, NO_PROOFS), conclude);
}

function allOf({ methods, identity }: MethodGroup, compiled: Authenticate[]): Decide {
  const from = (exchange: Exchange, proofs: readonly Proof[]): Decision | Promise<Decision> => {
    const authenticate = compiled[proofs.length];
    if (!authenticate) return { methods, proofs, identity: methods.indexOf(identity) };
    return after(authenticate(exchange, proofs), (outcome) =>
      isProof(outcome) ? from(exchange, [...proofs, outcome]) : outcome,
    );
  };
  return (exchange) => from(exchange, NO_PROOFS);
}

/** The caller hears of the last alternative, and the operator of all. An outage is never passed off as a bad key. */
function refusalOfAll(groups: readonly MethodGroup[], refusals: readonly Refusal[], last: Refusal): Refusal {
  const outage = refusals.find(({ status }) => status === 503);
  if (outage) return outage;
  const rules = refusals.map(({ rule, message }, index) => {
    const names = groups[index]?.methods.map(({ kind }) => METHOD_LABELS[kind]) ?? [];
    return `${names.join(" and ")}: ${rule ?? message}`;
  });
  // A genuine token that gets no policy is not mended by signing in again.
  const states = refusals.map(({ credential }) => credential);
  const credential = states.includes(undefined)
    ? undefined
    : states.includes("invalid")
      ? "invalid"
      : "missing";
  const event = refusals.find((refusal) => refusal.event)?.event;
  return { ...last, rule: rules.join(". "), credential, event };
}

/** Tries each way in, until one admits the request. */
export function compileGroups(groups: readonly MethodGroup[], context: CompileContext): Decide {
  const compiled = new Map<AuthMethod, Authenticate>();
  const compile = (method: AuthMethod): Authenticate => {
    const authenticate = compiled.get(method) ?? METHODS[method.kind](method, context);
    compiled.set(method, authenticate);
    return authenticate;
  };
  const ways = groups.map((group) =>
    group.methods.length === 1
      ? alone(group.methods, compile(group.identity))
      : allOf(group, group.methods.map(compile)),
  );
  const [first, ...others] = ways;
  if (!first) throw new Error("An API that needs a caller has no method");
  if (others.length === 0) return first;

  const from = (
    exchange: Exchange,
    way: Decide,
    refusals: readonly Refusal[],
  ): Decision | Promise<Decision> =>
    after(way(exchange), (decision) => {
      if (isAdmission(decision)) return decision;
      const all = [...refusals, decision];
      const next = ways[all.length];
      return next ? from(exchange, next, all) : refusalOfAll(groups, all, decision);
    });
  return (exchange) => from(exchange, first, []);
}
