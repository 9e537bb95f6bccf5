import type { IncomingMessage } from "node:http";
import { Transform, type Readable } from "node:stream";
import { sendWithToken } from "../features/upstream-auth/resend.ts";
import { removeHeader } from "../http/header-list.ts";
import { isWebSocketHandshake } from "../http/server.ts";
import type { Exchange } from "../pipeline/exchange.ts";
import { RESPONDED, type CompileContext, type ReplyStep, type Step } from "../pipeline/step.ts";
import { openLoop } from "./loops.ts";
import { BodyTooLarge, Relay, type RelayContext } from "./relay.ts";

const DEFAULT_TIMEOUT_SECONDS = 30;
const REPORT_INTERVAL_MS = 10_000;

function capped(request: IncomingMessage, maxBytes: number): Readable {
  let size = 0;
  const counter = new Transform({
    transform(chunk: Buffer, _encoding, done) {
      size += chunk.length;
      done(size > maxBytes ? new BodyTooLarge() : null, chunk);
    },
  });
  // Reading on lets the client finish writing, and so see the refusal.
  return request.pipe(counter).once("close", () => request.resume());
}

/** The last step of every plan. A request that may have had an effect is sent once, and never retried. */
export function forward(compiling: CompileContext, replySteps: readonly ReplyStep[]): Step {
  const { apiId, kind, services } = compiling;
  const { config, streams, log } = services;
  const defaultTimeoutMs = Math.ceil((config.proxy_default_timeout || DEFAULT_TIMEOUT_SECONDS) * 1000);
  const maxBytes = config.http_server_options.max_request_body_size;
  // What goes through a WebSocket cannot be checked, so an MCP proxy opens none.
  const upgrades = kind === "rest" && config.http_server_options.enable_websockets;
  const send = sendWithToken(compiling);
  let reportedAt = 0;
  const context: RelayContext = {
    config,
    streams,
    replySteps,
    reportFailure({ rule, message }) {
      if (Date.now() - reportedAt < REPORT_INTERVAL_MS) return;
      reportedAt = Date.now();
      log.warn(`API ${apiId}: ${rule ?? message}`);
    },
  };

  function bodyOf({ body, request }: Exchange): Buffer | Readable | null {
    // An MCP body that was not read as a message was not checked, and stays here.
    if (body || kind === "mcp") return body ?? null;
    if (request.headers["transfer-encoding"]) return maxBytes > 0 ? capped(request, maxBytes) : request;
    return Number(request.headers["content-length"]) > 0 ? request : null;
  }

  return {
    name: "Upstream",
    run(exchange) {
      const { target, loopTo, localAnswer } = exchange;
      if (localAnswer) {
        new Relay(exchange, context).answer(localAnswer);
        return RESPONDED;
      }
      const dispatcher = loopTo ? openLoop(exchange, loopTo, services) : target?.pool;
      if (!dispatcher) throw new Error("No upstream was chosen");
      if ("status" in dispatcher) return dispatcher;
      if (loopTo?.method) exchange.upstreamMethod = loopTo.method;
      // A step may have changed the body. undici states the length of one that it is given whole.
      if (exchange.body) removeHeader(exchange.upstreamHeaders, "content-length");
      const options = {
        method: exchange.upstreamMethod,
        path: target?.pathFor(exchange) ?? "/",
        headers: exchange.upstreamHeaders,
        body: bodyOf(exchange),
        servername: target?.servername,
        upgrade: upgrades && isWebSocketHandshake(exchange.request) ? "websocket" : null,
        headersTimeout: exchange.timeoutMs > 0 ? 0 : defaultTimeoutMs,
      };
      const relay = new Relay(exchange, context);
      if (send) send(exchange, dispatcher, options, relay);
      else dispatcher.dispatch(options, relay);
      return RESPONDED;
    },
  };
}
