import { isKeyless, methodGroups } from "@postern/schema";
import { StoreUnavailable } from "@postern/store";
import type { Exchange } from "../../pipeline/exchange.ts";
import { BODY_TOO_LARGE, STORE_UNAVAILABLE, type Refusal } from "../../pipeline/refusal.ts";
import type { Compile, Step, Verdict } from "../../pipeline/step.ts";
import { admit, admitCaller, readmit, turnAway } from "./admission.ts";
import { compileGroups, isAdmission, type Decision } from "./groups.ts";
import { compileLoopOrigin, readersOf } from "./loops.ts";
import { NO_TOKEN } from "./token/index.ts";
import { withTrust } from "./trust.ts";

export { stripKey } from "./strip.ts";

const FRESH_MS = 100;

/** Why the request has no good credentials, if it has none. */
export function lackOfKey({ access, keyRefusal }: Exchange): Refusal | undefined {
  return access ? undefined : (keyRefusal ?? NO_TOKEN);
}

/** An outage is noted like any other lack of a caller, since the request may turn out to need none. */
function unlessStoreFails(exchange: Exchange, deciding: Promise<unknown>): Promise<undefined> {
  return deciding.then(
    () => undefined,
    (error: unknown) => {
      if (!(error instanceof StoreUnavailable)) throw error;
      return turnAway(exchange, STORE_UNAVAILABLE);
    },
  );
}

/** Finds out who is calling, and refuses nothing: `requireKey` does that, once it is known whether anyone must be. */
export const identifyCaller: Compile<Step> = (context) => {
  const { services } = context;
  const groups = methodGroups(context.definition);
  if (groups.length === 0) return undefined;
  const decide = compileGroups(groups, context);
  const readers = readersOf(groups);
  const methods = groups.flatMap((group) => group.methods);
  const readsBody = methods.some(({ settings }) => settings.extractCredentialsFromBody?.enabled);
  const originOf = compileLoopOrigin(groups, context.definition, readsBody);
  const looksElsewhere = readsBody || methods.some(({ kind }) => kind === "certificate");

  const act = (exchange: Exchange, decision: Decision, now: number): undefined =>
    isAdmission(decision) ? admit(exchange, decision, services, now) : turnAway(exchange, decision);

  async function actLater(exchange: Exchange, deciding: Promise<Decision>): Promise<Refusal | undefined> {
    await unlessStoreFails(
      exchange,
      deciding.then((decision) => act(exchange, decision, Date.now())),
    );
    // Part of a body that proved too large is gone, so the request cannot go on, whoever sent it.
    return readsBody && !exchange.body && exchange.request.readableDidRead ? BODY_TOO_LARGE : undefined;
  }

  function run(exchange: Exchange): Verdict | Promise<Verdict> {
    if (exchange.trial?.caller) return admitCaller(exchange, exchange.trial.caller);
    const origin = exchange.loop && originOf(exchange);
    const from = origin?.from ?? exchange;
    if (origin?.keepsCaller) {
      if (from.admission) return admit(exchange, from.admission, services, exchange.arrivedAt);
      if (from.caller) return admitCaller(exchange, from.caller);
    }
    // Keys and policies in memory count only while revocations are heard of. With no credential, neither matters.
    const mustWait = !services.follower.isTrusted() && (looksElsewhere || readers.some((read) => read(from)));
    const decision = mustWait ? services.follower.ensureTrusted().then(() => decide(from)) : decide(from);
    return decision instanceof Promise
      ? actLater(exchange, decision)
      : act(exchange, decision, exchange.arrivedAt);
  }

  return withTrust({ name: "Identify the caller", run }, groups);
};

export const requireKey: Compile<Step> = ({ definition }) => {
  if (isKeyless(definition)) return undefined;
  return {
    name: "Authentication",
    run(exchange) {
      for (const level of exchange.levels) if (level.ignoresAuthentication) return undefined;
      exchange.usesKey = exchange.access !== undefined;
      return lackOfKey(exchange);
    },
  };
};

/** A request can be held for minutes, by a slow body or a throttle, and its key be revoked meanwhile. */
export const confirmKey: Compile<Step> = ({ definition, services }) => {
  if (isKeyless(definition)) return undefined;
  return {
    name: "The key is still good",
    needsKey: true,
    run(exchange) {
      if (!exchange.admission || Date.now() - exchange.arrivedAt < FRESH_MS) return undefined;
      const confirming = services.follower.ensureTrusted().then(() => readmit(exchange, services));
      return unlessStoreFails(exchange, confirming).then(() => lackOfKey(exchange));
    },
  };
};
