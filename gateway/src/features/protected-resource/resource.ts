import { mcpEndpointPaths, METADATA_PATH, oauthServerOf, publishedScopes } from "@postern/schema";
import type { JsonObject, ResourceMetadata } from "@postern/schema";
import { BoundedMap } from "../../bounded-map.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Plan } from "../../pipeline/plan.ts";
import type { CompileContext, Step, Verdict } from "../../pipeline/step.ts";
import { compileText, VARIABLE, type Expansion } from "../../pipeline/variables.ts";
import { ipLists } from "../api-access/index.ts";
import { clientCertificate } from "../client-certificates/index.ts";
import { clientIpRateLimit } from "../shared-limits/index.ts";
import { compileAddresses, mountOf, withoutSlash, type Addresses } from "./addresses.ts";
import { answerJson, otherMethod } from "./answer.ts";
import { FACADE_PATH, mirrored, mirrorFailure } from "./mirror.ts";
import { UpstreamDiscovery } from "./upstream-discovery.ts";

const MAX_KNOWN_AUDIENCES = 1000;

/** An API as an OAuth resource. As a step, it serves the metadata under the listen path. */
export class ProtectedResource implements Step {
  readonly name = "OAuth metadata";
  readonly context: CompileContext;
  readonly metadata: ResourceMetadata;
  readonly addresses: Addresses;
  /** Set in mirror mode. */
  readonly upstream: UpstreamDiscovery | undefined;
  /** What a request at the host's root must pass, as it would under the listen path. */
  readonly guards: readonly Step[];
  /** After the mount: where clients call. The first is the usual one. */
  readonly endpoints: readonly string[];
  readonly #scopes: string[];
  readonly #nameOf: Expansion | undefined;
  readonly #fixedName: string | undefined;
  readonly #issuesTokens: boolean;
  readonly #audiencePaths = new BoundedMap<string, string | undefined>(MAX_KNOWN_AUDIENCES);

  static of(plan: Plan): ProtectedResource | undefined {
    return plan.steps.find((step) => step instanceof ProtectedResource);
  }

  constructor(context: CompileContext, metadata: ResourceMetadata) {
    const { definition, kind } = context;
    const { mode, path, resource, scheme } = metadata;
    this.context = context;
    this.metadata = metadata;
    this.addresses = compileAddresses(context);
    this.upstream = mode === "mirror" ? new UpstreamDiscovery(context, path !== undefined) : undefined;
    this.guards = [ipLists, clientIpRateLimit, clientCertificate].flatMap(
      (compile) => compile(context) ?? [],
    );
    this.endpoints = [...(kind === "mcp" ? mcpEndpointPaths(definition).map(withoutSlash) : []), ""];
    this.#scopes = publishedScopes(definition, scheme);
    this.#nameOf = resource === undefined ? undefined : compileText(resource, context);
    // A variable can hold what the caller wrote, so a name with one is published but makes no audience good.
    this.#fixedName = resource && !VARIABLE.test(resource) ? withoutSlash(resource) : undefined;
    this.#issuesTokens = oauthServerOf(definition) !== undefined;
  }

  run(exchange: Exchange): Verdict | Promise<Verdict> {
    const { wellKnownPath } = this.metadata;
    const { routed } = exchange.rest;
    // MCP clients may put the suffix behind the whole endpoint URL, or the endpoint behind the suffix.
    if (!routed.includes(wellKnownPath)) return undefined;
    const endpoint = routed.replace(wellKnownPath, "");
    if (!this.endpoints.includes(withoutSlash(endpoint))) return undefined;
    return this.serve(exchange, mountOf(exchange), withoutSlash(endpoint) ? endpoint : undefined);
  }

  /** Answers with the metadata of the resource at `endpoint`, or at the usual one. */
  serve(exchange: Exchange, mount: string, endpoint = this.endpoints[0]): Verdict | Promise<Verdict> {
    const refusal = otherMethod(exchange, "GET");
    if (refusal) return refusal;
    const base = this.addresses.baseOf(exchange);
    const resource = this.#nameOf?.(exchange) || base + encoded(mount + endpoint);
    if (!this.upstream) return answerJson(exchange, this.#ownDocument(resource, base + encoded(mount)));
    return this.upstream.resource().then(({ document }) => {
      // A server that knows of its gateway already gives its name, and needs no go-between.
      const isOurs = this.#isAt(String(document.resource), mount);
      const servers = [this.facadeUrl(exchange)];
      return answerJson(
        exchange,
        isOurs ? document : mirrored(document, { resource, authorization_servers: servers }),
      );
    }, mirrorFailure);
  }

  facadeUrl(exchange: Exchange): string {
    return this.addresses.baseOf(exchange) + FACADE_PATH + this.context.apiId;
  }

  /** Under the listen path, which is all that some load balancers pass on, if that names the client's very URL. */
  metadataUrl(exchange: Exchange): string {
    const isUsual = this.context.kind === "rest" || exchange.rest.routed === this.endpoints[0];
    if (!isUsual) return this.metadataUrlAtRoot(exchange);
    return this.addresses.baseOf(exchange) + encoded(mountOf(exchange)) + this.metadata.wellKnownPath;
  }

  metadataUrlAtRoot(exchange: Exchange): string {
    const { rest, path } = exchange;
    const endpoint =
      this.context.kind === "rest" ? "" : rest.routed || (path.routed.endsWith("/") ? "/" : "");
    return this.addresses.baseOf(exchange) + METADATA_PATH + encoded(mountOf(exchange) + endpoint);
  }

  /** Whether a token with this audience was issued for the API. No header of the request counts. */
  isAudience(audience: string, mount: string): boolean {
    if (this.#fixedName === withoutSlash(audience)) return true;
    // A mirroring proxy passes its tokens on, so it must take none that is for the gateway.
    return this.upstream ? this.upstream.isCalled(audience) : this.#isAt(audience, mount);
  }

  #isAt(url: string, mount: string): boolean {
    if (!this.#audiencePaths.has(url)) this.#audiencePaths.set(url, this.addresses.pathOf(url));
    const path = this.#audiencePaths.get(url);
    return path !== undefined && this.endpoints.some((endpoint) => mount + endpoint === withoutSlash(path));
  }

  #ownDocument(resource: string, ownIssuer: string): JsonObject {
    const { authorizationServers: named, scheme } = this.metadata;
    const servers = named.length === 0 && this.#issuesTokens ? [ownIssuer] : named;
    return {
      resource,
      authorization_servers: servers.length > 0 ? servers : undefined,
      scopes_supported: this.#scopes.length > 0 ? this.#scopes : undefined,
      bearer_methods_supported: scheme === undefined ? undefined : ["header"],
    };
  }
}

/** A routed path is decoded, but for `%` and `/` inside a segment. */
function encoded(path: string): string {
  return path.replace(/[^\w!$%&'()*+,./:;=@~-]+/g, (text) => encodeURIComponent(text.toWellFormed()));
}
