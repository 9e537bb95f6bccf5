import { readKeySource } from "./auth/index.ts";
import { TYK } from "./definition/model.ts";
import { HANDLER_LISTS } from "./events/handlers.ts";
import { HIDDEN, hideWebhook, SECRET_NAME } from "./events/hidden.ts";
import { restoreWebhook, twinOf } from "./events/restore.ts";
import type { FieldPath, Finding } from "./findings.ts";
import { isObject, valueAt, withValueAt, type JsonObject } from "./json.ts";
import { holdsReference } from "./references.ts";

export { HIDDEN };

const SECRET_FIELDS = new Set(["password", "secret", "clientSecret", "sharedSecret", "hmac_string"]);
const URL_PASSWORD = /(?<=^\w+:\/\/[^/:@]*:)[^/]+(?=@)/;
const QUERY_PARAMETER = /(?<=[?&])([^=&#]+)=([^&#]+)/g;

/** What verifies a JWT is public, unless it is an HMAC secret or a private key. */
function isSharedKey(source: string): boolean {
  const key = readKeySource(source);
  if (key?.type === "pem") return key.bytes.includes("PRIVATE KEY");
  return key?.type !== "url" && !holdsReference(source);
}

function isSecretField(parent: JsonObject, name: string, path: FieldPath): boolean {
  if (name === "secret" && /^\$tyk_(meta|context)\.[\w.-]+$/.test(String(parent[name])))
    return !path.includes("signatureValidation");
  if (SECRET_FIELDS.has(name)) return !path.includes("meta_data");
  if (name === "source" && path.includes("authentication")) return isSharedKey(String(parent[name]));
  const isListed = name === "value" && path.includes("transformRequestHeaders");
  const isMapped = path.at(-1) === "headers" && path.includes("uptimeTests");
  // A value that is only a variable holds no secret, and hiding it would make it hard to edit.
  const isVariable = /^(\w+ )?(\$(tyk|secret)_\w+\.|(env|secrets|file|vault|consul):\/\/)[\w./-]+$/.test(
    String(parent[name]),
  );
  return (isListed || isMapped) && !isVariable && SECRET_NAME.test(isMapped ? name : String(parent.name));
}

/** The OpenAPI part describes an API, where `password` names a field and holds no secret. */
function isDescription(path: FieldPath): boolean {
  return path[0] === "paths" || path[0] === "components";
}

function isHandler(path: FieldPath): boolean {
  return HANDLER_LISTS.some(
    (list) => path.length === list.length + 1 && list.every((part, index) => part === path[index]),
  );
}

function hide(value: unknown, path: FieldPath): unknown {
  if (isDescription(path)) return value;
  if (isObject(value) && isHandler(path)) return hideWebhook(value);
  if (Array.isArray(value)) return value.map((item, index) => hide(item, [...path, index]));
  if (!isObject(value)) return value;
  const entries = Object.entries(value).map(([name, child]) => {
    if (typeof child !== "string" || child === "") return [name, hide(child, [...path, name])];
    if ((name === "url" || name === "queryEndpoint") && path.includes("upstream")) {
      const masked = child.replace(QUERY_PARAMETER, (pair, key: string) =>
        SECRET_NAME.test(key) ? `${key}=${HIDDEN}` : pair,
      );
      return [
        name,
        masked.replace(URL_PASSWORD, (password) => (holdsReference(password) ? password : HIDDEN)),
      ];
    }
    return [name, isSecretField(value, name, path) ? HIDDEN : child];
  });
  return Object.fromEntries(entries);
}

/** A copy of a definition or a key that is safe to show. */
export function hideSecrets<T>(document: T): T {
  return hide(document, []) as T;
}

function restore(edited: unknown, stored: unknown, path: FieldPath, errors: Finding[]): unknown {
  if (isDescription(path) || isHandler(path)) return edited;
  if (typeof edited === "string" && edited.includes(HIDDEN)) {
    const [name = ""] = path.slice(-1);
    const shown = valueAt(hide({ [name]: stored }, path.slice(0, -1)), [name]);
    if (typeof stored === "string" && (edited === HIDDEN || edited === shown)) return stored;
    errors.push({
      path,
      message:
        "Enter this secret again: a hidden one is not kept under a new name, for a new upstream host, or for a new trigger on it",
    });
    return edited;
  }
  if (Array.isArray(edited)) {
    const candidates: unknown[] = Array.isArray(stored) ? stored : [];
    // Headers are paired by name, so that moving or renaming one never hands it another's secret.
    return edited.map((item: unknown, index) => {
      const name = valueAt(item, ["name"]);
      const twin =
        name === undefined ? candidates[index] : candidates.find((old) => valueAt(old, ["name"]) === name);
      return restore(item, twin, [...path, index], errors);
    });
  }
  if (!isObject(edited)) return edited;
  return Object.fromEntries(
    Object.entries(edited).map(([name, child]) => [
      name,
      restore(child, valueAt(stored, [name]), [...path, name], errors),
    ]),
  );
}

/**
 * Every place that a definition can send a request's secrets to: a URL's origin, a variable or reference whole,
 * or a rewrite's trigger, which sees the headers that were added and can tell what it saw.
 */
function destinations(value: unknown, name = ""): string[] {
  // The client secret is posted there, so another path of a known host is not home.
  if (name === "introspection" && isObject(value))
    return typeof value.url === "string" && value.url ? [`${name} ${value.url}`] : [];
  if (isObject(value) && value.in === "header" && "pattern" in value && SECRET_NAME.test(String(value.name)))
    return [JSON.stringify([value.name, value.pattern])];
  if (typeof value === "object" && value !== null) {
    // Nothing is sent to where public keys are read, and a webhook gets only its own secrets.
    return name === "jwksURIs" || (name === "eventHandlers" && Array.isArray(value))
      ? []
      : Object.entries(value).flatMap(([field, child]) => destinations(child, field));
  }
  if (typeof value !== "string") return [];
  // These get a secret in their body, and another path of a known host might echo it.
  if (name === "tokenUrl" || name === "onKeyChangeUrl") return value ? [`${name} ${value}`] : [];
  if (!["url", "queryEndpoint", "rewriteTo"].includes(name)) return [];
  if (holdsReference(value)) return [value];
  return /^(?:\w+:\/\/[^/?]*|\$(?:tyk|secret)_.*)/.exec(value.replace(URL_PASSWORD, "")) ?? [];
}

function restoreHandlers<T>(edited: T, stored: unknown, errors: Finding[]): T {
  const listAt = (document: unknown, path: FieldPath): unknown[] => {
    const list = valueAt(document, path);
    return Array.isArray(list) ? list : [];
  };
  let document = edited;
  for (const path of HANDLER_LISTS) {
    // Its own list first, where its position counts. A handler that gets another trigger may have changed lists.
    const candidates = [path, ...HANDLER_LISTS.filter((other) => other !== path)].flatMap((list) =>
      listAt(stored, list),
    );
    for (const [index, handler] of listAt(edited, path).entries()) {
      const restored = restoreWebhook(handler, twinOf(handler, index, candidates));
      document = withValueAt(document, [...path, index], restored.document);
      errors.push(...restored.errors.map((error) => ({ ...error, path: [...path, index, ...error.path] })));
    }
  }
  return document;
}

/**
 * Puts the stored secrets back where an edited copy still shows `HIDDEN`. Not if the edit adds an upstream
 * host: pointing a definition at one's own server would be a way to read them.
 */
export function restoreSecrets<T>(edited: T, stored: unknown): { document: T; errors: Finding[] } {
  const errors: Finding[] = [];
  const known = destinations(valueAt(stored, [TYK]));
  const staysHome = destinations(valueAt(edited, [TYK])).every((origin) => known.includes(origin));
  const document = restore(edited, staysHome ? stored : undefined, [], errors) as T;
  return { document: restoreHandlers(document, stored, errors), errors };
}
