import type { FieldPath, Finding } from "../findings.ts";
import { isObject, valueAt, withValueAt, type JsonObject } from "../json.ts";
import { HIDDEN, hideWebhook, hideWebhookUrl } from "./hidden.ts";

const ENTER_AGAIN =
  "Enter this secret again: a hidden one is not kept under a new name, or for another URL or Host";

const urlOf = (webhook: unknown): string => {
  const url = valueAt(webhook, ["url"]);
  return typeof url === "string" ? url : "";
};

/** The path, name and value of each header, in a list or a map. */
function headersOf(webhook: unknown): [FieldPath, unknown, unknown][] {
  const headers = valueAt(webhook, ["headers"]);
  if (isObject(headers))
    return Object.entries(headers).map(([name, value]) => [["headers", name], name, value]);
  return (Array.isArray(headers) ? headers : []).map((header, index) => [
    ["headers", index, "value"],
    valueAt(header, ["name"]),
    valueAt(header, ["value"]),
  ]);
}

/** Where many parties share an address, this header picks one of them. */
function hostHeadersOf(webhook: unknown): string {
  const hosts = headersOf(webhook).filter(([, name]) => typeof name === "string" && /^host$/i.test(name));
  return JSON.stringify(hosts.map(([, , value]) => value));
}

/** Puts the secrets of a stored handler or global webhook back into its edited copy, unless that has another URL. */
export function restoreWebhook<T>(edited: T, stored: unknown): { document: T; errors: Finding[] } {
  const errors: Finding[] = [];
  let document = edited;
  const restore = (path: FieldPath, secret: unknown): void => {
    const shown = valueAt(edited, path);
    if (typeof shown !== "string" || !shown.includes(HIDDEN)) return;
    if (typeof secret === "string" && (shown === HIDDEN || path[0] === "url"))
      document = withValueAt(document, path, secret);
    else errors.push({ path, message: ENTER_AGAIN });
  };
  const keepsHost = [stored, hideWebhook(isObject(stored) ? stored : {})].some(
    (one) => hostHeadersOf(one) === hostHeadersOf(edited),
  );
  restore(["url"], keepsHost && hideWebhookUrl(urlOf(stored)) === urlOf(edited) ? urlOf(stored) : undefined);
  // On a shared host such as Slack's, another path is another party.
  const source = keepsHost && urlOf(document) === urlOf(stored) ? stored : undefined;
  restore(["signingSecret"], valueAt(source, ["signingSecret"]));
  for (const [path, name] of headersOf(edited))
    restore(path, headersOf(source).find(([, other]) => other === name)?.[2]);
  return { document, errors };
}

/** The stored handler that an edited one came from. Handlers can be moved, renamed and given another trigger. */
export function twinOf(edited: unknown, index: number, stored: readonly unknown[]): JsonObject | undefined {
  const likeness = (candidate: JsonObject, position: number): number => {
    const shares = (name: string): boolean =>
      Boolean(candidate[name]) && candidate[name] === valueAt(edited, [name]);
    const hasUrl = hideWebhookUrl(urlOf(candidate)) === urlOf(edited);
    const signs = [shares("id"), hasUrl, shares("name"), shares("trigger"), position === index];
    const isRelated = signs.slice(0, 3).includes(true) || position === index;
    return isRelated ? signs.reduce((score, sign) => score * 2 + Number(sign), 0) : 0;
  };
  let best: { twin?: JsonObject; score: number } = { score: 0 };
  for (const [position, twin] of stored.entries()) {
    const score = isObject(twin) ? likeness(twin, position) : 0;
    if (score > best.score) best = { twin: twin as JsonObject, score };
  }
  return best.twin;
}
