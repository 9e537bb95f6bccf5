import {
  STATIC_HEADER,
  UPSTREAM_AUTHENTICATION,
  valueAt,
  type FieldPath,
  type JsonObject,
} from "@postern/schema";
import { withEdit } from "../../draft/documents.ts";

export const BASIC = [...UPSTREAM_AUTHENTICATION, "basicAuth"];
export const OAUTH = [...UPSTREAM_AUTHENTICATION, "oauth"];
const FLAG = [...UPSTREAM_AUTHENTICATION, "enabled"];
const GRANTS = [...OAUTH, "allowedAuthorizeTypes"];

export const METHODS = {
  none: "None",
  staticHeader: "API key or fixed token",
  basic: "User name and password",
  clientCredentials: "OAuth client credentials",
  password: "OAuth password grant",
};

export type Method = keyof typeof METHODS;

/** The form offers one, but a definition can have several, each in a header of its own. */
export function methodsOf(document: JsonObject): Method[] {
  const isOn = (block: FieldPath): boolean => valueAt(document, [...block, "enabled"]) === true;
  const grant = valueAt(document, [...GRANTS, 0]) === "password" ? "password" : "clientCredentials";
  const found: (Method | false)[] = [
    isOn(STATIC_HEADER) && "staticHeader",
    isOn(UPSTREAM_AUTHENTICATION) && isOn(BASIC) && "basic",
    isOn(UPSTREAM_AUTHENTICATION) && isOn(OAUTH) && grant,
  ];
  return found.filter((method) => method !== false);
}

/** A method that was saved is switched off and keeps its fields. One that was only tried leaves nothing behind. */
export function withMethod(document: JsonObject, method: Method, saved: JsonObject): JsonObject {
  const isOAuth = method === "clientCredentials" || method === "password";
  const chosen = isOAuth ? OAUTH : { none: undefined, staticHeader: STATIC_HEADER, basic: BASIC }[method];
  const edits: [FieldPath, unknown][] = [STATIC_HEADER, BASIC, OAUTH].map((block) =>
    block === chosen || valueAt(saved, block) !== undefined
      ? [[...block, "enabled"], block === chosen]
      : [block, undefined],
  );
  if (isOAuth) {
    const other = [...OAUTH, method === "password" ? "clientCredentials" : "password"];
    edits.push([GRANTS, [method]], [other, valueAt(saved, other)]);
  }
  edits.push([FLAG, isOAuth || method === "basic" || valueAt(saved, FLAG)]);
  return edits.reduce(
    (edited, [path, value]) =>
      valueAt(edited, path) === value ? edited : withEdit(edited, path, value, saved),
    document,
  );
}
