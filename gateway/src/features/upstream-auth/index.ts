import { upstreamCredentialHeaders } from "@postern/schema";
import { removeHeader } from "../../http/header-list.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import { isRefusal, wholeBody } from "../../pipeline/request-body.ts";
import type { Compile, ReplyStep, Step, Verdict } from "../../pipeline/step.ts";
import { credentialsOf } from "./credentials.ts";
import { compileTrust } from "./destinations.ts";
import { withSecrets } from "./hide.ts";
import { outgoingOf } from "./resend.ts";
import type { Token } from "./token-source.ts";

function blamingUpstream(exchange: Exchange, refusal: Refusal | undefined): Refusal | undefined {
  if (refusal) exchange.outcome = "upstream_error";
  return refusal;
}

/** Turns the `extraMetadata` of the token response into context variables. */
export const tokenVariables: Compile<Step> = (context) => {
  const credentials = credentialsOf(context);
  if (!credentials?.methods.oauth?.grant.extraMetadata?.length) return undefined;
  function publish(exchange: Exchange, token: Token | Refusal | undefined): Refusal | undefined {
    if (!token || "status" in token) return blamingUpstream(exchange, token);
    exchange.variables = new Map([...(exchange.variables ?? []), ...Object.entries(token.metadata)]);
    return undefined;
  }
  return {
    name: "Get the upstream's token",
    run(exchange) {
      const token = credentials.token();
      return token instanceof Promise
        ? token.then((settled) => publish(exchange, settled))
        : publish(exchange, token);
    },
  };
};

/** Runs after every transform and rewrite, so that none can read a credential and none voids the signature. */
export const addCredentials: Compile<Step> = (context) => {
  const credentials = credentialsOf(context);
  if (!credentials) return undefined;
  const isTrusted = compileTrust(context, credentials.methods.oauth?.grant.extraMetadata ?? []);
  const add = (exchange: Exchange): Verdict | Promise<Verdict> => {
    const added = credentials.add(exchange, outgoingOf(exchange));
    return added instanceof Promise
      ? added.then((refusal) => blamingUpstream(exchange, refusal))
      : blamingUpstream(exchange, added);
  };
  const step: Step = {
    name: "Upstream credentials",
    run(exchange) {
      // A loop to this same API gets them on its next pass.
      if (exchange.localAnswer || exchange.loopTo?.api === "self") return undefined;
      // The answer to a TRACE is the request, headers and all.
      if (!isTrusted(exchange) || outgoingOf(exchange).method === "TRACE") {
        credentials.clear(exchange.upstreamHeaders);
        const detail = "They are not sent to a host that the caller chose, nor with a TRACE";
        exchange.trial?.steps.push({ name: "Withhold the credentials", decision: "passed", detail });
        return undefined;
      }
      if (!credentials.signer?.needsBody || context.kind === "mcp") return add(exchange);
      return wholeBody(exchange, context.services.config).then((body) =>
        isRefusal(body) ? body : add(exchange),
      );
    },
  };
  return withSecrets(step, credentials);
};

export const noteRefusedToken: Compile<ReplyStep> = (context) => {
  const credentials = credentialsOf(context);
  if (!credentials) return undefined;
  const answersChallenges = upstreamCredentialHeaders(context.definition).includes("authorization");
  return (exchange, { status, headers }) => {
    if (status !== 401 || exchange.localAnswer || exchange.loopTo?.api === "self") return undefined;
    credentials.refuseToken(exchange);
    // The challenge is for the gateway. A client that took it up would sign in to no effect.
    if (answersChallenges) removeHeader(headers, "www-authenticate");
    return undefined;
  };
};
