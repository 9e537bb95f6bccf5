import { POSTERN, TYK } from "./definition/model.ts";
import type { FieldPath } from "./findings.ts";
import { isObject, valueAt, withValueAt } from "./json.ts";

export type SecretSource = "env" | "secrets" | "file" | "vault" | "consul";

export interface SecretReference {
  source: SecretSource;
  name: string;
}

// `file://` counts only as a whole value: inside text it is far more often an ordinary URI.
const REFERENCE =
  /\b(env):\/\/(\w+)|\b(secrets):\/\/([\w.-]+)|\b(vault|consul):\/\/([\w./-]+)|^(file):\/\/(.+)$/g;

/** The variables that header values, rewrite targets and body templates take. */
export const VARIABLE =
  /\$(?:tyk_context|tyk_meta|secret_env|secret_conf)\.[\w.-]+|\$secret_(?:vault|consul)\.[\w./-]+/;

export function referenceOfVariable(variable: string): SecretReference {
  const [, source = "", name = ""] = /^\$secret_(\w+)\.(.*)$/.exec(variable) ?? [];
  if (source === "env") return { source, name: `TYK_SECRET_${name.toUpperCase()}` };
  return { source: source === "conf" ? "secrets" : (source as SecretSource), name };
}

export function holdsReference(text: string): boolean {
  return text.search(REFERENCE) >= 0;
}

/** A value that is put in is not searched for references in its turn. */
export function replaceReferences(text: string, valueOf: (reference: SecretReference) => string): string {
  return text.replace(REFERENCE, (_whole, ...groups: (string | undefined)[]) => {
    const [source, name = ""] = groups.slice(0, 8).filter((group) => group !== undefined);
    return valueOf({ source: source as SecretSource, name });
  });
}

function textsWithReferences(value: unknown, path: FieldPath): [FieldPath, string][] {
  if (typeof value === "string") return holdsReference(value) ? [[path, value]] : [];
  if (Array.isArray(value))
    return value.flatMap((item, index) => textsWithReferences(item, [...path, index]));
  if (!isObject(value) || value.enabled === false) return [];
  return Object.entries(value).flatMap(([name, child]) =>
    // A webhook's secrets are read when it is sent, so that a missing one does not take the API down.
    name === "eventHandlers" && path.length <= 2 ? [] : textsWithReferences(child, [...path, name]),
  );
}

/** Every text of a definition that the gateway acts on and that holds a reference. An API's id and name never do. */
export function referencesIn(document: unknown): [FieldPath, string][] {
  return [[TYK], [POSTERN], ["components", "securitySchemes"]]
    .flatMap((path) => textsWithReferences(valueAt(document, path), path))
    .filter(([path]) => !(path[1] === "info" && (path[2] === "id" || path[2] === "name")));
}

export function resolveReferences<T>(
  document: T,
  valueOf: (reference: SecretReference, path: FieldPath) => string,
): T {
  return referencesIn(document).reduce(
    (resolved, [path, text]) =>
      withValueAt(
        resolved,
        path,
        replaceReferences(text, (reference) => valueOf(reference, path)),
      ),
    document,
  );
}

const URL_FIELDS = ["url", "queryEndpoint", "targetHost", "tokenUrl", "onKeyChangeUrl", "authLoginRedirect"];

/** What stands in for a reference while a definition is checked without its secrets. */
export function placeholderFor(path: FieldPath): string {
  if (path.includes("listenPath")) return "/reference/";
  if (path.includes("ipAccessControl")) return "192.0.2.0";
  return URL_FIELDS.includes(String(path.at(-1))) ? "http://reference.invalid" : "reference";
}
