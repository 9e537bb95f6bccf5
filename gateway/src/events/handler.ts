import {
  compileWebhookBody,
  durationSeconds,
  hideWebhookUrl,
  isLinkLocal,
  linkLocalMessage,
  webhookKey,
} from "@postern/schema";
import type { BodyMaker, EventName, Finding, GatewayConfig, PlacedHandler, Webhook } from "@postern/schema";
import { TemplateError } from "@postern/schema/template";
import { missingFile, readTemplateFile, UnusableFile } from "../features/body-transforms/template-files.ts";

const DEFAULT_FILE = "default_webhook.json";
/** Tyk ships these. The default body has all that they print. */
const SHIPPED_FILES = /(^|\/)(default_webhook|monitor_template|breaker_webhook)\.json$/;

/** Where a delivery goes. Its references are resolved for each attempt. */
export interface Destination {
  url: string;
  method: string;
  headers: [name: string, value: string][];
  signingSecret: string;
}

export interface Handler {
  trigger: EventName;
  /** Its queue in the outbox, which the handlers of one global webhook share. */
  queue: string;
  name: string;
  isGatewayWide: boolean;
  cooldownMs: number;
  /** Tells its cool-downs from those of other handlers on its queue. */
  identity: string;
  /** A log handler has none. */
  webhook?: { destination: Destination; body: BodyMaker; hasTemplate: boolean };
  logPrefix: string;
}

export type Handlers = ReadonlyMap<EventName, readonly Handler[]>;

export function destinationOf({ url = "", method, headers = [], signingSecret = "" }: Webhook): Destination {
  return {
    url,
    method: method?.toUpperCase() || "POST",
    headers: headers.map(({ name, value }) => [name, value]),
    signingSecret,
  };
}

/** With a template file that cannot be used, the event is still worth more than its form: it gets the default body. */
export function bodyMakerOf(
  webhook: Webhook,
  folder: string,
): { body: BodyMaker; source: string; fault?: string } {
  const name = webhook.bodyTemplate || DEFAULT_FILE;
  try {
    const source = webhook.template || readTemplateFile(folder, name);
    if (source === undefined && !SHIPPED_FILES.test(name)) throw missingFile(folder);
    return { body: compileWebhookBody({ ...webhook, bodyTemplate: name }, source), source: source ?? "" };
  } catch (error) {
    if (!(error instanceof UnusableFile || error instanceof TemplateError)) throw error;
    const fault =
      error instanceof TemplateError ? `Line ${error.line} of the template: ${error.reason}` : error.message;
    return { body: compileWebhookBody({ headers: webhook.headers }), source: "", fault };
  }
}

/** `apiId` is undefined for the config's. What only this gateway can find wrong with them goes to `warnings`. */
export function compileHandlers(
  placed: readonly PlacedHandler[],
  { apiId, config }: { apiId?: string; config: GatewayConfig },
  warnings: Finding[],
): Handlers {
  const compiled = new Map<EventName, Handler[]>();
  for (const { path, handler } of placed) {
    const { type, name, url = "", method, headers, logPrefix = "", cooldownPeriod = 0 } = handler;
    const trigger = handler.trigger as EventName;
    const host = URL.canParse(url) ? new URL(url).hostname : "";
    if (type === "webhook" && isLinkLocal(host) && !config.postern.allow_link_local_upstreams) {
      warnings.push({ path: [...path, "url"], message: `Not applied: ${linkLocalMessage(host)}` });
      continue;
    }
    if (trigger === "TriggerExceeded" && apiId === undefined && !config.monitor.enable_trigger_monitors)
      warnings.push({
        path: [...path, "trigger"],
        message: "Never fires unless the gateway sets monitor.enable_trigger_monitors",
      });
    if (trigger.startsWith("RateLimitSmoothing") && !config.enable_rate_limit_smoothing)
      warnings.push({
        path: [...path, "trigger"],
        message: "Never fires unless the gateway sets enable_rate_limit_smoothing",
      });
    const made = type === "webhook" ? bodyMakerOf(handler, config.template_path) : undefined;
    if (made?.fault)
      warnings.push({
        path: [...path, "bodyTemplate"],
        message: `${made.fault}. Until that changes, the default body is sent`,
      });
    const one: Handler = {
      trigger,
      queue: made ? webhookKey(handler, apiId ?? "").toWellFormed() : `log of ${apiId ?? "the gateway"}`,
      name: (name || hideWebhookUrl(url)).slice(0, 256),
      isGatewayWide: apiId === undefined,
      cooldownMs: durationSeconds(cooldownPeriod) * 1000,
      identity: JSON.stringify([trigger, url, method, headers, made?.source, logPrefix, cooldownPeriod]),
      webhook: made && {
        destination: destinationOf(handler),
        body: made.body,
        hasTemplate: made.source !== "",
      },
      logPrefix,
    };
    compiled.set(trigger, [...(compiled.get(trigger) ?? []), one]);
  }
  return compiled;
}
