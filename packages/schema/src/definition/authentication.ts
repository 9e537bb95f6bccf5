import { IDENTITY_PROVIDERS, METHOD_KINDS, type MethodKind } from "../auth/kinds.ts";
import { own } from "../json.ts";
import { isResourceScheme } from "../protected-resource/schemes.ts";
import type { SchemeSettings } from "./authentication-model.ts";
import { TYK, type Definition } from "./model.ts";

export interface TokenLocations {
  header?: string;
  query?: string;
  cookie?: string;
}

export interface AuthMethod {
  /** As the `security` lists name it: a scheme, `hmac` or `certificateAuth`. Empty for the default token. */
  name: string;
  kind: MethodKind;
  settings: SchemeSettings;
  /** Where its settings are in the definition. */
  path: string[];
  locations: TokenLocations;
}

/** One way in: all of its methods must pass. */
export interface MethodGroup {
  /** In the order in which they are checked. */
  methods: AuthMethod[];
  /** The one whose key or policies give the caller its rights and limits. */
  identity: AuthMethod;
}

export const AUTHENTICATION_PATH = [TYK, "server", "authentication"] as const;

/** The methods that OpenAPI has no scheme for, by their fields under `server.authentication`. */
const VENDOR_METHODS = { hmac: "hmac", certificateAuth: "certificate" } as const;

function schemesOf(definition: Definition): Record<string, SchemeSettings> {
  return definition[TYK].server.authentication?.securitySchemes ?? {};
}

export function enabledSchemeNames(definition: Definition): string[] {
  const schemes = schemesOf(definition);
  return Object.keys(schemes).filter((name) => schemes[name]?.enabled);
}

/** The method that a scheme stands for, if it stands for one. */
export function schemeKind(definition: Definition, name: string): MethodKind | undefined {
  const declared = own(definition.components?.securitySchemes, name);
  const settings = own(schemesOf(definition), name);
  if (!declared) return name === "hmac" ? "hmac" : undefined;
  if (declared.type === "mutualTLS") return "certificate";
  if (declared.type === "oauth2" && !isResourceScheme(definition, name))
    return settings?.providers?.length ? "external" : "oauth";
  const word = declared.type === "http" ? declared.scheme?.toLowerCase() : undefined;
  if (word === "basic") return "basic";
  if (word === "bearer" && declared.bearerFormat?.toUpperCase() === "JWT") return "jwt";
  if (word !== "bearer" && declared.type !== "apiKey") return undefined;
  return settings?.enableClientCertificate ? "certificate" : "token";
}

function locationsOf(definition: Definition, name: string, settings: SchemeSettings): TokenLocations {
  const declared = own(definition.components?.securitySchemes, name);
  const locations: TokenLocations = {};
  for (const place of ["header", "query", "cookie"] as const) {
    if (declared?.type === "apiKey" && declared.in === place) {
      locations[place] = declared.name || "Authorization";
    } else if (settings[place]?.enabled) {
      locations[place] = settings[place].name || "Authorization";
    }
  }
  if (declared?.type !== "apiKey" || Object.keys(locations).length === 0)
    locations.header ??= "Authorization";
  return locations;
}

/** Every method that is switched on, whether or not a group uses it. */
export function enabledMethods(definition: Definition): AuthMethod[] {
  const method = (
    name: string,
    kind: MethodKind,
    settings: SchemeSettings,
    ...path: string[]
  ): AuthMethod => ({
    name,
    kind,
    settings,
    path: [...AUTHENTICATION_PATH, ...path],
    locations: locationsOf(definition, name, settings),
  });
  const ofSchemes = Object.entries(schemesOf(definition)).flatMap(([name, settings]) => {
    const kind = settings.enabled && schemeKind(definition, name);
    return kind ? [method(name, kind, settings, "securitySchemes", name)] : [];
  });
  const ofVendor = (["hmac", "certificateAuth"] as const).flatMap((name) => {
    const settings = definition[TYK].server.authentication?.[name];
    return settings?.enabled ? [method(name, VENDOR_METHODS[name], settings, name)] : [];
  });
  return [...ofSchemes.filter(({ name }) => !ofVendor.some((other) => other.name === name)), ...ofVendor];
}

