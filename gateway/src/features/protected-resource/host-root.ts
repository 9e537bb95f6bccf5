import type { IncomingMessage, ServerResponse } from "node:http";
import { compileDomain, hasParameters, METADATA_PATH, oauthServerOf } from "@postern/schema";
import { compileClientLookup } from "../../http/client-address.ts";
import type { Arrival } from "../../pipeline/exchange.ts";
import type { Plan } from "../../pipeline/plan.ts";
import type { Step } from "../../pipeline/step.ts";
import { hostName } from "../../routing/host-router.ts";
import { cleanPath, pathAfter, type RequestPath } from "../../routing/request-path.ts";
import type { Runtime } from "../../runtime.ts";
import { perWorker } from "../../services.ts";
import { withoutSlash } from "./addresses.ts";
import { FACADE_PATH, serveFacade } from "./mirror.ts";
import { ProtectedResource } from "./resource.ts";
import { OPENID_PATH, SERVER_METADATA_PATH } from "./upstream-discovery.ts";

interface Found {
  plan: Plan;
  resource: ProtectedResource;
  run: Step["run"];
}

const clientLookup = perWorker(({ config }) => compileClientLookup(config));
const publicPrefix = perWorker(({ publicUrl }) => withoutSlash(new URL(publicUrl).pathname));
const candidatesByRouter = new WeakMap<object, Plan[]>();

/** What follows a well-known path, without the path that POSTERN_PUBLIC_URL puts in front of everything. */
function after(wellKnown: string, path: string, { services }: Runtime): string | undefined {
  if (!`${path}/`.startsWith(`${wellKnown}/`)) return undefined;
  const rest = path.slice(wellKnown.length);
  const prefix = publicPrefix(services);
  return rest.startsWith(`${prefix}/`) ? rest.slice(prefix.length) : rest;
}

/** The API at a path, which may lack the slash that its listen path ends in. */
function routeOf(
  host: string | undefined,
  written: string,
  { apis }: Runtime,
): [Plan, RequestPath, RequestPath] | undefined {
  const path = cleanPath(`${withoutSlash(written)}/`);
  const route = path && apis.router.find(host, path.routed);
  const rest = route && pathAfter(path, route.length);
  return rest && [route.target, path, rest];
}

function metadataAt(written: string, arrival: Arrival, runtime: Runtime): Found | undefined {
  const [base, path, rest] = routeOf(arrival.request.headers.host, written, runtime) ?? [];
  if (!base || !path || !rest) return undefined;
  const versioned = { ...arrival, path, rest };
  const version = base.chooseVersion?.(versioned);
  const plan = version && "steps" in version ? version : base;
  const resource = ProtectedResource.of(plan);
  const endpoint = withoutSlash(versioned.rest.routed);
  if (!resource?.endpoints.includes(endpoint)) return undefined;
  const whole = withoutSlash(path.routed);
  const mount = whole.slice(0, whole.length - endpoint.length);
  const slash = written.endsWith("/") ? "/" : "";
  return { plan, resource, run: (exchange) => resource.serve(exchange, mount, endpoint + slash) };
}

function isOnHost({ domain }: Plan, host: string | undefined): boolean {
  return domain === "" || compileDomain(domain)?.(hostName(host)) === true;
}

/** Clients fall back on the bare root, those of proxies without OAuth too. It can speak for only one API. */
function metadataAtRoot({ request: { headers } }: Arrival, { apis }: Runtime): Found | undefined {
  const candidates =
    candidatesByRouter.get(apis.router) ??
    apis.stored
      .all()
      .flatMap(({ id }) => apis.plan(id) ?? [])
      .filter((plan) => !plan.isInternal && (plan.kind === "mcp" || ProtectedResource.of(plan)));
  candidatesByRouter.set(apis.router, candidates);
  const ofDomain = candidates.filter((plan) => plan.domain !== "" && isOnHost(plan, headers.host));
  const [plan, ...others] = ofDomain.length > 0 ? ofDomain : candidates.filter(({ domain }) => domain === "");
  if (!plan || others.length > 0 || hasParameters(plan.listenPath)) return undefined;
  const resource = ProtectedResource.of(plan);
  return (
    resource && { plan, resource, run: (exchange) => resource.serve(exchange, withoutSlash(plan.listenPath)) }
  );
}

function facadeAt(path: string, host: string | undefined, runtime: Runtime): Found | undefined {
  const described = after(SERVER_METADATA_PATH, path, runtime) ?? after(OPENID_PATH, path, runtime);
  const address = described === undefined ? path : withoutSlash(described) + OPENID_PATH;
  const [, id = "", rest = ""] = /^([^/]+)(.*)$/.exec(address.slice(FACADE_PATH.length)) ?? [];
  const plan = address.startsWith(FACADE_PATH) ? runtime.apis.plan(id) : undefined;
  const resource = plan && isOnHost(plan, host) ? ProtectedResource.of(plan) : undefined;
  const upstream = resource?.upstream;
  const endpoint =
    rest === SERVER_METADATA_PATH || rest === OPENID_PATH
      ? "metadata"
      : (["authorize", "token"] as const).find((name) => rest === `/${name}`);
  if (!plan || !upstream || !endpoint) return undefined;
  const run: Step["run"] = (exchange) =>
    serveFacade(exchange, endpoint, upstream, resource.facadeUrl(exchange));
  return { plan, resource, run };
}

function find(arrival: Arrival, runtime: Runtime): Found | undefined {
  const { request, path } = arrival;
  const { host } = request.headers;
  const suffix = after(METADATA_PATH, path.raw, runtime);
  let found = suffix === undefined ? facadeAt(path.raw, host, runtime) : undefined;
  if (suffix !== undefined && withoutSlash(suffix) !== "") found = metadataAt(suffix, arrival, runtime);
  else if (suffix !== undefined) found = metadataAtRoot(arrival, runtime);
  // Mirroring that nobody asked for takes no path away from an API that serves it.
  const yields =
    !found?.resource.metadata.path && runtime.apis.router.find(host, path.routed)?.target.kind === "rest";
  return yields ? undefined : found;
}

/** RFC 8414 puts the metadata of an API's own OAuth server at the root. That API serves it under its listen path. */
function ownServerPath(host: string | undefined, path: string, runtime: Runtime): string | undefined {
  const issuerPath = after(SERVER_METADATA_PATH, path, runtime);
  const [plan, , rest] = (issuerPath && routeOf(host, issuerPath, runtime)) || [];
  const definition = plan && rest?.routed === "" ? runtime.apis.definition(plan.id) : undefined;
  return definition && oauthServerOf(definition) && withoutSlash(issuerPath ?? "") + SERVER_METADATA_PATH;
}

/** Gets the paths under `/.well-known/` and `/__tyk-as/`. Returns whether it took the request. */
export function serveHostRoot(
  request: IncomingMessage,
  response: ServerResponse,
  rawPath: string,
  query: string,
  runtime: Runtime,
): boolean {
  const { services } = runtime;
  const path = cleanPath(rawPath);
  if (!path) return false;
  const arrival = { request, response, client: clientLookup(services)(request), path, rest: path, query };
  const found = find(arrival, runtime);
  if (found) {
    const { plan, resource, run } = found;
    services.entrance.serve({ ...plan, steps: [...resource.guards, { name: resource.name, run }] }, arrival);
    return true;
  }
  const moved = ownServerPath(request.headers.host, path.raw, runtime);
  if (moved) services.entrance.route(request, response, moved, query);
  return moved !== undefined;
}
