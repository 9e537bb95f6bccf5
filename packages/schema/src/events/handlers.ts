import { headerListModel } from "../definition/middleware-model.ts";
import { POSTERN, TYK } from "../definition/model.ts";
import { durationSeconds } from "../duration.ts";
import { parseModel, type Checked, type FieldPath, type Finding, type Report } from "../findings.ts";
import { isObject, valueAt, withoutNulls, withValueAt, type JsonObject } from "../json.ts";
import { upstreamUrlFault } from "../net/upstream-url.ts";
import { holdsReference } from "../references.ts";
import { decodeBase64, encodeBase64 } from "../template/text/bytes.ts";
import { templateFault } from "../template/syntax/parser.ts";
import { isSet } from "../unapplied.ts";
import { isEventName } from "./catalogue.ts";
import {
  eventHandlerModel,
  MAX_WEBHOOK_TEMPLATE_LENGTH,
  WEBHOOK_METHODS,
  webhookFields,
  type EventHandler,
  type Webhook,
} from "./handler-model.ts";
import { HIDDEN, hideWebhookUrl } from "./hidden.ts";

const TYK_HANDLERS: FieldPath = [TYK, "server", "eventHandlers"];
const POSTERN_HANDLERS: FieldPath = [POSTERN, "eventHandlers"];
const MAX_COOLDOWN_SECONDS = 30 * 86_400;
export const MAX_HANDLERS = 100;

export interface PlacedHandler {
  path: FieldPath;
  handler: EventHandler;
}

/** The two lists of a definition. Either may hold any handler. */
export const HANDLER_LISTS = [TYK_HANDLERS, POSTERN_HANDLERS] as const;

/** The list in which a handler leaves the definition valid for Tyk, which refuses a trigger that it lacks. */
export function handlerListFor(trigger: string): FieldPath {
  return trigger === "McpCallRefused" ? POSTERN_HANDLERS : TYK_HANDLERS;
}

/** Tyk's manual has headers as a map, and its source as a list. */
export function parseHandler(written: unknown): Checked<EventHandler> {
  const handler = withoutNulls(written);
  const headers = valueAt(handler, ["headers"]);
  const list = isObject(headers)
    ? Object.entries(headers).map(([name, value]) => ({ name, value }))
    : headers;
  return parseModel(eventHandlerModel, withValueAt(handler, ["headers"], list));
}

/** Every handler of any document whose fields have their types, disabled ones too. */
export function eventHandlersOf(document: unknown): PlacedHandler[] {
  return HANDLER_LISTS.flatMap((listPath) => {
    const list = valueAt(document, listPath);
    return (Array.isArray(list) ? list : []).flatMap((written, index) => {
      const parsed = parseHandler(written);
      return parsed.ok ? [{ path: [...listPath, index], handler: parsed.value }] : [];
    });
  });
}

const notApplied = (parent: FieldPath, { path, message }: Finding): Finding => ({
  path: [...parent, ...path],
  message: `${message}. Until then this handler does nothing`,
});

/** No handler may keep its API from loading, so one of the wrong shape becomes a disabled one, and a warning. */
export function withReadableHandlers(document: JsonObject, warnings: Finding[]): JsonObject {
  return HANDLER_LISTS.reduce((copy, path) => {
    const list = valueAt(copy, path);
    if (list === undefined) return copy;
    if (!Array.isArray(list)) {
      if (isSet(list)) warnings.push({ path, message: "Not applied: it must be a list" });
      return withValueAt(copy, path, undefined);
    }
    const readable = list.map((written, index): EventHandler => {
      const parsed = parseHandler(written);
      if (parsed.ok) return parsed.value;
      if (isSet(written)) warnings.push(...parsed.errors.map((error) => notApplied([...path, index], error)));
      return { enabled: false, trigger: "", type: "webhook" };
    });
    return withValueAt(copy, path, readable);
  }, document);
}

/** Undefined unless it is a secret as Standard Webhooks has them. */
export function signingKeyOf(secret: string): Uint8Array | undefined {
  const key = decodeBase64(secret.replace(/^whsec_/, ""));
  return key && key.length >= 24 && key.length <= 64 ? key : undefined;
}

export function newSigningSecret(): string {
  return `whsec_${encodeBase64(crypto.getRandomValues(new Uint8Array(32)))}`;
}

type Rule = [field: string, fault: string | false | undefined];

