import { MIDDLEWARE } from "../definition/levels.ts";
import { TYK } from "../definition/model.ts";
import { endpointsOf, type Endpoint } from "../definition/operations.ts";
import type { Finding } from "../findings.ts";
import { isObject, valueAt, withValueAt, type JsonObject } from "../json.ts";
import { alternativesOf, scopesIn, securityPathOf } from "../protected-resource/scopes.ts";
import { isSet } from "../unapplied.ts";
import { isGatewayExtension, OPERATION_MAPS } from "./extensions.ts";
import { PATH_PARAMETER } from "./operation.ts";
import { requiredSchemes } from "./options.ts";

export interface ListedEndpoint extends Endpoint {
  summary?: string;
  /** The names of its middleware that is switched on, from both extensions. */
  middleware: string[];
}

export interface Update {
  definition: JsonObject;
  added: ListedEndpoint[];
  removed: ListedEndpoint[];
  warnings: Finding[];
}

export function listEndpoints(definition: JsonObject): ListedEndpoint[] {
  return endpointsOf(definition).map((endpoint) => {
    const summary = valueAt(definition, ["paths", endpoint.path, endpoint.method.toLowerCase(), "summary"]);
    const middleware = OPERATION_MAPS.flatMap((map) =>
      Object.entries(valueAt(definition, [...map, endpoint.id]) ?? {}),
    ).flatMap(([name, rule]) => (isSet(rule) ? [name] : []));
    return { ...endpoint, ...(typeof summary === "string" && { summary }), middleware };
  });
}

const routeOf = ({ method, path }: Endpoint): string => `${method} ${path}`;
const shapeOf = (endpoint: Endpoint): string => routeOf(endpoint).replace(PATH_PARAMETER, "{}");

/** For the route of each endpoint that survives, what it was. A parameter may have changed its name. */
function pairEndpoints(before: readonly Endpoint[], after: readonly Endpoint[]): Map<string, Endpoint> {
  const pairs = new Map<string, Endpoint>();
  const unpaired = new Set(before);
  for (const keyOf of [routeOf, shapeOf]) {
    const candidates = new Map([...unpaired].map((endpoint) => [keyOf(endpoint), endpoint]));
    for (const endpoint of after) {
      const earlier = candidates.get(keyOf(endpoint));
      if (earlier && !pairs.has(routeOf(endpoint)) && unpaired.delete(earlier))
        pairs.set(routeOf(endpoint), earlier);
    }
  }
  return pairs;
}

/** A new document must not move the place where callers present their key, nor take it away. */
function keepSchemes(current: JsonObject, updated: JsonObject, warnings: Finding[]): JsonObject {
  let result = updated;
  const used = valueAt(current, [TYK, "server", "authentication", "securitySchemes"]);
  for (const [name, settings] of Object.entries(isObject(used) ? used : {})) {
    const path = ["components", "securitySchemes", name];
    const [kept, offered] = [valueAt(current, path), valueAt(updated, path)];
    if (kept === undefined || (offered !== undefined && !isSet(settings))) continue;
    const differs = ["type", "in", "name", "scheme", "bearerFormat"].some(
      (field) => valueAt(kept, [field]) !== valueAt(offered, [field]),
    );
    if (differs) result = withValueAt(result, path, kept);
    if (differs && offered !== undefined)
      warnings.push({ path, message: "Kept as it was, since the API's authentication relies on it" });
    if (isSet(settings) && current.security && !requiredSchemes(result).includes(name))
      result = { ...result, security: current.security };
  }
  return result;
}

/** Scopes that the gateway requires are under `paths`. A new document may change them, but not drop them unsaid. */
function keepScopes(
  current: JsonObject,
  updated: JsonObject,
  pairs: Map<string, Endpoint>,
  warnings: Finding[],
): JsonObject {
  const schemes = valueAt(current, [TYK, "server", "authentication", "securitySchemes"]) ?? {};
  if (!Object.values(schemes).some((scheme) => valueAt(scheme, ["scopeCheck", "enabled"]))) return updated;
  const namesScopes = (list: unknown): boolean => scopesIn(alternativesOf(list)).length > 0;
  return endpointsOf(updated).reduce((result, endpoint) => {
    const [path, earlier] = [securityPathOf(endpoint), pairs.get(routeOf(endpoint))];
    const kept = earlier && valueAt(current, securityPathOf(earlier));
    if (!namesScopes(kept) || namesScopes(valueAt(updated, path))) return result;
    warnings.push({ path, message: "Kept as it was, since the gateway requires these scopes" });
    return withValueAt(result, path, kept);
  }, updated);
}

function hasAllowList(definition: JsonObject): boolean {
  const operations = Object.values(valueAt(definition, [...MIDDLEWARE, "operations"]) ?? {});
  return operations.some((rules) => valueAt(rules, ["allow", "enabled"]) === true);
}

/** Takes a newer document into a definition. Each extension that the document lacks is kept. */
export function updateDefinition(current: JsonObject, document: JsonObject): Update {
  const kept = Object.entries(current).filter(([name]) => isGatewayExtension(name) && !document[name]);
  const keeps = (extension: unknown): boolean => kept.some(([name]) => name === extension);
  let definition: JsonObject = { ...document, ...Object.fromEntries(kept) };
  if (!valueAt(document, ["servers", 0]) && current.servers) definition.servers = current.servers;

  const [before, after] = [listEndpoints(current), endpointsOf(document)];
  const pairs = pairEndpoints(before, after);
  for (const map of OPERATION_MAPS.filter((path) => keeps(path[0]) && valueAt(current, path))) {
    const entries = after.flatMap((endpoint) => {
      const earlier = pairs.get(routeOf(endpoint));
      const rules = earlier && valueAt(current, [...map, earlier.id]);
      return rules ? [[endpoint.id, rules]] : [];
    });
    definition = withValueAt(definition, map, Object.fromEntries(entries));
  }

  const survivors = new Set(pairs.values());
  const removed = before.filter((endpoint) => !survivors.has(endpoint));
  const warnings: Finding[] = [];
  if (keeps(TYK)) {
    definition = keepScopes(current, keepSchemes(current, definition, warnings), pairs, warnings);
    if (hasAllowList(current) && !hasAllowList(definition)) {
      const message = "No endpoint of the allow list is left, so every path is now open";
      warnings.push({ path: [...MIDDLEWARE, "operations"], message });
    }
    for (const endpoint of removed.filter(({ middleware }) => middleware.length > 0)) {
      const message = `${routeOf(endpoint)} is gone, and with it: ${endpoint.middleware.join(", ")}`;
      warnings.push({ path: ["paths"], message });
    }
  }
  const added = listEndpoints(definition).filter((endpoint) => !pairs.has(routeOf(endpoint)));
  return { definition, added, removed, warnings };
}
