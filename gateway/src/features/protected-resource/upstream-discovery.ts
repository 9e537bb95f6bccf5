import { isObject, mcpServerUrl, METADATA_PATH, TYK, type JsonObject } from "@postern/schema";
import type { Dispatcher } from "undici";
import type { CompileContext } from "../../pipeline/step.ts";
import { transportOf } from "../../proxy/transport.ts";
import { BodyCollector } from "../../proxy/whole-body.ts";
import { withoutSlash } from "./addresses.ts";

export const SERVER_METADATA_PATH = "/.well-known/oauth-authorization-server";
export const OPENID_PATH = "/.well-known/openid-configuration";
const MAX_ANSWER_BYTES = 256 * 1024;
const TIMEOUT_MS = 10_000;
const KEEP_MS = 300_000;
const RETRY_MS = 10_000;

/** The upstream answers, and publishes no metadata. */
export class NoMetadata extends Error {}

export interface UpstreamResource {
  document: JsonObject;
  /** What the upstream is called in requests for a token. */
  resource: string;
}

export interface AuthorizationServer {
  document: JsonObject;
  authorizeUrl: URL | undefined;
  tokenUrl: URL;
}

interface Fetched {
  status: number;
  headers: Dispatcher.ResponseData["headers"];
  body: Buffer;
}

/** Callers share one fetch. A failure is kept too, so that strangers cannot make the gateway flood a server. */
function remembered<T>(load: () => Promise<T>): () => Promise<T> {
  let kept: Promise<T> | undefined;
  let until = 0;
  return () => {
    if (kept && Date.now() < until) return kept;
    until = Number.POSITIVE_INFINITY;
    kept = load();
    kept.then(
      () => (until = Date.now() + KEEP_MS),
      () => (until = Date.now() + RETRY_MS),
    );
    return kept;
  };
}

export function jsonIn(body: Buffer): JsonObject | undefined {
  try {
    const value: unknown = JSON.parse(body.toString());
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** Finds out, as a client would, where the MCP server behind a proxy has its users sign in. */
export class UpstreamDiscovery {
  readonly resource = remembered(() => this.#findResource());
  readonly server = remembered(() => this.#findServer());
  /** The MCP server's URL, without the query, which may hold a secret. */
  readonly #serverUrl: string;
  /** Where its metadata can be, the likeliest first. */
  readonly metadataPaths: string[];
  readonly #context: CompileContext;
  readonly #upstream: URL;
  readonly #isAskedFor: boolean;

  constructor(context: CompileContext, isAskedFor: boolean) {
    const { definition } = context;
    this.#context = context;
    this.#isAskedFor = isAskedFor;
    this.#upstream = new URL(definition[TYK].upstream.url);
    const base = withoutSlash(this.#upstream.pathname);
    const endpoint = base.endsWith("/mcp") ? base : new URL(mcpServerUrl(definition)).pathname;
    this.#serverUrl = this.#upstream.origin + endpoint;
    const inserted = [withoutSlash(endpoint), base, ""].map((path) => METADATA_PATH + path);
    this.metadataPaths = [...new Set([...inserted, base + METADATA_PATH])];
  }

  /** Whether a name is the MCP server's URL, or one above it on its origin, as clients allow. */
  isCalled(name: string): boolean {
    return (
      URL.canParse(name) &&
      `${this.#serverUrl}/`.startsWith(`${withoutSlash(new URL(name).href)}/`) &&
      new URL(name).origin === this.#upstream.origin
    );
  }

  /** Follows no redirect. */
  async fetch(url: URL, headers: string[], form?: URLSearchParams): Promise<Fetched> {
    // The API's client certificate is for its upstream, and not for whatever host that names.
    const dispatcher =
      url.origin === this.#upstream.origin
        ? transportOf(this.#context).dispatcherFor(url)
        : this.#context.services.upstreams.pool(url);
    const response = await dispatcher.request({
      origin: url.origin,
      method: form ? "POST" : "GET",
      path: url.pathname + url.search,
      headers: ["accept", "application/json", ...headers],
      body: form?.toString(),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const collector = new BodyCollector(MAX_ANSWER_BYTES);
    for await (const chunk of response.body)
      if (!collector.add(chunk as Buffer)) throw new Error(`${url.origin} answered with more than 256 KiB`);
    return {
      status: response.statusCode,
      headers: response.headers,
      body: collector.whole() ?? Buffer.alloc(0),
    };
  }

  async #firstDocument(origin: string, paths: string[], field: string): Promise<JsonObject | undefined> {
    for (const path of new Set(paths)) {
      const { status, body } = await this.fetch(new URL(origin + path), []);
      if (status >= 500) throw new Error(`${origin + path} answered ${status}`);
      const document = status === 200 ? jsonIn(body) : undefined;
      if (typeof document?.[field] === "string") return document;
    }
    return undefined;
  }

  async #findResource(): Promise<UpstreamResource> {
    const document = await this.#firstDocument(this.#upstream.origin, this.metadataPaths, "resource");
    if (!document) throw new NoMetadata("The upstream publishes no OAuth metadata");
    // A server that gave another's name would be sent tokens for that other. The client can no longer notice.
    const named = String(document.resource);
    return { document, resource: this.isCalled(named) ? named : this.#serverUrl };
  }

  /** The upstream chooses these addresses. Unless an operator asked, it must not reach plain HTTP on other hosts. */
  #address(text: unknown, what: string): URL {
    if (typeof text !== "string" || !/^https?:/i.test(text) || !URL.canParse(text))
      throw new Error(`The metadata names no ${what}`);
    const url = new URL(text);
    if (url.protocol === "https:" || this.#isAskedFor || url.hostname === this.#upstream.hostname) return url;
    throw new Error(`The ${what} ${url.origin} is not HTTPS. Enable protectedResourceMetadata to allow it`);
  }

  async #findServer(): Promise<AuthorizationServer> {
    const { authorization_servers: issuers } = (await this.resource()).document;
    const { origin, pathname } = this.#address(Array.isArray(issuers) && issuers[0], "authorization server");
    const path = withoutSlash(pathname);
    const paths = [
      SERVER_METADATA_PATH + path,
      OPENID_PATH + path,
      path + OPENID_PATH,
      path + SERVER_METADATA_PATH,
    ];
    const document = await this.#firstDocument(origin, paths, "issuer");
    if (!document) throw new Error(`${origin + path} publishes no metadata`);
    if (withoutSlash(String(document.issuer)) !== origin + path)
      throw new Error(`The metadata of ${origin + path} is that of another issuer`);
    const { authorization_endpoint: authorize, token_endpoint: token } = document;
    return {
      document,
      authorizeUrl: authorize === undefined ? undefined : this.#address(authorize, "authorization endpoint"),
      tokenUrl: this.#address(token, "token endpoint"),
    };
  }
}
