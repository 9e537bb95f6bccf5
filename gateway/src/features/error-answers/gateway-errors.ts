import type { GatewayConfig } from "@postern/schema";
import { rpcError } from "../../mcp/errors.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import { answersInRpc } from "../../pipeline/render-refusal.ts";
import type { Compile, LocalAnswer } from "../../pipeline/step.ts";
import { errorBody, formatFor, type ErrorBody } from "./bodies.ts";
import { compileOverrides } from "./overrides.ts";
import { loadErrorTemplates } from "./templates.ts";

/** Gives nothing for a refusal that keeps its usual form. */
type RefusalAnswer = (exchange: Exchange, refusal: Refusal) => LocalAnswer | undefined;

/** `override_messages`. A key that exists and cannot be used is told apart only if the operator asks for that. */
function reworded(
  refusal: Refusal,
  { caller }: Exchange,
  { override_messages: messages }: GatewayConfig,
): Refusal {
  const { id } = refusal;
  const isBadKey = id === "auth.key_not_found" && caller !== undefined;
  const override = (isBadKey ? messages["auth.key_is_invalid"] : undefined) ?? (id && messages[id]);
  if (!override) return refusal;
  return {
    ...refusal,
    status: override.code || refusal.status,
    message: override.message || refusal.message,
  };
}

function answerOf(status: number, { contentType, body }: ErrorBody, { headers = [] }: Refusal): LocalAnswer {
  return { status, headers: ["content-type", contentType, ...headers], body };
}

export const refusalAnswer: Compile<RefusalAnswer> = (context) => {
  const { config, log } = context.services;
  const templates = loadErrorTemplates(context.services);
  const overrides = compileOverrides(context);
  if (!templates && overrides.length === 0 && Object.keys(config.override_messages).length === 0)
    return undefined;

  return (exchange, original) => {
    const refusal = reworded(original, exchange, config);
    if (answersInRpc(exchange, refusal)) {
      const body = Buffer.from(rpcError(exchange, refusal));
      return answerOf(refusal.status, { contentType: "application/json", body }, refusal);
    }
    const override = overrides.find((candidate) => candidate.fitsRefusal(refusal));
    if (!override && refusal.plainText) return undefined;
    const status = override?.status ?? refusal.status;
    const format = formatFor(exchange.request);
    const template = override?.templateFor?.(format) ?? templates?.(status, format);
    const facts = {
      status,
      message: override?.message ?? refusal.message,
      invalidParams:
        refusal.flag === "BIV" ? refusal.message.replace(/^request validation error: /, "") : undefined,
    };
    const answer = answerOf(status, errorBody(exchange.request, template, facts, log), refusal);
    override?.setHeaders(answer.headers);
    return answer;
  };
};
