import type { TrafficRecord } from "@postern/schema";
import { connectionOf } from "../certificates/client-certificate.ts";
import { rpcErrorCode } from "../mcp/errors.ts";
import type { Exchange } from "../pipeline/exchange.ts";

const MAX_TEXT = 512;
const CLIENT_LEFT = 499;
const SHOWN_CHARACTERS = 4;
const NO_TAGS: readonly string[] = [];
// What follows the colon in these may quote a body, which is never recorded.
const QUOTES_BODY = /^(?=[^:]*(?:transform|inputSchema|validat))([^:]*):.*/s;

export const clip = (text: string): string =>
  text.length > MAX_TEXT ? text.slice(0, MAX_TEXT).toWellFormed() : text;
const rounded = (milliseconds: number): number => Math.round(milliseconds * 1000) / 1000;

export const schemeOf = (exchange: Exchange): string => (connectionOf(exchange).isSecure ? "https" : "http");

/** How logs and spans name a key. Only one that exists: anything else that was presented may be a mistyped secret. */
export function shownKey({ caller }: Exchange, hashesKeys: boolean): string | undefined {
  const token = hashesKeys ? undefined : caller?.key.token;
  if (token === undefined) return caller?.key.tykHash;
  return token.length > 2 * SHOWN_CHARACTERS ? `****${token.slice(-SHOWN_CHARACTERS)}` : "--";
}

/** What the narrowest rule that speaks of tracking says, if any does. */
export function trackingOf({ levels }: Exchange): boolean | undefined {
  for (let index = levels.length - 1; index >= 0; index--) {
    for (const { rules } of levels[index]?.entries ?? []) {
      if (rules.doNotTrackEndpoint?.enabled) return false;
      if (rules.trackEndpoint?.enabled) return true;
    }
  }
  return undefined;
}

function tagsOf({ plan, caller, request, trial }: Exchange): readonly string[] {
  const keyTags = caller?.session.tags ?? NO_TAGS;
  if (plan.tagHeaders.length === 0 && !trial) return keyTags;
  const headerTags = plan.tagHeaders.flatMap((name) => {
    const value = request.headers[name];
    return typeof value === "string" ? [clip(`${name}-${value}`)] : [];
  });
  return [...keyTags, ...headerTags, ...(trial ? ["try-it"] : [])];
}

function endpointOf(exchange: Exchange, mayMatch: boolean): string {
  const { endpoint, levels, plan } = exchange;
  if (levels.length > 0 || !mayMatch) return endpoint?.path ?? "";
  return plan.observed?.findEndpoint?.(exchange) ?? "";
}

/** The one record in which every request ends. It never holds the query, which may hold a key. */
export function recordOf(exchange: Exchange, needsEndpoint: boolean): TrafficRecord {
  const { plan, message, refusal, caller, response, trace, outcome = "aborted" } = exchange;
  const subject = message?.primitive ?? (message?.mentions.length === 1 ? message.mentions[0] : undefined);
  const clientId = caller?.session.oauth_client_id;
  const hasLeft = outcome === "aborted";
  return {
    time: exchange.arrivedAt,
    apiId: plan.id,
    kind: plan.kind,
    method: exchange.method,
    path: clip(exchange.path.raw),
    status: hasLeft ? CLIENT_LEFT : (refusal?.status ?? response.statusCode),
    outcome,
    flag: hasLeft ? "CDC" : (refusal?.flag ?? (exchange.upstreamFailed ? "URS" : "")),
    totalMs: rounded(performance.now() - exchange.startedAt),
    upstreamMs: rounded(exchange.upstreamEndedAt - exchange.upstreamStartedAt),
    keySubject: caller?.key.subject ?? "",
    keyAlias: clip(caller?.session.alias ?? ""),
    clientIp: exchange.client.ip,
    mcpMethod: message?.method ?? "",
    primitiveType: subject?.type ?? "",
    primitiveName: subject ? clip(subject.name) : "",
    mcpErrorCode:
      refusal && plan.kind === "mcp" && exchange.method === "POST" ? rpcErrorCode(exchange, refusal) : 0,
    tags: tagsOf(exchange),
    endpoint: endpointOf(exchange, needsEndpoint),
    traceId: trace?.placement.own.isSampled ? trace.traceId : "",
    reason: refusal ? clip(refusal.rule ?? refusal.message).replace(QUOTES_BODY, "$1") : "",
    upstream: exchange.upstreamStartedAt > 0 ? (exchange.target?.origin ?? "") : "",
    upstreamStatus: exchange.upstreamStatus,
    oauthClientId: typeof clientId === "string" ? clip(clientId) : "",
    userAgent: clip(exchange.request.headers["user-agent"] ?? ""),
  };
}
