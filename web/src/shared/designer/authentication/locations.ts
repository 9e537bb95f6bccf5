import { valueAt, withValueAt, type AuthMethod, type Definition, type TokenLocations } from "@postern/schema";
import { asObject } from "../../draft/documents.ts";
import { declarationPath } from "./methods.ts";

export const PLACES = ["header", "query", "cookie"] as const;

type Place = (typeof PLACES)[number];

function withAddedPlaces(definition: Definition, { path }: AuthMethod, added: TokenLocations): Definition {
  return PLACES.reduce((edited, place) => {
    const block = asObject(valueAt(edited, [...path, place]));
    if (added[place] !== undefined)
      return withValueAt(edited, [...path, place], { ...block, enabled: true, name: added[place] });
    return block.enabled === false ? edited : withValueAt(edited, [...path, place], undefined);
  }, definition);
}

/**
 * The reverse of a method's `locations`. OpenAPI gives an auth token one place, so one is declared there and the
 * others go into the gateway's extension. Every other method always reads a header.
 */
export function withLocations(
  definition: Definition,
  method: AuthMethod,
  locations: TokenLocations,
): Definition {
  if (method.kind !== "token") {
    const isUsual = locations.header === "Authorization" && method.settings.header?.name !== "Authorization";
    return withAddedPlaces(definition, method, { ...locations, ...(isUsual && { header: undefined }) });
  }
  const path = declarationPath(method.name);
  const { scheme: _scheme, bearerFormat: _format, ...declared } = asObject(valueAt(definition, path));
  const used = PLACES.filter((place) => locations[place] !== undefined);
  const primary: Place = used.find((place) => place === declared.in) ?? used[0] ?? "header";
  const edited = withValueAt(definition, path, {
    ...declared,
    type: "apiKey",
    in: primary,
    name: locations[primary],
  });
  return withAddedPlaces(edited, method, { ...locations, [primary]: undefined });
}
