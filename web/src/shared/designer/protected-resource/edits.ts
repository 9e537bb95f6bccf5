import {
  bearerMethods,
  enabledSchemeNames,
  isResourceScheme,
  own,
  resourceMetadataOf,
  scopeCheckOf,
  TYK,
  valueAt,
  withValueAt,
  type Definition,
  type FieldPath,
} from "@postern/schema";
import { asObject, asTexts, withEdit } from "../../draft/documents.ts";
import { AUTHENTICATION } from "../paths.ts";

const METADATA = "protectedResourceMetadata";
const DECLARED = ["components", "securitySchemes"];

export const schemePath = (name: string): FieldPath => [...AUTHENTICATION, "securitySchemes", name];

/** The scheme that holds the metadata and the scope check, or the name that it will get. */
export function resourceSchemeName(definition: Definition): string {
  const existing =
    scopeCheckOf(definition)?.scheme ??
    enabledSchemeNames(definition).find((name) => isResourceScheme(definition, name));
  if (existing !== undefined) return existing;
  let name = "oauth2";
  for (
    let number = 2;
    valueAt(definition, [...DECLARED, name]) || valueAt(definition, schemePath(name));
    number++
  )
    name = `oauth2-${number}`;
  return name;
}

/** Where the metadata's block is, or will be. Without tokens to verify, there is no scheme for it to stand beside. */
export function metadataPath(definition: Definition): FieldPath {
  const inScheme = [...schemePath(resourceSchemeName(definition)), METADATA];
  const older = [...AUTHENTICATION, METADATA];
  return (
    resourceMetadataOf(definition, "rest")?.path ??
    [inScheme, older].find((path) => valueAt(definition, path)) ??
    (bearerMethods(definition).length > 0 ? inScheme : older)
  );
}

/** Switches a block on or off, and adds what must be around it. */
function withBlock(definition: Definition, path: FieldPath, enabled: boolean): Definition {
  let edited = definition;
  if (!definition[TYK].server.authentication)
    edited = withValueAt(edited, AUTHENTICATION, { enabled: false });
  const scheme = path.at(-3) === "securitySchemes" ? String(path.at(-2)) : undefined;
  if (scheme !== undefined && !own(definition.components?.securitySchemes, scheme)) {
    edited = withValueAt(edited, [...DECLARED, scheme], { type: "oauth2", flows: {} });
    edited = withValueAt(edited, [...schemePath(scheme), "enabled"], true);
  }
  return withValueAt(edited, [...path, "enabled"], enabled);
}

/** Takes out a block that this draft added, and the scheme that was made for it. */
function withoutNewBlock(definition: Definition, path: FieldPath, saved: Definition): Definition {
  const holder = path.slice(0, -1);
  const isLast = Object.keys(asObject(valueAt(definition, holder))).length === 2 && !valueAt(saved, holder);
  const scheme = String(holder.at(-1));
  let edited = withValueAt(definition, isLast ? holder : path, undefined);
  if (!isLast || holder.at(-2) !== "securitySchemes") return edited;
  const security = definition.security
    ?.filter((entry) => Object.keys(entry).join() !== scheme)
    .map((entry) => withValueAt(entry, [scheme], undefined));
  edited = withValueAt(edited, ["security"], security?.length || saved.security ? security : undefined);
  return withEdit(edited, [...DECLARED, scheme], undefined, saved) as Definition;
}

export function withScopeCheck(definition: Definition, enabled: boolean, saved: Definition): Definition {
  const path = [...schemePath(resourceSchemeName(definition)), "scopeCheck"];
  return enabled || valueAt(saved, path)
    ? withBlock(definition, path, enabled)
    : withoutNewBlock(definition, path, saved);
}

/** Turns the metadata on, with this issuer among its authorization servers. */
export function withAuthorizationServer(definition: Definition, issuer: string): Definition {
  const path = metadataPath(definition);
  const servers = [...path, "authorizationServers"];
  const all = [...new Set([...asTexts(valueAt(definition, servers)), issuer])];
  return withValueAt(withBlock(definition, path, true), servers, all);
}

/** `isDefault`: whether the gateway does this of its own accord where there is no block. */
export function withMetadata(
  definition: Definition,
  enabled: boolean,
  isDefault: boolean,
  saved: Definition,
): Definition {
  const path = metadataPath(definition);
  const block = asObject(valueAt(definition, path));
  const isUndone =
    enabled === isDefault && !valueAt(saved, path) && (!enabled || Object.keys(block).length === 1);
  if (isUndone) return withoutNewBlock(definition, path, saved);
  const issuers = bearerMethods(definition).flatMap(({ settings }) => settings.allowedIssuers ?? []);
  const known = enabled && !block.authorizationServers ? issuers.filter((name) => /^https?:/.test(name)) : [];
  return known.reduce(withAuthorizationServer, withBlock(definition, path, enabled));
}

/** Sets the scopes of one entry of a `security` list, or of a new one. An entry that is left with none goes. */
export function withScopes(list: unknown[], index: number, scheme: string, scopes: string[]): unknown[] {
  const entry = asObject(list[index]);
  const holder = Object.keys(entry).find((name) => asTexts(entry[name]).length > 0) ?? scheme;
  const others = Object.keys(entry).filter((name) => name !== holder);
  const emptied = Object.fromEntries(others.map((name) => [name, []]));
  if (scopes.length > 0) return list.toSpliced(index, 1, { ...emptied, [holder]: scopes });
  if (holder !== scheme) return list.toSpliced(index, 1, { ...emptied, [holder]: [] });
  return others.length > 0 ? list.toSpliced(index, 1, emptied) : list.toSpliced(index, 1);
}
