import { isDeepStrictEqual } from "node:util";
import {
  eventHandlersOf,
  HANDLER_LISTS,
  hideWebhookUrl,
  isObject,
  MAX_HANDLERS,
  valueAt,
  webhookFields,
  webhookKey,
  withValueAt,
} from "@postern/schema";
import type { FieldPath, JsonObject, Report } from "@postern/schema";
import type { ApiName, GlobalWebhook, WebhookUse } from "../contract/webhook-routes.ts";
import type { SavedWebhook } from "./records.ts";

interface Link {
  path: FieldPath;
  id: string;
  handler: JsonObject;
}

/** The handlers that name a global webhook, as they are written. */
function linksOf(document: JsonObject): Link[] {
  return HANDLER_LISTS.flatMap((listPath) => {
    const list = valueAt(document, listPath);
    return (Array.isArray(list) ? list : []).flatMap((handler: unknown, index) =>
      isObject(handler) && handler.type === "webhook" && typeof handler.id === "string" && handler.id !== ""
        ? [{ path: [...listPath, index], id: handler.id, handler }]
        : [],
    );
  });
}

export function linkedIds(document: JsonObject): string[] {
  return [...new Set(linksOf(document).map(({ id }) => id))].slice(0, MAX_HANDLERS);
}

/** Nothing that a handler says of where or how to send survives, so it cannot aim the secrets that it is given. */
function withCopy(handler: JsonObject, webhook: GlobalWebhook): JsonObject {
  const { name, url, method, headers = [], bodyTemplate = "", template, signingSecret } = webhook;
  if (!url) return handler;
  const hasCooldown = (handler.cooldownPeriod ?? "") !== "";
  return {
    ...Object.fromEntries(Object.entries(handler).filter(([field]) => !Object.hasOwn(webhookFields, field))),
    name,
    // Tyk's schema requires the cool-down, the method and the template's file.
    cooldownPeriod: hasCooldown ? handler.cooldownPeriod : webhook.cooldownPeriod || "0s",
    url,
    method: method?.toUpperCase() || "POST",
    ...(headers.length > 0 && { headers }),
    bodyTemplate,
    ...(template && { template }),
    ...(signingSecret && { signingSecret }),
  };
}

export interface Filled extends Report {
  document: JsonObject;
}

/** Gives each handler that names one of `webhooks` its copy. One that names another needs a URL of its own. */
export function withCopies(document: JsonObject, webhooks: readonly SavedWebhook[]): Filled {
  const filled: Filled = { document, errors: [], warnings: [] };
  for (const { path, id, handler } of linksOf(document)) {
    const webhook = webhooks.find((saved) => saved.id === id)?.webhook;
    const fault = webhook
      ? `The global webhook ${webhook.name} cannot be decrypted`
      : `No global webhook has the id ${id}`;
    const finding = (advice: string): Report["errors"][number] => ({
      path: [...path, "id"],
      message: fault + advice,
    });
    if (webhook?.url) filled.document = withValueAt(filled.document, path, withCopy(handler, webhook));
    else if (handler.url) filled.warnings.push(finding(", so this handler is sent as it is written"));
    else filled.errors.push(finding(": choose another, or give this handler a url"));
  }
  return filled;
}

/** Turns the handlers that name a webhook into local ones. */
export function withLocalCopies(document: JsonObject, { id, webhook }: SavedWebhook): JsonObject {
  return linksOf(document)
    .filter((link) => link.id === id)
    .reduce((edited, { path, handler }) => {
      const { id: _link, ...local } = withCopy(handler, webhook);
      return withValueAt(edited, path, local);
    }, document);
}

/** For a draft that is only tried out, which has no use for its handlers or their secrets. */
export function withoutHandlers(document: JsonObject): JsonObject {
  return HANDLER_LISTS.filter((path) => valueAt(document, path) !== undefined).reduce(
    (edited, path) => withValueAt(edited, path, undefined),
    document,
  );
}

/** Each webhook of a definition, global or local, with the events that it is sent for. */
export function usesIn(document: JsonObject, api: ApiName, webhooks: readonly SavedWebhook[]): WebhookUse[] {
  const uses = new Map<string, WebhookUse>();
  for (const { path, handler } of eventHandlersOf(document)) {
    if (handler.type !== "webhook") continue;
    const key = webhookKey(handler, api.id);
    const global = webhooks.find(({ id }) => id === handler.id)?.webhook;
    const url = hideWebhookUrl(handler.url ?? "");
    const use = uses.get(key) ?? {
      webhook: key,
      isGlobal: global !== undefined,
      name: handler.name || url || key,
      url,
      api,
      triggers: [],
      isCurrent: true,
    };
    const written = valueAt(document, path) as JsonObject;
    use.isCurrent &&= !global || isDeepStrictEqual(withCopy(written, global), written);
    if (handler.enabled && !use.triggers.includes(handler.trigger)) use.triggers.push(handler.trigger);
    uses.set(key, use);
  }
  return [...uses.values()];
}