const broken = (rules: Rule[]): Finding[] =>
  rules.flatMap(([name, message]) => (message ? [{ path: [name], message }] : []));

/** Why a webhook cannot be sent. References and hidden secrets are taken on trust. */
export function webhookFaults({
  url = "",
  method,
  headers = [],
  template,
  signingSecret,
}: Webhook): Finding[] {
  const isKnown = (text: string): boolean => !holdsReference(text) && !text.includes(HIDDEN);
  const methods: readonly string[] = WEBHOOK_METHODS;
  const isTooLong = (template?.length ?? 0) > MAX_WEBHOOK_TEMPLATE_LENGTH;
  return [
    ...broken([
      ["url", isKnown(url) && upstreamUrlFault(url)],
      ["method", method && !methods.includes(method.toUpperCase()) && `Must be one of ${methods.join(", ")}`],
      [
        "template",
        isTooLong
          ? `Must be at most ${MAX_WEBHOOK_TEMPLATE_LENGTH} characters`
          : template && templateFault(template),
      ],
      [
        "signingSecret",
        signingSecret &&
          isKnown(signingSecret) &&
          !signingKeyOf(signingSecret) &&
          "Must be whsec_ and then 24 to 64 bytes in base64",
      ],
    ]),
    ...parseModel(headerListModel, headers).errors.map(({ path, message }) => ({
      path: ["headers", ...path],
      message,
    })),
  ];
}

/** Why a handler cannot run, with paths from the handler. */
export function handlerFaults(handler: EventHandler): Finding[] {
  const { type, trigger, id, url, cooldownPeriod = 0 } = handler;
  const cooldown = durationSeconds(cooldownPeriod);
  const lacksCopy = type === "webhook" && Boolean(id) && !url;
  return [
    ...broken([
      ["type", type === "custom" && "Postern runs no JavaScript handlers: use webhook or log"],
      ["trigger", !isEventName(trigger) && "Must be an event that Postern fires"],
      [
        "cooldownPeriod",
        !(cooldown >= 0 && cooldown <= MAX_COOLDOWN_SECONDS) &&
          'Must be a duration such as "10s" or "1h30m", up to 30 days',
      ],
      [
        "id",
        lacksCopy && "Save this API in the dashboard, which copies the global webhook in, or give it a url",
      ],
    ]),
    ...(type === "webhook" && !lacksCopy ? webhookFaults(handler) : []),
  ];
}

/** Fields that are set, and that this handler has no use for. */
function idleFields(handler: EventHandler): Finding[] {
  const { type, template, bodyTemplate, logPrefix, method } = handler;
  if (type === "log")
    return broken(
      Object.keys(webhookFields).map((name) => [
        name,
        isSet(handler[name]) && "Not applied: a log handler sends nothing",
      ]),
    );
  return broken([
    ["logPrefix", logPrefix && "Not applied: only a log handler has a prefix"],
    ["bodyTemplate", template && bodyTemplate && "Not applied: template wins over it"],
    ["template", template && method?.toUpperCase() === "GET" && "Not applied: a GET has no body"],
  ]);
}

/** The handlers that run. What is wrong with the others goes to `warnings`. */
export function usableHandlers(handlers: PlacedHandler[], warnings: Finding[] = []): PlacedHandler[] {
  return handlers
    .filter(({ handler }) => handler.enabled)
    .filter(({ path, handler }, index) => {
      const faults =
        index < MAX_HANDLERS
          ? handlerFaults(handler)
          : [{ path: [], message: `Keep to ${MAX_HANDLERS} handlers` }];
      warnings.push(...faults.map((fault) => notApplied(path, fault)));
      if (faults.length > 0) return false;
      warnings.push(...idleFields(handler).map((idle) => ({ ...idle, path: [...path, ...idle.path] })));
      return true;
    });
}

export function checkEventHandlers(definition: JsonObject, { warnings }: Report): void {
  usableHandlers(eventHandlersOf(definition), warnings);
}

/**
 * What the delivery log and the health of webhooks know a handler by: a global webhook's id, or else its API and
 * its name. It holds no secret, and is the same for a handler whose secrets are hidden. `apiId` is empty for the config's.
 */
export function webhookKey(
  { id, name, url = "" }: Pick<EventHandler, "id" | "name" | "url">,
  apiId: string,
): string {
  return (id || `${apiId}/${name || hideWebhookUrl(url)}`).slice(0, 400);
}
