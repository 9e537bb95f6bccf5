import {
  AUTHENTICATION_PATH,
  enabledMethods,
  isCompliantMode,
  isKeyless,
  isObject,
  methodsInUse,
  OAUTH_FLOWS,
  valueAt,
  withValueAt,
} from "@postern/schema";
import type { AuthMethod, Definition, FieldPath, JsonObject, MethodKind } from "@postern/schema";
import { asList, asObject, isSame, withEdit } from "../../draft/documents.ts";
import { waysOf, withModeName, withWays } from "./ways.ts";

interface Start {
  name: string;
  /** Its entry in `components.securitySchemes`. OpenAPI has none for the gateway's own methods. */
  declared?: JsonObject;
  settings?: JsonObject;
}

const FIVE_MINUTES_MS = 300_000;

const STARTS: Record<MethodKind, Start> = {
  token: { name: "key", declared: { type: "apiKey", in: "header", name: "Authorization" } },
  jwt: {
    name: "jwt",
    declared: { type: "http", scheme: "bearer", bearerFormat: "JWT" },
    settings: { signingMethod: "rsa", jwksURIs: [{ url: "" }] },
  },
  basic: { name: "basic", declared: { type: "http", scheme: "basic" } },
  hmac: { name: "hmac", settings: { allowedClockSkew: FIVE_MINUTES_MS } },
  certificate: { name: "certificateAuth" },
  external: {
    name: "externalOAuth",
    declared: { type: "oauth2", flows: {} },
    settings: { providers: [{ introspection: { enabled: true, url: "" } }] },
  },
  oauth: {
    name: "oauth",
    declared: { type: "oauth2", flows: { clientCredentials: OAUTH_FLOWS.clientCredentials } },
  },
};

const ENABLED = [...AUTHENTICATION_PATH, "enabled"];
const SCHEMES = [...AUTHENTICATION_PATH, "securitySchemes"];

export function declarationPath(name: string): string[] {
  return ["components", "securitySchemes", name];
}

/** What the form shows: the enabled methods or, with none, the auth token that the gateway then asks for. */
export function methodsOf(definition: Definition): AuthMethod[] {
  const enabled = enabledMethods(definition);
  return enabled.length > 0 ? enabled : methodsInUse(definition);
}

/** Only a method that trusts an issuer is of use twice. */
export function canAdd(methods: readonly AuthMethod[], kind: MethodKind): boolean {
  return kind === "jwt" || kind === "external" || methods.every((method) => method.kind !== kind);
}

function freeName(definition: Definition, wanted: string): string {
  const isTaken = (name: string): boolean =>
    [declarationPath(name), [...SCHEMES, name]].some((path) => valueAt(definition, path) !== undefined);
  let name = wanted;
  for (let number = 2; isTaken(name); number++) name = `${wanted}${number}`;
  return name;
}

/** Switches a method on, in no way yet. One that was saved and then removed comes back as it was saved. */
function withEnabled(definition: Definition, kind: MethodKind, saved: Definition): [Definition, string] {
  const former = enabledMethods(saved).find(
    (method) => method.kind === kind && valueAt(definition, method.path) === undefined,
  );
  if (former) {
    const declaration = declarationPath(former.name);
    const declared = withValueAt(definition, declaration, valueAt(saved, declaration));
    return [withValueAt(declared, former.path, former.settings), former.name];
  }
  const { name: wanted, declared, settings } = STARTS[kind];
  const name = declared ? freeName(definition, wanted) : wanted;
  const path = declared ? [...SCHEMES, name] : [...AUTHENTICATION_PATH, name];
  const edited = declared ? withValueAt(definition, declarationPath(name), declared) : definition;
  return [
    withValueAt(edited, path, { ...settings, ...asObject(valueAt(edited, path)), enabled: true }),
    name,
  ];
}

function isNamedByOperation({ paths }: Definition, name: string): boolean {
  return Object.values(asObject(paths))
    .flatMap((item) => Object.values(asObject(item)))
    .flatMap((operation) => asList(valueAt(operation, ["security"])))
    .some((entry) => isObject(entry) && Object.hasOwn(entry, name));
}

