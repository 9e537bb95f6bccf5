import { hash } from "node:crypto";
import { isIP } from "node:net";
import { hostOf, TYK } from "@postern/schema";
import type { Dispatcher } from "undici";
import type { HeaderList } from "../http/header-list.ts";
import type { Exchange } from "../pipeline/exchange.ts";
import type { CompileContext } from "../pipeline/step.ts";
import { transportOf } from "./transport.ts";

/** The part of a request's path that goes upstream. */
export function forwardedPath(
  { upstreamPath, versionSegment, rest, path }: Exchange,
  strips: boolean,
): string {
  return upstreamPath ?? (strips ? versionSegment + rest.raw : path.raw);
}

export function joinQueries(first: string, second: string): string {
  return first && second ? `${first}&${second}` : first || second;
}

/** One instance of an upstream. */
export class Target {
  /** Names it the same on every gateway, and tells nothing of its address. */
  readonly tag: string;
  readonly weight: number;
  readonly origin: string;
  readonly host: string;
  /** Without a slash at its end. */
  readonly basePath: string;
  readonly pool: Dispatcher;
  /** The name that its certificate is checked against, whatever Host header is sent. */
  readonly servername: string | undefined;
  readonly #query: string;
  readonly #strips: boolean;
  readonly #keepsSlash: boolean;

  constructor({ url: text, weight }: { url: string; weight: number }, context: CompileContext) {
    const url = new URL(text);
    const { server, upstream } = context.definition[TYK];
    this.origin = url.origin;
    this.host = hostOf(url);
    this.weight = weight;
    this.pool = transportOf(context).dispatcherFor(url);
    this.servername =
      url.protocol === "https:" && !isIP(url.hostname.replace(/^\[|\]$/g, "")) ? url.hostname : undefined;
    this.basePath = url.pathname.replace(/\/+$/, "");
    this.#query = url.search.slice(1);
    this.#strips = server.listenPath.strip ?? false;
    this.#keepsSlash = upstream.preserveTrailingSlash?.enabled ?? false;
    this.tag = hash("sha256", this.origin + this.basePath).slice(0, 8);
  }

  pathFor(exchange: Exchange): string {
    const rest =
      forwardedPath(exchange, this.#strips) ||
      (this.#keepsSlash && exchange.path.raw.endsWith("/") ? "/" : "");
    const path = this.basePath + rest || "/";
    const query = joinQueries(this.#query, exchange.upstreamQuery);
    return query ? `${path}?${query}` : path;
  }

  /** A message of the gateway's own, sent to where the exchange goes. */
  post(
    exchange: Exchange,
    headers: HeaderList,
    body: string,
    signal: AbortSignal,
  ): Promise<Dispatcher.ResponseData> {
    const options = {
      method: "POST",
      path: this.pathFor(exchange),
      headers,
      body,
      signal,
      servername: this.servername,
    };
    return this.pool.request(options);
  }
}
