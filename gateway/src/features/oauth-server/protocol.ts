import { isObject, structuralFault, type JsonObject } from "@postern/schema";
import { parseJson } from "../../mcp/read-answer.ts";

/** An error in OAuth's own form. Without a status, it gets `oauth_error_status_code`. */
export class OAuthError extends Error {
  readonly code: string;
  readonly status: number | undefined;

  constructor(code: string, description: string, status?: number) {
    super(description);
    this.code = code;
    this.status = status;
  }

  /** Tyk words errors one way at the token endpoint and another way elsewhere. This has the fields of both. */
  get body(): JsonObject {
    return { error: this.code, error_description: this.message, status: "error", message: this.message };
  }
}

export type Parameters = ReadonlyMap<string, string>;

function fieldsOfJson(text: string): [string, unknown][] {
  const json = parseJson(text);
  if (!isObject(json) || structuralFault(json))
    throw new OAuthError("invalid_request", "The body is not a plain JSON object");
  return Object.entries(json);
}

/** A form, or a JSON object of texts. An empty parameter counts as absent, and a repeated one is refused. */
export function parametersOf(form: string, contentType = ""): Map<string, string> {
  const isJson = /^application\/json/i.test(contentType) && form !== "";
  const parameters = new Map<string, string>();
  for (const [name, value] of isJson ? fieldsOfJson(form) : new URLSearchParams(form)) {
    // RFC 8707 lets this one repeat.
    if (name === "resource" || value === "" || value === null) continue;
    if (parameters.has(name)) throw new OAuthError("invalid_request", "A parameter is repeated");
    parameters.set(name, typeof value === "string" ? value : JSON.stringify(value));
  }
  return parameters;
}

export function required(parameters: Parameters, name: string, status?: number): string {
  const value = parameters.get(name);
  if (value === undefined) throw new OAuthError("invalid_request", `${name} is required`, status);
  return value;
}

function formDecoded(text: string): string {
  return new URLSearchParams(`v=${text.replaceAll("&", "%26")}`).get("v") ?? "";
}

/** The ids and secrets that a request may mean. Basic credentials are meant to be form-encoded, and often are not. */
export function claimedClients(
  authorization: string | undefined,
  parameters: Parameters,
): [id: string, secret: string][] {
  const encoded = /^basic +(\S+)$/i.exec(authorization ?? "")?.[1];
  const named = parameters.get("client_id");
  if (encoded === undefined)
    return named === undefined ? [] : [[named, parameters.get("client_secret") ?? ""]];
  const [, id = "", secret = ""] = /^([^:]*):(.*)$/s.exec(Buffer.from(encoded, "base64").toString()) ?? [];
  const readings: [string, string][] = [[formDecoded(id), formDecoded(secret)]];
  if (/[%+]/.test(id + secret)) readings.push([id, secret]);
  return readings.filter(([candidate]) => named === undefined || candidate === named);
}

export function scopesIn(parameters: Parameters): string[] | undefined {
  const scope = parameters.get("scope");
  if (scope === undefined) return undefined;
  if (!/^[ !#-[\]-~]{1,4096}$/.test(scope)) throw new OAuthError("invalid_scope", "scope is malformed");
  return [...new Set(scope.split(" ").filter(Boolean))];
}

/** What was asked for, or all that is allowed if nothing was. */
export function scopesWithin(allowed: string[], asked: string[] | undefined): string[] {
  const excess = asked?.find((scope) => !allowed.includes(scope));
  if (excess !== undefined) throw new OAuthError("invalid_scope", `The scope ${excess} cannot be granted`);
  return asked ?? allowed;
}
