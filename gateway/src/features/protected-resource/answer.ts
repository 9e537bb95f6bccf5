import type { JsonObject } from "@postern/schema";
import type { HeaderList } from "../../http/header-list.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import { RESPONDED, type Verdict } from "../../pipeline/step.ts";

export function answer(exchange: Exchange, status: number, headers: HeaderList, body?: Buffer): Verdict {
  exchange.outcome = "ok";
  // What is said here depends on the Host, or is a token.
  const all = [...headers, "access-control-allow-origin", "*", "cache-control", "no-store"];
  if (body) all.push("content-length", String(body.length));
  exchange.response.writeHead(status, all).end(body);
  return RESPONDED;
}

export function answerJson(exchange: Exchange, document: JsonObject): Verdict {
  return answer(exchange, 200, ["content-type", "application/json"], Buffer.from(JSON.stringify(document)));
}

/** A refusal that any page may read, and that is never JSON-RPC: it answers no MCP message. */
export function plainRefusal(
  status: number,
  message: string,
  rule?: string,
  headers: HeaderList = [],
): Refusal {
  return {
    status,
    message,
    rule,
    plainText: true,
    headers: [...headers, "access-control-allow-origin", "*"],
  };
}

/** Answers a preflight, and refuses other methods. No cookie counts at these addresses, so any page may call. */
export function otherMethod(exchange: Exchange, allowed: "GET" | "POST"): Verdict {
  const { method, request } = exchange;
  if (method === allowed || (method === "HEAD" && allowed === "GET")) return undefined;
  if (method !== "OPTIONS") return plainRefusal(405, "Method not allowed", undefined, ["allow", allowed]);
  const asked = request.headers["access-control-request-headers"] ?? "*";
  return answer(exchange, 204, [
    "access-control-allow-methods",
    allowed,
    "access-control-allow-headers",
    asked,
  ]);
}
