import type { Dispatcher } from "undici";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Compile } from "../../pipeline/step.ts";
import type { Relay } from "../../proxy/relay.ts";
import { credentialsOf, type Credentials, type Outgoing } from "./credentials.ts";

const SAFE_METHODS = new Set(["GET", "HEAD", "OPTIONS"]);
const READING_CALLS =
  /^(initialize|ping|server\/discover|(tools|prompts|resources|resources\/templates)\/list|resources\/read|prompts\/get)$/;
const DISCARDED = new Error("The token was refused");

export function outgoingOf({ loopTo, upstreamMethod, upstreamHeaders, body }: Exchange): Outgoing {
  return { method: loopTo?.method ?? upstreamMethod, headers: upstreamHeaders, body };
}

/** A 401 does not prove that nothing was done, so only what cannot change anything qualifies. */
function isSafeToRepeat({ message, method, upstreamMethod, loopTo }: Exchange, body: unknown): boolean {
  if (loopTo) return false;
  if (message) return READING_CALLS.test(message.method);
  return (
    SAFE_METHODS.has(method) && SAFE_METHODS.has(upstreamMethod) && (body === null || Buffer.isBuffer(body))
  );
}

/** Stands before the relay, and on a 401 keeps the answer from it and has the request sent once more. */
function firstAttempt(
  exchange: Exchange,
  credentials: Credentials,
  relay: Relay,
  resend: () => void,
): Dispatcher.DispatchHandler {
  let abort: (error: Error) => void;
  let isDiscarded = false;
  async function renew(): Promise<void> {
    const refusal = await credentials.add(exchange, outgoingOf(exchange));
    if (refusal) relay.fail(refusal);
    else if (!exchange.isClosed && !exchange.response.writableEnded) resend();
  }
  return {
    onConnect(given) {
      abort = given;
      relay.onConnect(given);
    },
    onHeaders(status, raw, resume) {
      if (status !== 401 || !credentials.refuseToken(exchange)) return relay.onHeaders(status, raw, resume);
      isDiscarded = true;
      abort(DISCARDED);
      const detail = "The upstream answered 401, and this request is safe to repeat";
      exchange.trial?.steps.splice(-1, 0, { name: "Renew the token", decision: "passed", detail });
      renew().catch((error: Error) => relay.onError(error));
      return true;
    },
    onUpgrade: (status, raw, socket) => relay.onUpgrade(status, raw, socket),
    onData: (chunk) => isDiscarded || relay.onData(chunk),
    onComplete() {
      if (!isDiscarded) relay.onComplete();
    },
    onError(error) {
      if (!isDiscarded) relay.onError(error);
    },
  };
}

type Send = (
  exchange: Exchange,
  dispatcher: Dispatcher,
  options: Dispatcher.DispatchOptions,
  relay: Relay,
) => void;

/** How an API whose upstream takes a token sends a request. */
export const sendWithToken: Compile<Send> = (context) => {
  const credentials = credentialsOf(context);
  if (!credentials?.methods.oauth) return undefined;
  return (exchange, dispatcher, options, relay) => {
    const resend = (): void => void dispatcher.dispatch(options, relay);
    if (isSafeToRepeat(exchange, options.body))
      dispatcher.dispatch(options, firstAttempt(exchange, credentials, relay, resend));
    else resend();
  };
};