function withDisabled(definition: Definition, { name, path }: AuthMethod, saved: Definition): Definition {
  const without = (edited: Definition, removed: FieldPath): Definition =>
    withEdit(edited, removed, undefined, saved) as Definition;
  const edited = without(definition, path);
  return isNamedByOperation(edited, name) ? edited : without(edited, declarationPath(name));
}

/** Writes out the auth token that applies while no method is enabled, so that it can be edited. */
export function withExplicitMethod(definition: Definition, saved: Definition): Definition {
  if (enabledMethods(definition).length > 0) return definition;
  const [edited, name] = withEnabled(definition, "token", saved);
  return withWays(edited, [[name]]);
}

/** A further way in, so that today's callers go on working. Only methods that are all demanded get one more. */
export function withMethodAdded(definition: Definition, kind: MethodKind, saved: Definition): Definition {
  const before = withExplicitMethod(definition, saved);
  const ways = waysOf(before);
  const [edited, name] = withEnabled(before, kind, saved);
  const demandsAll = !isCompliantMode(before) && ways.flat().length > 1;
  return withWays(withModeName(edited, !demandsAll, saved), [...ways, [name]]);
}

export function withMethodRemoved(definition: Definition, method: AuthMethod, saved: Definition): Definition {
  let edited = withDisabled(definition, method, saved);
  const left = enabledMethods(edited).map(({ name }) => name);
  if (left.length === 1) edited = withModeName(edited, isCompliantMode(saved), saved);
  const ways = waysOf(definition)
    .map((way) => way.filter((name) => name !== method.name))
    .filter((way, index, all) => way.length > 0 && all.findIndex((other) => isSame(other, way)) === index);
  return withWays(edited, ways.length > 0 ? ways : [left], method.name);
}

/** The new method takes the old one's place in every way. */
export function withMethodReplaced(
  definition: Definition,
  method: AuthMethod,
  kind: MethodKind,
  saved: Definition,
): Definition {
  const isExplicit = method.name !== "";
  const [edited, added] = withEnabled(
    isExplicit ? withDisabled(definition, method, saved) : definition,
    kind,
    saved,
  );
  const ways = waysOf(definition).map((way) => way.map((name) => (name === method.name ? added : name)));
  return withWays(edited, ways, method.name);
}

function switchedOn(definition: Definition, saved: Definition): Definition {
  const strip = [...AUTHENTICATION_PATH, "stripAuthorizationData"];
  const edited = withValueAt(definition, ENABLED, true);
  if (enabledMethods(edited).length > 0 || !isKeyless(saved)) return edited;
  return withValueAt(withExplicitMethod(edited, saved), strip, valueAt(edited, strip) ?? true);
}

/** Methods keep their settings while it is off. Off again straight after on leaves no trace. */
export function withAuthentication(definition: Definition, isOn: boolean, saved: Definition): Definition {
  if (isOn) return switchedOn(definition, saved);
  const parts = [AUTHENTICATION_PATH, ["components", "securitySchemes"], ["security"]];
  const fresh = switchedOn(saved, saved);
  if (!isKeyless(saved) || parts.some((path) => !isSame(valueAt(definition, path), valueAt(fresh, path))))
    return withValueAt(definition, ENABLED, false);
  return parts.reduce(
    (edited, path) => withEdit(edited, path, valueAt(saved, path), saved) as Definition,
    definition,
  );
}

/** Keeps the cards where they were: a method that replaces another takes its place, and a further one comes last. */
export function inShownOrder(methods: readonly AuthMethod[], shown: readonly string[]): AuthMethod[] {
  const fresh = methods.filter(({ name }) => !shown.includes(name));
  const placed = shown.flatMap(
    (name) => methods.find((method) => method.name === name) ?? fresh.shift() ?? [],
  );
  return [...placed, ...fresh];
}
