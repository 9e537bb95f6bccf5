import type { Duplex } from "node:stream";
import type { GatewayConfig } from "@postern/schema";
import type { Dispatcher } from "undici";
import {
  headerValue,
  HOP_BY_HOP,
  isEventStream,
  removeConnectionHeaders,
  removeHeader,
  setHeader,
  withLengthLast,
  type HeaderList,
} from "../http/header-list.ts";
import { addLimitHeaders, LIMIT_HEADERS, reportedLimiter } from "../limits/headers.ts";
import { rpcError } from "../mcp/errors.ts";
import { awaitsAnswer } from "../mcp/message.ts";
import type { Exchange } from "../pipeline/exchange.ts";
import { BODY_TOO_LARGE, type Refusal } from "../pipeline/refusal.ts";
import { refuseExchange } from "../pipeline/render-refusal.ts";
import type { LocalAnswer, Reply, ReplyOutput, ReplyStep } from "../pipeline/step.ts";
import { tunnel } from "./tunnel.ts";
import { BodyCollector, editingFilter, ENDLESS } from "./whole-body.ts";
import { TIMED_OUT, upstreamFailure } from "./failures.ts";
import type { OpenStreams } from "./open-streams.ts";

const NOT_PASSED_ON = new Set<string>([...HOP_BY_HOP, ...LIMIT_HEADERS]);
const CANCELLED = new Error("The exchange is over");
const NOTHING = Buffer.alloc(0);

export class BodyTooLarge extends Error {}

export interface RelayContext {
  config: GatewayConfig;
  streams: OpenStreams;
  replySteps: readonly ReplyStep[];
  reportFailure(refusal: Refusal): void;
}

function readHeaders(raw: Buffer[]): HeaderList {
  const headers: HeaderList = [];
  let connection: string | undefined;
  for (let index = 0; index < raw.length; index += 2) {
    const name = raw[index]?.toString("latin1").toLowerCase() ?? "";
    if (!NOT_PASSED_ON.has(name)) headers.push(name, raw[index + 1]?.toString("latin1") ?? "");
    else if (name === "connection") connection = raw[index + 1]?.toString("latin1");
  }
  removeConnectionHeaders(headers, connection);
  return headers;
}

/** Carries one upstream answer to its client, with back-pressure, and the client's departure to the upstream. */
export class Relay implements Dispatcher.DispatchHandler, ReplyOutput {
  readonly #exchange: Exchange;
  readonly #context: RelayContext;
  #reply: Reply | undefined;
  #abort: ((error: Error) => void) | undefined;
  #resume: (() => void) | undefined;
  #timer: NodeJS.Timeout | undefined;
  #sent: BodyCollector | undefined;
  #isStream = false;
  #isOver = false;

