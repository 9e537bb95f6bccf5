import { isObject } from "../json.ts";
import { TYK, type Definition } from "../definition/model.ts";

const SECRET_NAME =
  /(authorization|cookie|token|secret|password|passwd|api[-_]?key|signature|session([-_]?id)?|jwt|assertion)$/i;

/** Whether a header, cookie or parameter of this name holds a credential by custom. */
export function isSecretName(name: string): boolean {
  return SECRET_NAME.test(name);
}

/** One spelling for a name and for the context variable that is made of it. */
export function foldedName(name: string): string {
  return name.toLowerCase().replaceAll("-", "_");
}

function namesIn(value: unknown): string[] {
  if (!isObject(value)) return [];
  return Object.entries(value).flatMap(([field, child]) =>
    typeof child === "string" && (field === "name" || field === "header") ? [child] : namesIn(child),
  );
}

/** The folded names of the headers, cookies and parameters in which an API's callers send credentials. */
export function credentialNames(definition: Definition): Set<string> {
  const places = [definition.components?.securitySchemes, definition[TYK].server.authentication];
  return new Set(places.flatMap(namesIn).map(foldedName));
}
