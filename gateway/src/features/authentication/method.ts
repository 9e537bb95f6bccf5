import type { AuthMethod, JsonObject } from "@postern/schema";
import type { Caller } from "../../keys/caller.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import type { CompileContext } from "../../pipeline/step.ts";

/** A credential that is genuine. Whether its caller is suspended, expired or granted the API is judged later. */
export interface Proof {
  readonly caller: Caller;
  /** For `$tyk_context.token`. */
  readonly token?: string;
  readonly claims?: JsonObject;
  /** A JWT's own header. */
  readonly header?: JsonObject;
  /** Judges the credential again, for a request that was held. An open stream asks every second, and may wait only for the store. */
  renew(): Attempt;
}

/** A promise only if the method must wait. It may reject with `StoreUnavailable`. */
export type Attempt = Proof | Refusal | Promise<Proof | Refusal>;

/** `earlier` has the proofs of the methods before this one in its group. It changes nothing in the exchange. */
export type Authenticate = (exchange: Exchange, earlier: readonly Proof[]) => Attempt;

export type CompileMethod = (method: AuthMethod, context: CompileContext) => Authenticate;

/** All that is needed to judge a token, with no plan around it. */
export type MethodContext = Pick<CompileContext, "apiId" | "definition" | "services">;

/** How a request got in. */
export interface Admission {
  readonly methods: readonly AuthMethod[];
  /** One for each method. */
  readonly proofs: readonly Proof[];
  /** Which of them gives the caller. */
  readonly identity: number;
}

export function isProof(outcome: Proof | Refusal): outcome is Proof {
  return "caller" in outcome;
}

/** Goes on with a value at once, or with a promise when it has settled. */
export function after<T, Result>(
  value: T | Promise<T>,
  next: (settled: T) => Result | Promise<Result>,
): Result | Promise<Result> {
  return value instanceof Promise ? value.then(next) : next(value);
}
