import {
  AUTHENTICATION_PATH,
  enabledMethods,
  IDENTITY_PROVIDERS,
  isCompliantMode,
  isResourceScheme,
  methodGroups,
  methodsInUse,
  own,
  valueAt,
  withValueAt,
} from "@postern/schema";
import type { AuthMethod, Definition } from "@postern/schema";

/** The ways into an API, by the names of their methods. Any one way is enough, with all of its methods. */
export type Ways = readonly (readonly string[])[];

type Requirement = NonNullable<Definition["security"]>[number];

const MODE = [...AUTHENTICATION_PATH, "securityProcessingMode"];
const VENDOR_WAYS = [...AUTHENTICATION_PATH, "security"];
export const IDENTITY_PROVIDER = [...AUTHENTICATION_PATH, "baseIdentityProvider"];

/** As the gateway reads them, which is not always all that the lists say. */
export function waysOf(definition: Definition): Ways {
  return methodGroups(definition).map(({ methods }) => methods.map(({ name }) => name));
}

function isSameSet(one: readonly string[], other: readonly string[]): boolean {
  return one.length === other.length && one.every((name) => other.includes(name));
}

/** OpenAPI's `security` for these ways. Required scopes stay, and so do entries about other schemes. */
function requirementsFor(definition: Definition, ways: Ways, retired: string | undefined): Requirement[] {
  const before = definition.security ?? [];
  const ours = new Set([...enabledMethods(definition).map(({ name }) => name), retired]);
  const namesIn = (entry: Requirement): string[] =>
    Object.keys(entry).filter((name) => !isResourceScheme(definition, name));
  const scopesOf = (name: string): Requirement[string] =>
    before.map((entry) => own(entry, name)).find((scopes) => scopes !== undefined) ?? [];
  const written = ways.map(
    (way) =>
      before.find((entry) => isSameSet(namesIn(entry), way)) ??
      Object.fromEntries(way.map((name) => [name, scopesOf(name)])),
  );
  const others = before.flatMap((entry) => {
    if (written.includes(entry)) return [];
    if (!namesIn(entry).some((name) => ours.has(name))) return [entry];
    const scopes = Object.entries(entry).filter(([name]) => isResourceScheme(definition, name));
    return scopes.length > 0 ? [Object.fromEntries(scopes)] : [];
  });
  return [...written, ...others];
}

/** How many ways, from the first, OpenAPI's list can hold. The gateway tries that list before its own. */
function countForOpenApi(ways: Ways, isDeclared: (name: string) => boolean): number {
  // An entry that is only the declared half of a longer way is not read as a way of its own.
  const halves = ways.filter((way) => !way.every(isDeclared)).flat();
  const first = ways.findIndex(
    (way) => !way.every(isDeclared) || (way.length === 1 && halves.includes(way[0] ?? "")),
  );
  return first < 0 ? ways.length : first;
}

function withList(definition: Definition, path: readonly string[], list: readonly unknown[]): Definition {
  const wasEmpty = valueAt(definition, [...path, "length"]) === 0;
  return withValueAt(definition, path, list.length > 0 || wasEmpty ? list : undefined);
}

/** Legacy mode must say whose rights count, and that must be one of the methods. */
function withFittingProvider(definition: Definition): Definition {
  const { methods = [], identity } = methodGroups(definition)[0] ?? {};
  const named = valueAt(definition, IDENTITY_PROVIDER);
  const hasChoice = methods.length > 1 && !isCompliantMode(definition);
  if (hasChoice && identity)
    return withValueAt(definition, IDENTITY_PROVIDER, IDENTITY_PROVIDERS[identity.kind]);
  const fits = !isCompliantMode(definition) && identity && IDENTITY_PROVIDERS[identity.kind] === named;
  return fits || !named ? definition : withValueAt(definition, IDENTITY_PROVIDER, undefined);
}

/** Writes both `security` lists. Legacy mode has one way. `retired` names a method that has just gone. */
export function withWays(definition: Definition, ways: Ways, retired?: string): Definition {
  const isDeclared = (name: string): boolean =>
    own(definition.components?.securitySchemes, name) !== undefined;
  const isCompliant = isCompliantMode(definition);
  const count = countForOpenApi(ways, isDeclared);
  const ofOpenApi = isCompliant
    ? ways.slice(0, count)
    : [[...new Set(ways.flat())].filter(isDeclared)].filter((way) => way.length > 0);
  const edited = withList(definition, ["security"], requirementsFor(definition, ofOpenApi, retired));
  return withFittingProvider(withList(edited, VENDOR_WAYS, isCompliant ? ways.slice(count) : []));
}

/** Only the mode's name. Legacy mode goes unnamed, unless the saved definition names it. */
export function withModeName(definition: Definition, isCompliant: boolean, saved: Definition): Definition {
  const legacy = isCompliantMode(saved) ? undefined : valueAt(saved, MODE);
  return withValueAt(definition, MODE, isCompliant ? "compliant" : legacy);
}

/** All of the methods together, or each as a way of its own. Going back to the saved mode brings back its ways. */
export function withMode(definition: Definition, isCompliant: boolean, saved: Definition): Definition {
  const names = enabledMethods(definition).map(({ name }) => name);
  let edited = withModeName(definition, isCompliant, saved);
  const savedNames = methodsInUse(saved).map(({ name }) => name);
  if (isCompliantMode(saved) !== isCompliant || !isSameSet(savedNames, names))
    return withWays(edited, isCompliant ? names.map((name) => [name]) : [names]);
  edited = withValueAt(edited, IDENTITY_PROVIDER, valueAt(saved, IDENTITY_PROVIDER));
  return withWays(edited, waysOf(saved));
}

/** Two methods of one way that could only be sent in the same header, which holds one credential. */
export function headerClash(
  methods: readonly AuthMethod[],
): { header: string; pair: AuthMethod[] } | undefined {
  const confined = methods.filter(
    ({ kind, locations, settings }) =>
      kind !== "certificate" &&
      !locations.query &&
      !locations.cookie &&
      !settings.extractCredentialsFromBody?.enabled,
  );
  for (const [index, one] of confined.entries()) {
    const { header = "" } = one.locations;
    const other = confined.slice(index + 1).find(
      ({ kind, locations }) =>
        locations.header?.toLowerCase() === header.toLowerCase() &&
        // One token can pass two checks of an issuer's.
        ![kind, one.kind].every((each) => each === "jwt" || each === "external"),
    );
    if (other) return { header, pair: [one, other] };
  }
  return undefined;
}