export function isCompliantMode(definition: Definition): boolean {
  return definition[TYK].server.authentication?.securityProcessingMode === "compliant";
}

function isVendorName(name: string): boolean {
  return Object.hasOwn(VENDOR_METHODS, name);
}

/** The entries of both `security` lists that the mode reads, with their paths. */
export function securityRequirements(
  definition: Definition,
): { names: string[]; path: (string | number)[] }[] {
  const ofOpenApi = (definition.security ?? []).flatMap((requirement, index) => {
    const names = Object.keys(requirement).filter((name) => !isResourceScheme(definition, name));
    return names.length === 0 && Object.keys(requirement).length > 0
      ? []
      : { names, path: ["security", index] };
  });
  if (!isCompliantMode(definition)) return ofOpenApi.slice(0, 1);
  const lists = definition[TYK].server.authentication?.security ?? [];
  // OpenAPI can name only its own half of "a key and a signature", and that half must not be enough.
  const halves = lists.filter((names) => names.some(isVendorName)).flat();
  return [
    ...ofOpenApi.filter(({ names: [only = "", ...more] }) => more.length > 0 || !halves.includes(only)),
    ...lists.map((names, index) => ({ names, path: [...AUTHENTICATION_PATH, "security", index] })),
  ];
}

function methodLists(definition: Definition, enabled: AuthMethod[]): AuthMethod[][] {
  if (enabled.length === 1) return [enabled];
  const named = (names: string[]): AuthMethod[] => enabled.filter(({ name }) => names.includes(name));
  const lists = securityRequirements(definition)
    .filter(({ names }) => !isCompliantMode(definition) || named(names).length === new Set(names).size)
    .map(({ names }) => named(names))
    .filter((methods) => methods.length > 0);
  const [only, ...more] = lists;
  if (!only) return [enabled];
  if (more.length > 0) return lists;
  return [enabled.filter((method) => only.includes(method) || isVendorName(method.name))];
}

/** The ways in, of which any one is enough. Empty if the API is keyless. */
export function methodGroups(definition: Definition): MethodGroup[] {
  const { authentication } = definition[TYK].server;
  if (!authentication?.enabled) return [];
  const enabled = enabledMethods(definition);
  if (enabled.length === 0) {
    const locations = { header: "Authorization" };
    enabled.push({ name: "", kind: "token", settings: {}, path: [...AUTHENTICATION_PATH], locations });
  }
  const provider = isCompliantMode(definition) ? undefined : authentication.baseIdentityProvider;
  return methodLists(definition, enabled).flatMap((list) => {
    const methods = list.toSorted((a, b) => METHOD_KINDS.indexOf(a.kind) - METHOD_KINDS.indexOf(b.kind));
    const identity = methods.findLast(({ kind }) => IDENTITY_PROVIDERS[kind] === provider) ?? methods.at(-1);
    return identity ? [{ methods, identity }] : [];
  });
}

/** The methods that some group uses, each once. */
export function methodsInUse(definition: Definition): AuthMethod[] {
  return [...new Set(methodGroups(definition).flatMap(({ methods }) => methods))];
}

export function usesCertificateAuth(definition: Definition): boolean {
  return methodsInUse(definition).some(({ kind }) => kind === "certificate");
}

export function isKeyless(definition: Definition): boolean {
  return !definition[TYK].server.authentication?.enabled;
}

/** Where callers present an auth token or, without one, the first credential. Undefined if the API is keyless. */
export function tokenLocations(definition: Definition): TokenLocations | undefined {
  if (isKeyless(definition)) return undefined;
  const methods = methodsInUse(definition).filter(({ kind }) => kind !== "certificate");
  return (methods.find(({ kind }) => kind === "token") ?? methods[0])?.locations ?? {};
}
