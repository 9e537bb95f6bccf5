import { enabledSchemeNames, methodsInUse, type AuthMethod } from "../definition/authentication.ts";
import { operationEntries } from "../definition/levels.ts";
import type { OperationRules } from "../definition/middleware-model.ts";
import { TYK, type Definition } from "../definition/model.ts";
import { endpointsOf, type Endpoint } from "../definition/operations.ts";
import type { FieldPath } from "../findings.ts";
import { isObject, own, valueAt, type JsonObject } from "../json.ts";
import { uriSpellings } from "../mcp/uri.ts";

export interface ScopeCheck {
  /** The scheme that holds it. */
  scheme: string;
  claimNames: string[];
  separator: string;
  source: "union" | "operation" | "global";
}

/** One entry of a `security` list. */
export interface Alternative {
  schemes: string[];
  scopes: string[];
}

/** A `security` list of an operation, a method or a primitive. */
export interface ScopeRule {
  path: FieldPath;
  alternatives: Alternative[];
  /** The middleware that goes with it. */
  rules: OperationRules | undefined;
  /** Set if the list is under `paths`. */
  endpoint?: Endpoint;
}

export function scopeCheckOf(definition: Definition): ScopeCheck | undefined {
  const schemes = definition[TYK].server.authentication?.securitySchemes;
  const scheme = enabledSchemeNames(definition).find((name) => own(schemes, name)?.scopeCheck?.enabled);
  if (scheme === undefined) return undefined;
  const { claimNames = [], separator, scopeSource } = own(schemes, scheme)?.scopeCheck ?? {};
  return {
    scheme,
    claimNames: claimNames.length > 0 ? claimNames : ["scope", "scp"],
    separator: separator || " ",
    source: scopeSource || "union",
  };
}

/** The methods whose credentials are OAuth tokens, and so can have scopes. */
export function bearerMethods(definition: Definition): AuthMethod[] {
  return methodsInUse(definition).filter(({ kind }) => ["jwt", "external", "oauth"].includes(kind));
}

/** Reads any value, since the OpenAPI half of a definition has no model. */
export function alternativesOf(security: unknown): Alternative[] {
  return (Array.isArray(security) ? security : []).filter(isObject).map((entry) => ({
    schemes: Object.keys(entry),
    // What is no text gets quotes, for which the checks refuse it. Dropping it would require less.
    scopes: [...new Set(Object.values(entry).flat())].flatMap((scope) =>
      scope === null ? [] : typeof scope === "string" ? scope : `"${JSON.stringify(scope)}"`,
    ),
  }));
}

export function scopesIn(alternatives: readonly Alternative[]): string[] {
  return alternatives.flatMap(({ scopes }) => scopes);
}

export function securityPathOf({ path, method }: Endpoint): FieldPath {
  return ["paths", path, method.toLowerCase(), "security"];
}

/** Every list below the document's own that names a scope and is not switched off. */
export function scopeRules(definition: Definition): ScopeRule[] {
  const operations = definition[TYK].middleware?.operations;
  const places = [
    ...operationEntries(definition).map(([path, rules]) => ({ path: [...path, "security"], rules })),
    ...endpointsOf(definition).map((endpoint) => ({
      path: securityPathOf(endpoint),
      rules: own(operations, endpoint.id),
      endpoint,
    })),
  ];
  return places.flatMap((place) => {
    const alternatives = alternativesOf(valueAt(definition, place.path));
    const isOn = scopesIn(alternatives).length > 0 && place.rules?.scopeCheck?.enabled !== false;
    return isOn ? [{ ...place, alternatives }] : [];
  });
}

/** What the metadata lists as `scopes_supported`. `scheme` holds its block, unless that is in the older place. */
export function publishedScopes(definition: Definition, scheme: string | undefined): string[] {
  const { authentication } = definition[TYK].server;
  const required = (): string[] => [
    ...scopesIn(alternativesOf(definition.security)),
    ...scopeRules(definition).flatMap(({ alternatives }) => scopesIn(alternatives)),
  ];
  if (scheme === undefined) {
    const listed = authentication?.protectedResourceMetadata?.scopesSupported ?? [];
    return listed.length > 0 || !scopeCheckOf(definition) ? listed : [...new Set(required())].sort();
  }
  const flows = valueAt(definition, ["components", "securitySchemes", scheme, "flows"]);
  const declared = Object.values(flows ?? {}).flatMap((flow) => Object.keys(valueAt(flow, ["scopes"]) ?? {}));
  const derives = own(authentication?.securitySchemes, scheme)?.protectedResourceMetadata?.autoDeriveScopes;
  // A refresh token is the client's concern, and nothing that a resource asks for.
  const offered = declared.filter((scope) => scope !== "offline_access");
  return [...new Set([...offered, ...(derives === false ? [] : required())])].sort();
}

/** The scopes of every named claim together. */
export function grantedScopes(claims: JsonObject, { claimNames, separator }: ScopeCheck): Set<string> {
  const granted = new Set<string>();
  for (const name of claimNames) {
    const claim = own(claims, name) ?? valueAt(claims, name.split("."));
    const words: unknown = typeof claim === "string" ? claim.split(separator) : claim;
    if (Array.isArray(words))
      for (const word of words) if (typeof word === "string") granted.add(word.trim());
  }
  return granted;
}

/** Whether every server reads a URI as it is written, so that one rule can be the most specific for it. */
export function hasOneSpelling(uri: string): boolean {
  return uriSpellings(uri).length === 1;
}
