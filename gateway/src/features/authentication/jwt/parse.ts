import { isObject, MAX_JWT_LENGTH, own, structuralFault, valueAt, type JsonObject } from "@postern/schema";
import { parseJson } from "../../../mcp/read-answer.ts";

export interface Jwt {
  text: string;
  header: JsonObject;
  claims: JsonObject;
}

const FORM = /^([\w-]+)\.([\w-]+)\.[\w-]*$/;
const MAX_QUOTED_LENGTH = 120;

function decodePart(part: string | undefined): JsonObject | undefined {
  const value = part && parseJson(Buffer.from(part, "base64url").toString());
  return isObject(value) && !structuralFault(value) ? value : undefined;
}

/** Takes a token apart, and believes none of it. */
export function parseJwt(text: string): Jwt | undefined {
  const parts = text.length <= MAX_JWT_LENGTH ? FORM.exec(text) : undefined;
  const header = decodePart(parts?.[1]);
  const claims = header && decodePart(parts?.[2]);
  return header && claims && { text, header, claims };
}

/** A claim by its whole name, which may be a URL, or else by a path with dots. `\.` is a dot within a name. */
export function claimAt(claims: JsonObject, name: string): unknown {
  if (Object.hasOwn(claims, name)) return own(claims, name);
  return valueAt(
    claims,
    name.split(/(?<!\\)\./).map((part) => part.replaceAll("\\.", ".")),
  );
}

/** The first of these claims that holds a name. */
export function firstText(
  claims: JsonObject,
  names: readonly (string | undefined)[],
): { claim: string; text: string } | undefined {
  for (const claim of names) {
    const value = claim ? claimAt(claims, claim) : undefined;
    if (claim && ((typeof value === "string" && value !== "") || Number.isSafeInteger(value)))
      return { claim, text: String(value) };
  }
  return undefined;
}

/** A stranger's value, short enough for a log. */
export function quoted(value: unknown): string {
  const text = JSON.stringify(value) ?? "nothing";
  return text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH).toWellFormed()}…` : text;
}
