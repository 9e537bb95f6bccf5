import { randomUUID } from "node:crypto";
import { own, type JsonObject } from "@postern/schema";
import { claimAt } from "../features/authentication/jwt/parse.ts";
import { cookiesOf } from "../http/credentials.ts";
import type { Limiter } from "../limits/limiter.ts";
import { decodedPath } from "../routing/request-path.ts";
import type { Exchange } from "./exchange.ts";

type Variable = (exchange: Exchange) => unknown;

const underscored = (name: string): string => name.replaceAll("-", "_");
const canonical = (name: string): string => name.replace(/(^|-)[a-z]/g, (start) => start.toUpperCase());

/** Header text is bytes. Reading it as UTF-8 lets it be written out unchanged. */
export function headerText(value: string | string[] | undefined): string {
  return Buffer.from(String(value ?? ""), "latin1").toString();
}

/** The query, and the fields of a form if some step has read the body. */
function requestData({ query, body, request }: Exchange): Map<string, string[]> {
  const isForm = request.headers["content-type"]?.startsWith("application/x-www-form-urlencoded");
  const data = new Map<string, string[]>();
  for (const [name, value] of new URLSearchParams(isForm && body ? `${body.toString()}&${query}` : query)) {
    if (!data.get(name)?.push(value)) data.set(name, [value]);
  }
  return data;
}

function limitVariables(
  prefix: string,
  limiterOf: (exchange: Exchange) => Limiter | undefined,
): Record<string, Variable> {
  return {
    [`${prefix}_limit`]: (exchange) => limiterOf(exchange)?.limit,
    [`${prefix}_remaining`]: (exchange) => limiterOf(exchange)?.remaining,
    [`${prefix}_reset`]: (exchange) =>
      limiterOf(exchange) && Math.ceil((limiterOf(exchange)?.resetAt ?? 0) / 1000),
  };
}

const CONTEXT: Record<string, Variable> = {
  request_id: (exchange) => (exchange.requestId ??= randomUUID()),
  path: ({ path }) => decodedPath(path),
  path_parts: ({ path }) => decodedPath(path).split("/"),
  remote_addr: ({ client }) => client.ip,
  request_data: (exchange) =>
    Array.from(requestData(exchange), ([name, values]) => `${name}:${values.join()}`).join(";"),
  token: ({ token, access }) => access && token,
  tyk_trace_id: ({ trace }) => trace?.traceId,
  mcp_method: ({ message }) => message?.method,
  mcp_primitive_type: ({ message }) => message?.primitive?.type,
  mcp_primitive_name: ({ message }) => message?.primitive?.name,
  ...limitVariables("rate_limit", ({ rateLimiter }) => rateLimiter),
  ...limitVariables("quota", ({ quota }) => quota),
};

const CLAIM_PREFIX = "jwt_claims_";

/** A verified token's claims, over the fields of its header. */
function tokenFields({ claims, admission }: Exchange): JsonObject {
  return { ...(claims && admission?.proofs.find((proof) => proof.claims === claims)?.header), ...claims };
}

export function contextVariable(name: string): Variable {
  if (name.startsWith(CLAIM_PREFIX))
    return (exchange) => claimAt(tokenFields(exchange), name.slice(CLAIM_PREFIX.length));
  const [, source, field = ""] = /^(headers|cookies|request_data)_(.+)$/.exec(name) ?? [];
  if (source === "headers") {
    const header = field.toLowerCase().replaceAll("_", "-");
    return ({ request }) =>
      own(request.headers, header) === undefined ? undefined : headerText(request.headers[header]);
  }
  if (source === "cookies") {
    return ({ request }) =>
      cookiesOf(request.headers.cookie).find(([cookie]) => underscored(cookie) === underscored(field))?.[1];
  }
  if (source === "request_data") return (exchange) => requestData(exchange).get(field);
  return own(CONTEXT, name) ?? (() => undefined);
}

/** Every context variable, with lists and maps as they are: the `_tyk_context` of templates and jq. */
export function allContextVariables(exchange: Exchange): Record<string, unknown> {
  // A header with `_` in its name must not be able to pose as the one with `-`.
  const headers = Object.entries(exchange.request.headers).filter(([name]) => !name.includes("_"));
  const data = [...requestData(exchange)];
  const entries: [string, unknown][] = [
    ...Object.entries(CONTEXT).map(([name, variable]): [string, unknown] => [name, variable(exchange)]),
    ["request_data", Object.fromEntries(data)],
    ["headers", Object.fromEntries(headers.map(([name, value]) => [canonical(name), [headerText(value)]]))],
    ...data.map(([name, values]): [string, unknown] => [`request_data_${name}`, values]),
    ...headers.map(([name, value]): [string, unknown] => [
      `headers_${underscored(canonical(name))}`,
      headerText(value),
    ]),
    ...cookiesOf(exchange.request.headers.cookie).map(([name, value]): [string, unknown] => [
      `cookies_${underscored(name)}`,
      value,
    ]),
    ...Object.entries(tokenFields(exchange)).map(([name, value]): [string, unknown] => [
      CLAIM_PREFIX + name,
      value,
    ]),
    ...(exchange.variables ?? []),
  ];
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}