  constructor(exchange: Exchange, context: RelayContext) {
    this.#exchange = exchange;
    this.#context = context;
    if (!exchange.localAnswer) exchange.upstreamStartedAt = performance.now();
    exchange.onClose(() => this.#finish());
    this.restartTimeout(true);
  }

  onConnect(abort: (error: Error) => void): void {
    if (this.#isOver) abort(CANCELLED);
    else this.#abort = abort;
  }

  onHeaders(status: number, raw: Buffer[], resume: () => void): boolean {
    this.#resume = resume;
    if (status < 200) return true;
    this.#begin(status, readHeaders(raw));
    // undici takes the length that a 304 may state for a body that is missing.
    if (status === 304) this.onComplete();
    else if (!this.#reply?.filter) queueMicrotask(() => this.#flushHead());
    return true;
  }

  /** The head goes with the first piece of the body if both came together, and otherwise does not wait for it. */
  #flushHead(): void {
    if (!this.#isOver && !this.#exchange.response.headersSent) this.write(NOTHING);
  }

  onUpgrade(_status: number, raw: Buffer[] | string[] | null, upstream: Duplex): void {
    const exchange = this.#exchange;
    const { socket } = exchange.response;
    this.#abort = () => {
      upstream.destroy();
      socket?.destroy();
    };
    if (this.#isOver || !socket) return this.#abort(CANCELLED);
    const reply: Reply = { status: 101, headers: readHeaders(raw as Buffer[]), output: this };
    // Only the headers matter: there is no body to edit or keep.
    for (const step of this.#context.replySteps) step(exchange, reply);
    this.restartTimeout(false);
    this.#isStream = true;
    exchange.outcome = "ok";
    exchange.answerHeaders = reply.headers;
    exchange.upstreamStatus = exchange.response.statusCode = 101;
    tunnel(socket, upstream, reply.headers);
    this.#context.streams.add(exchange, { cut: () => this.#finish(), end: () => this.#finish() });
  }

  /** Plays the upstream's part. */
  answer({ status, headers, body }: LocalAnswer): void {
    this.#exchange.outcome = "ok";
    this.#begin(status, [...headers, "content-length", String(body.length)]);
    this.onData(body);
    this.onComplete();
  }

  #begin(status: number, headers: HeaderList): void {
    if (this.#isOver) return;
    const exchange = this.#exchange;
    const { config, replySteps } = this.#context;
    const reply: Reply = {
      status,
      headers,
      output: this,
      filter: undefined,
      edits: undefined,
      onSent: undefined,
    };
    this.#reply = reply;
    this.#isStream = isEventStream(headerValue(headers, "content-type"));
    exchange.answerHeaders = headers;
    if (!exchange.localAnswer) exchange.upstreamStatus = status;
    exchange.upstreamFailed = status >= 500 && !exchange.localAnswer;
    if (status >= (exchange.message ? 400 : 500)) exchange.outcome ??= "upstream_error";
    // The length of a body that was never asked for would leave the client waiting for it.
    if (exchange.upstreamMethod === "HEAD" && exchange.method !== "HEAD")
      removeHeader(headers, "content-length");
    addLimitHeaders(headers, reportedLimiter(exchange, config));
    for (const step of replySteps) {
      const refusal = step(exchange, reply);
      if (refusal) return this.fail(refusal);
    }
    if (reply.edits && this.#isStream) return this.fail(ENDLESS);
    if (reply.edits) reply.filter = editingFilter(exchange, reply, config.postern.max_buffered_body_bytes);
    if (reply.onSent && !this.#isStream)
      this.#sent = new BodyCollector(config.postern.max_buffered_body_bytes);
    const answerIsPending =
      reply.filter !== undefined && (reply.edits !== undefined || awaitsAnswer(exchange.message));
    if (!answerIsPending) this.restartTimeout(false);
    if (this.#isStream) this.#openStream(reply, answerIsPending);
  }

  #openStream({ status, headers }: Reply, answerIsPending: boolean): void {
    const exchange = this.#exchange;
    // Leaving is how a client ends a stream that it only listens to.
    if (!answerIsPending) exchange.outcome ??= "ok";
    // Tells an nginx in front of the gateway not to hold events back.
    setHeader(headers, "x-accel-buffering", "no");
    exchange.response.writeHead(status, headers).flushHeaders();
    this.#context.streams.add(exchange, this);
  }

  onData(chunk: Buffer): boolean {
    if (this.#isOver) return true;
    if (this.#reply?.filter) this.#reply.filter.push(chunk);
    else this.write(chunk);
    const { response } = this.#exchange;
    if (this.#isOver || !response.writableNeedDrain || !this.#resume) return true;
    response.once("drain", this.#resume);
    return false;
  }

  onComplete(): void {
    this.#abort = undefined;
    if (this.#isOver) return;
    if (this.#reply?.filter) this.#reply.filter.end();
    else this.end();
  }

  onError(error: Error): void {
    this.#abort = undefined;
    // An upload that its client gave up fails upstream too, and that is not the upstream's fault.
    if (this.#isOver || this.#exchange.response.socket?.destroyed) return;
    if (error instanceof BodyTooLarge) {
      this.#finish();
      refuseExchange(this.#exchange, BODY_TOO_LARGE, this.#context.config);
    } else {
      this.#failUpstream(upstreamFailure(error, this.#exchange.target?.origin ?? ""));
    }
  }

  #failUpstream(refusal: Refusal): void {
    this.#exchange.upstreamFailed = true;
    this.fail(refusal);
  }

  write(chunk: string | Buffer): void {
    if (this.#isOver) return;
    this.#sendHead();
    this.#sent?.add(Buffer.from(chunk));
    this.#exchange.response.write(chunk);
  }

  end(wholeBody?: Buffer): void {
    if (this.#isOver) return;
    if (wholeBody?.length && this.#reply)
      setHeader(this.#reply.headers, "content-length", String(wholeBody.length));
    this.#sendHead();
    this.#finish();
    this.#exchange.outcome ??= "ok";
    this.#exchange.response.end(wholeBody);
    const sent = this.#sent && (wholeBody ?? this.#sent.whole());
    if (sent) this.#reply?.onSent?.(sent);
  }

  fail(refusal: Refusal): void {
    if (this.#isOver) return;
    this.#exchange.outcome = "upstream_error";
    this.#context.reportFailure(refusal);
    // A broken stream is left broken, so that the client can resume it. One that we end gets its answer.
    if (refusal.status === 500) {
      this.#finish();
      refuseExchange(this.#exchange, refusal, this.#context.config);
    } else this.cut(refusal);
  }

  /** Ends the exchange with a refusal, as the last event of the stream if one has begun. */
  cut(refusal: Refusal): void {
    if (this.#isOver) return;
    const exchange = this.#exchange;
    this.#finish();
    if (!this.#isStream || !exchange.response.headersSent || !this.#reply?.filter) {
      return refuseExchange(exchange, refusal, this.#context.config);
    }
    exchange.refusal = refusal;
    exchange.outcome ??= "refused";
    exchange.response.end(
      exchange.message?.id ? `event: message\ndata: ${rpcError(exchange, refusal)}\n\n` : "",
    );
  }

  restartTimeout(running: boolean): void {
    clearTimeout(this.#timer);
    const { timeoutMs } = this.#exchange;
    if (running && timeoutMs > 0 && !this.#isOver)
      this.#timer = setTimeout(() => this.#failUpstream(TIMED_OUT), timeoutMs);
  }

  #sendHead(): void {
    const { response } = this.#exchange;
    if (!response.headersSent && this.#reply)
      response.writeHead(this.#reply.status, withLengthLast(this.#reply.headers));
  }

  #finish(): void {
    if (this.#isOver) return;
    this.#isOver = true;
    if (!this.#exchange.localAnswer) this.#exchange.upstreamEndedAt = performance.now();
    clearTimeout(this.#timer);
    if (this.#isStream) this.#context.streams.delete(this.#exchange);
    this.#abort?.(CANCELLED);
  }
}
