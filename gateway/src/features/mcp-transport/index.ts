import { mcpClientPath, mcpEndpointPaths, POSTERN, TYK } from "@postern/schema";
import { readBody } from "../../http/read-body.ts";
import { parseMessage } from "../../mcp/message.ts";
import { checkMirroredHeaders } from "../../mcp/mirrored-headers.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import type { Compile, Step } from "../../pipeline/step.ts";
import { compileOrigins } from "../cors/origins.ts";
import { compileMessageSize } from "./message-size.ts";

const LOOPBACK_ORIGIN = /^https?:\/\/(localhost|127\.\d+\.\d+\.\d+|\[::1\])(:\d+)?$/;
const JSON_IN_UTF8 = /^application\/json\s*(;\s*charset="?utf-?8"?\s*)?;?$/i;

const FOREIGN_ORIGIN: Refusal = {
  status: 403,
  message: "Requests from this origin are not allowed",
  rule: "The Origin is not in x-postern.mcp.allowedOrigins, nor among the origins that CORS names",
};
const WRONG_METHOD: Refusal = {
  status: 405,
  message: "Method not allowed",
  headers: ["allow", "GET, POST, DELETE"],
};
const WRONG_TYPE: Refusal = { status: 415, message: "Content-Type must be application/json, in UTF-8" };
const COMPRESSED: Refusal = {
  status: 415,
  message: "A request must not be compressed",
  headers: ["accept-encoding", "identity"],
};

/** Stops a web page from using a visitor's browser to reach the proxy. The Host proves nothing: DNS can be rebound. */
export const checkOrigin: Compile<Step> = ({ kind, definition, services }) => {
  if (kind !== "mcp") return undefined;
  const cors = definition[TYK].middleware?.global?.cors;
  const isNamed = compileOrigins([
    new URL(services.publicUrl).origin,
    ...(definition[POSTERN]?.mcp?.allowedOrigins ?? []),
    ...((cors?.enabled && cors.allowedOrigins) || []),
  ]);
  return {
    name: "Origin",
    run({
      request: {
        headers: { origin },
      },
    }) {
      return origin === undefined || LOOPBACK_ORIGIN.test(origin) || isNamed(origin)
        ? undefined
        : FOREIGN_ORIGIN;
    },
  };
};

/** Lets through only what the rules can judge: the protocol's three methods, at its endpoint, in plain JSON. */
export const readMessage: Compile<Step> = (context) => {
  const { kind, definition } = context;
  if (kind !== "mcp") return undefined;
  const endpoints = mcpEndpointPaths(definition).map((path) => path.replace(/\/$/, ""));
  const { server, upstream } = definition[TYK];
  // An upstream URL may be the endpoint itself, which clients then reach at the bare listen path.
  if (server.listenPath.strip && /\/mcp\/?$/.test(new URL(upstream.url).pathname)) endpoints.push("");
  const paths = new Set(endpoints.flatMap((path) => [path, `${path}/`]));
  const elsewhere: Refusal = { status: 404, message: `This MCP proxy is at ${mcpClientPath(definition)}` };
  const sizeLimitOf = compileMessageSize(context);

  function accept(exchange: Exchange, body: Buffer): Refusal | undefined {
    const message = parseMessage(body);
    exchange.body = body;
    exchange.message = message;
    return message.fault ?? checkMirroredHeaders(message, exchange.request.headers);
  }

  return {
    name: "Read the message",
    run(exchange) {
      const { method, request } = exchange;
      if (!paths.has(exchange.rest.routed)) return elsewhere;
      if (method === "GET" || method === "DELETE") return undefined;
      if (method !== "POST") return WRONG_METHOD;
      if (!JSON_IN_UTF8.test(request.headers["content-type"] ?? "")) return WRONG_TYPE;
      if ((request.headers["content-encoding"] ?? "identity") !== "identity") return COMPRESSED;
      const { bytes, refusal } = sizeLimitOf(exchange);
      // Basic authentication may have looked for a password in it.
      if (exchange.body) return exchange.body.length > bytes ? refusal : accept(exchange, exchange.body);
      return readBody(request, bytes).then((body) => (body ? accept(exchange, body) : refusal));
    },
  };
};
