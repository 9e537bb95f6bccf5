import type { IncomingMessage, ServerResponse } from "node:http";
import type { Endpoint, JsonObject, Outcome, RuleMatch, TrialStep } from "@postern/schema";
import type { Admission } from "../features/authentication/method.ts";
import type { Client } from "../http/client-address.ts";
import type { HeaderList } from "../http/header-list.ts";
import type { ApiAccess, Caller } from "../keys/caller.ts";
import type { LeasedCounter } from "../limits/leased-counter.ts";
import type { Limiter } from "../limits/limiter.ts";
import type { McpMessage } from "../mcp/message.ts";
import type { RequestTrace } from "../observe/traces/request-trace.ts";
import type { LoopTarget } from "../proxy/loops.ts";
import type { Target } from "../proxy/target.ts";
import type { RequestPath } from "../routing/request-path.ts";
import type { Plan } from "./plan.ts";
import type { Refusal } from "./refusal.ts";
import type { LocalAnswer } from "./step.ts";

/** A request from Try it. It names its caller, since no token can be recovered from a stored key. */
export interface Trial {
  caller: Caller | undefined;
  /** The handshake around the tried call, which costs nothing and leaves no record. */
  isSetup: boolean;
  steps: TrialStep[];
  finished(exchange: Exchange): void;
}

/** A request that the gateway makes to itself: a `tyk://` loop, or one item of a batch. */
export interface Loop {
  from: Exchange;
  /** A loop reaches internal APIs and endpoints. An item of a batch has only the rights of any client. */
  isInternal: boolean;
  checksLimits: boolean;
  depth: number;
  maxDepth: number;
}

export interface Arrival {
  request: IncomingMessage;
  response: ServerResponse;
  client: Client;
  path: RequestPath;
  /** The path after the listen path. */
  rest: RequestPath;
  /** A version that was taken off the front of `rest` for the rules, and that the upstream still gets. */
  versionSegment?: string;
  /** The name of the version that was chosen. */
  version?: string;
  /** Without the `?`. */
  query: string;
  trial?: Trial;
  loop?: Loop;
}

const NO_LEVELS: readonly RuleMatch[] = [];

/** One request and its answer. Every field exists from the start, which keeps the hot path monomorphic. */
export class Exchange {
  readonly plan: Plan;
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly client: Client;
  readonly method: string;
  readonly path: RequestPath;
  readonly rest: RequestPath;
  readonly versionSegment: string;
  readonly version: string;
  readonly query: string;
  readonly trial: Trial | undefined;
  readonly loop: Loop | undefined;
  readonly arrivedAt = Date.now();
  readonly startedAt = performance.now();

  /** The body, if a step had to read it. Otherwise it streams. */
  body: Buffer | undefined = undefined;
  message: McpMessage | undefined = undefined;
  /** The definition's rules that match, from broad to narrow: an endpoint, or a method and a primitive. */
  levels: readonly RuleMatch[] = NO_LEVELS;
  /** The operation under `paths` that fits a REST request best, if the API has any endpoint rules. */
  endpoint: Endpoint | undefined = undefined;
  requestId: string | undefined = undefined;
  /** Context variables that steps have set. They are there even when those of the request are off. */
  variables: Map<string, unknown> | undefined = undefined;

  token: string | undefined = undefined;
  /** What a verified token says of its bearer. */
  claims: JsonObject | undefined = undefined;
  /** How the request got in, if by its own credentials or those of the request that loops here. */
  admission: Admission | undefined = undefined;
  /** Whose key was presented, even if it is no longer good. */
  caller: Caller | undefined = undefined;
  /** Set only while the caller's key is good for this API. */
  access: ApiAccess | undefined = undefined;
  keyRefusal: Refusal | undefined = undefined;
  /** Whether the request was let in because of its key, and so is bound by that key's rights and limits. */
  usesKey = false;
  rateLimiter: Limiter | undefined = undefined;
  quota: Limiter | undefined = undefined;
  chargedQuotas: LeasedCounter[] | undefined = undefined;

  target: Target | undefined = undefined;
  loopTo: LoopTarget | undefined = undefined;
  upstreamHeaders: HeaderList = [];
  upstreamMethod: string;
  /** Set by a rewrite, in place of the client's path. */
  upstreamPath: string | undefined = undefined;
  upstreamQuery: string;
  localAnswer: LocalAnswer | undefined = undefined;
  timeoutMs = 0;
  /** Goes on every answer, the gateway's own included. */
  replyHeaders: HeaderList | undefined = undefined;

  upstreamStartedAt = 0;
  upstreamEndedAt = 0;
  /** What the upstream answered, or 0. */
  upstreamStatus = 0;
  /** The head of the upstream's answer, or of what stands in for it. */
  answerHeaders: HeaderList | undefined = undefined;
  /** Only while tracing is on. */
  trace: RequestTrace | undefined = undefined;
  /** A 5xx, a timeout or a broken connection: what a circuit breaker counts. */
  upstreamFailed = false;
  refusal: Refusal | undefined = undefined;
  /** Undefined until something decides it. A request that ends that way was given up by its client. */
  outcome: Outcome | undefined = undefined;
  isClosed = false;
  #onClose: (() => void)[] | undefined = undefined;

  constructor(plan: Plan, arrival: Arrival) {
    this.plan = plan;
    this.request = arrival.request;
    this.response = arrival.response;
    this.client = arrival.client;
    this.method = arrival.request.method ?? "GET";
    this.path = arrival.path;
    this.rest = arrival.rest;
    this.versionSegment = arrival.versionSegment ?? "";
    this.version = arrival.version ?? "";
    this.query = arrival.query;
    this.upstreamMethod = this.method;
    this.upstreamQuery = arrival.query;
    this.trial = arrival.trial;
    this.loop = arrival.loop;
  }

  /** Whether limits and quotas let this request pass uncounted. */
  get isFree(): boolean {
    return this.trial?.isSetup === true || this.loop?.checksLimits === false;
  }

  onClose(listener: () => void): void {
    if (this.#onClose) this.#onClose.push(listener);
    else this.#onClose = [listener];
  }

  close(): void {
    this.isClosed = true;
    if (this.#onClose) for (const listener of this.#onClose) listener();
  }
}
