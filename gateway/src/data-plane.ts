import type { IncomingMessage, ServerResponse } from "node:http";
import { SESSION_COOKIE } from "@postern/schema";
import { returnQuota } from "./features/quota/index.ts";
import { compileClientLookup, type Client } from "./http/client-address.ts";
import { withoutCookie } from "./http/credentials.ts";
import type { Samples } from "./observe/metrics/samples.ts";
import { observerOf, type Observer } from "./observe/observer.ts";
import { Exchange, type Arrival, type Loop } from "./pipeline/exchange.ts";
import type { Plan } from "./pipeline/plan.ts";
import { BODY_TOO_LARGE, NOT_FOUND, type Refusal } from "./pipeline/refusal.ts";
import { refuseExchange, refuseRequest } from "./pipeline/render-refusal.ts";
import { runSteps, type Runner } from "./pipeline/run.ts";
import { cleanPath, pathAfter } from "./routing/request-path.ts";
import type { Entrance, Services } from "./services.ts";
import type { ApiRegistry } from "./state/api-registry.ts";

const BAD_PATH: Refusal = {
  status: 400,
  message: "The path is malformed, or hides a dot segment",
  plainText: true,
};

/** Takes a request from its path to its plan, and from its end to its record. */
export class DataPlane implements Entrance {
  readonly #services: Services;
  readonly #apis: ApiRegistry;
  readonly #runner: Runner;
  readonly #clientOf: (request: IncomingMessage) => Client;
  readonly #observer: Observer;

  constructor(services: Services, apis: ApiRegistry) {
    const { config, log } = services;
    this.#services = services;
    this.#apis = apis;
    this.#runner = { log, refuse: (exchange, refusal) => refuseExchange(exchange, refusal, config) };
    this.#clientOf = compileClientLookup(config);
    this.#observer = observerOf(services);
  }

  route(
    request: IncomingMessage,
    response: ServerResponse,
    rawPath: string,
    query: string,
    loop?: Loop,
  ): void {
    const { config, log } = this.#services;
    const { headers } = request;
    // Before any step, so that no variable or template can pass it on either.
    if (headers.cookie?.includes(SESSION_COOKIE))
      headers.cookie = withoutCookie(headers.cookie, SESSION_COOKIE) || undefined;
    const path = cleanPath(rawPath);
    const route = path && this.#apis.router.find(headers.host, path.routed);
    if (path && !route) {
      if (config.track_404_logs) log.warn(`No API serves ${request.method} ${rawPath.slice(0, 512)}`);
      return refuseRequest(response, NOT_FOUND);
    }
    const rest = path && route && pathAfter(path, route.length);
    if (!path || !route || !rest) return refuseRequest(response, BAD_PATH);
    // An item of a batch wrote its own forwarding headers, whatever proxy the batch came through.
    const client = loop ? { ...loop.from.client, isProxied: false } : this.#clientOf(request);
    this.enter(route.target, { request, response, client, path, rest, query, loop });
  }

  enter(plan: Plan, arrival: Arrival): void {
    const version = plan.chooseVersion?.(arrival) ?? plan;
    if ("steps" in version) this.serve(version, arrival);
    else this.serve({ ...plan, steps: [{ name: "Version", run: () => version }] }, arrival);
  }

  serve(plan: Plan, arrival: Arrival): void {
    const exchange = new Exchange(plan, arrival);
    this.#observer.begin(exchange);
    arrival.response.on("close", () => this.#exit(exchange));
    const maxBytes = this.#services.config.http_server_options.max_request_body_size;
    if (maxBytes > 0 && Number(arrival.request.headers["content-length"]) > maxBytes)
      this.#runner.refuse(exchange, BODY_TOO_LARGE);
    else runSteps(exchange, this.#runner);
  }

  /** The one exit: answered, refused, failed or given up, every exchange ends here. */
  #exit(exchange: Exchange): void {
    exchange.close();
    if (exchange.refusal && exchange.upstreamStartedAt === 0) returnQuota(exchange);
    exchange.trial?.finished(exchange);
    exchange.plan.events?.end(exchange);
    this.#observer.end(exchange);
  }

  samples(): Samples {
    return this.#observer.samples();
  }

  stop(): Promise<void> {
    return this.#observer.stop();
  }
}
