import type { IncomingMessage, ServerResponse } from "node:http";
import type { GatewayConfig } from "@postern/schema";
import { withChallenge } from "../features/protected-resource/challenge.ts";
import { headerValue, type HeaderList } from "../http/header-list.ts";
import { addLimitHeaders } from "../limits/headers.ts";
import { rpcError } from "../mcp/errors.ts";
import type { Exchange } from "./exchange.ts";
import type { Refusal } from "./refusal.ts";
import type { LocalAnswer } from "./step.ts";

const XML_TYPES = /^(application\/xml|text\/xml|application\/soap\+xml)/i;

type Rendered = [contentType: string, body: string];

/** A request in XML gets its error in the same type. */
export function xmlTypeOf(request: IncomingMessage): string | undefined {
  return XML_TYPES.exec(request.headers["content-type"] ?? "")?.[1]?.toLowerCase();
}

export function plainError(
  request: IncomingMessage,
  message: string,
  details?: Refusal["details"],
): Rendered {
  const xmlType = xmlTypeOf(request);
  if (!xmlType) return ["application/json", JSON.stringify({ error: message, ...details }, null, 4)];
  const text = message.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
  return [xmlType, `<?xml version = "1.0" encoding = "UTF-8"?>\n<error>${text}</error>`];
}

export function answersInRpc({ plan, method }: Exchange, { plainText }: Refusal): boolean {
  return plan.kind === "mcp" && method === "POST" && !plainText;
}

function renderPlain(request: IncomingMessage, { message, details, plainText }: Refusal): Rendered {
  return plainText ? ["text/plain; charset=utf-8", message] : plainError(request, message, details);
}

function answerOf({ status, headers = [] }: Refusal, [type, body]: Rendered): LocalAnswer {
  return { status, headers: ["content-type", type, ...headers], body: Buffer.from(body) };
}

function send(response: ServerResponse, { status, headers, body }: LocalAnswer, isSigned: boolean): void {
  // An override can choose a status that has no body.
  const hasBody = status !== 204 && status !== 304;
  if (hasBody) headers.push("content-length", String(body.length));
  if (isSigned && headerValue(headers, "x-generator") === undefined) headers.push("x-generator", "tyk.io");
  // Nothing will read the rest of a body that was being passed on, so the connection cannot be used again.
  if (response.req.destroyed && !response.req.complete) headers.push("connection", "close");
  response.writeHead(status, headers).end(hasBody ? body : undefined);
}

/** For a request that belongs to no API. It learns nothing of what answers here. */
export function refuseRequest(response: ServerResponse, refusal: Refusal): void {
  send(response, answerOf(refusal, renderPlain(response.req, refusal)), false);
}

function usualAnswer(exchange: Exchange, refusal: Refusal): LocalAnswer {
  return answerOf(
    refusal,
    answersInRpc(exchange, refusal)
      ? ["application/json", rpcError(exchange, refusal)]
      : renderPlain(exchange.request, refusal),
  );
}

/** Adds the headers that every answer carries. A second value, as of an allowed origin, would void the first. */
function addStandingHeaders(headers: HeaderList, standing: HeaderList): void {
  const own = [...headers];
  for (let index = 0; index < standing.length; index += 2) {
    const name = standing[index] ?? "";
    if (name === "vary" || headerValue(own, name) === undefined)
      headers.push(name, standing[index + 1] ?? "");
  }
}

/**
 * Ends an exchange with a refusal: as JSON-RPC to an MCP message, else as JSON, XML or text, unless an error
 * template or override gives it another form.
 */
export function refuseExchange(exchange: Exchange, cause: Refusal, config: GatewayConfig): void {
  const { plan, response } = exchange;
  const refusal = withChallenge(exchange, cause);
  exchange.refusal = refusal;
  exchange.outcome ??= "refused";
  if (response.headersSent) return void response.destroy();
  const standing = [...(exchange.replyHeaders ?? [])];
  if (exchange.rateLimiter && config.rate_limit_response_headers === "rate_limits") {
    addLimitHeaders(standing, exchange.rateLimiter);
  }
  const answer = plan.answerRefusal?.(exchange, refusal) ?? usualAnswer(exchange, refusal);
  // The record shows the status that the client saw, with the flag and rule of the cause.
  if (answer.status !== refusal.status) exchange.refusal = { ...refusal, status: answer.status };
  addStandingHeaders(answer.headers, standing);
  send(response, answer, !config.hide_generator_header);
}
