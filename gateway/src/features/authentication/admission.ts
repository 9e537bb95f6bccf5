import type { Caller } from "../../keys/caller.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import type { Services } from "../../services.ts";
import { bindingRefusal } from "./certificate.ts";
import { after, isProof, type Admission, type Proof } from "./method.ts";
import { retireToken } from "./public-id.ts";

function settle(exchange: Exchange, caller: Caller | undefined, refusal: Refusal | undefined): undefined {
  exchange.caller = caller;
  exchange.keyRefusal = refusal;
  exchange.access = refusal ? undefined : caller?.accessTo(exchange.plan.id);
}

function showsKeyId({ methods, proofs }: Admission, proof: Proof): boolean {
  const kind = methods[proofs.indexOf(proof)]?.kind;
  return kind === "hmac" || kind === "jwt";
}

/** For Try it, whose caller shows no credential. */
export function admitCaller(exchange: Exchange, caller: Caller): undefined {
  return settle(exchange, caller, caller.refusalFor(exchange.plan, exchange.arrivedAt));
}

/** Each credential of the group must be good for this API, though only one gives the caller its rights. */
export function admit(exchange: Exchange, admission: Admission, services: Services, now: number): undefined {
  const { proofs, identity } = admission;
  let refusal: Refusal | undefined;
  let claims = proofs[identity]?.claims;
  for (const proof of proofs) {
    refusal ??=
      bindingRefusal(exchange, proof.caller, services) ?? proof.caller.refusalFor(exchange.plan, now);
    claims ??= proof.claims;
    if (proof.caller.key.staysToken && showsKeyId(admission, proof)) retireToken(proof.caller, services);
  }
  exchange.admission = admission;
  exchange.token = proofs[identity]?.token;
  exchange.claims = refusal ? undefined : claims;
  return settle(exchange, proofs[identity]?.caller, refusal);
}

export function turnAway(exchange: Exchange, refusal: Refusal): undefined {
  exchange.claims = undefined;
  return settle(exchange, exchange.caller, refusal);
}

/** Judges the credentials of a request again, and gives it their present rights. Says why, if they are no good now. */
export function readmit(
  exchange: Exchange,
  services: Services,
): Refusal | undefined | Promise<Refusal | undefined> {
  const { admission } = exchange;
  if (!admission) return undefined;
  const attempts = admission.proofs.map((proof) => proof.renew());
  const settled = attempts.filter((attempt): attempt is Proof | Refusal => !(attempt instanceof Promise));
  const all =
    settled.length === attempts.length
      ? settled
      : Promise.all(attempts.map((attempt) => Promise.resolve(attempt)));
  return after(all, (outcomes) => {
    const refusal = outcomes.find((outcome): outcome is Refusal => !isProof(outcome));
    if (refusal) turnAway(exchange, refusal);
    else admit(exchange, { ...admission, proofs: outcomes.filter(isProof) }, services, Date.now());
    return exchange.keyRefusal;
  });
}
