import { valueAt, type JsonObject } from "../json.ts";
import { TemplateError } from "../template/errors.ts";
import { ESCAPERS } from "../template/escapers.ts";
import { renderTemplate } from "../template/render.ts";
import type { Template } from "../template/syntax/nodes.ts";
import { parseTemplate } from "../template/syntax/parser.ts";
import { printValue } from "../template/text/print.ts";
import { Time } from "../template/time/time.ts";
import { toValue, type Dict, type Value } from "../template/values.ts";
import { EVENTS, type GatewayEvent } from "./catalogue.ts";
import type { Webhook } from "./handler-model.ts";

export const MAX_WEBHOOK_BODY_BYTES = 65_536;
const MAX_RENDER_MS = 250;

/** Tyk's default template has these as numbers, and every other field as text. */
const BARE_NUMBERS = new Set(["days_remaining", "days_since_expiry"]);

export interface BodyMaker {
  contentType: string;
  /** Throws `TemplateError`. */
  render(event: GatewayEvent): string;
}

const timeAt = (milliseconds: number): Time => new Time(BigInt(milliseconds) * 1_000_000n);

function defaultBody({ type, at, meta }: GatewayEvent): string {
  const body: JsonObject = { event: type };
  for (const { name, json, type: kind } of EVENTS[type].fields) {
    const value = (valueAt(meta, name.split(".")) ?? "") as string | number | boolean;
    if (kind === "time") body[json] = String(value).replace(".000Z", "Z");
    else if (json) body[json] = BARE_NUMBERS.has(json) ? value : String(value);
  }
  return JSON.stringify({ ...body, timestamp: new Date(at).toISOString() }, null, 2);
}

function templateData({ type, at, meta }: GatewayEvent): Dict {
  const fields = toValue(meta) as Dict;
  for (const { name, type: kind } of EVENTS[type].fields) {
    const value = meta[name];
    if (kind === "time" && typeof value === "string") fields.set(name, timeAt(Date.parse(value)));
    // As in Go, where a whole number can be compared with a literal and printed with %d.
    else if (Number.isInteger(value)) fields.set(name, BigInt(value as number));
  }
  return new Map<string, Value>([
    ["Type", type],
    ["Meta", fields],
    ["TimeStamp", printValue(timeAt(at))],
    ["EventType", type],
    ["EventMetaData", fields],
  ]);
}

/** From the first text that the template itself writes. */
function guessType(source: string, fileName: string): string {
  const start = source.replace(/\{\{(?!\{).*?(?:\}\}|$)/gs, "").trimStart();
  const isJson =
    fileName.endsWith(".json") || /^(\{|\[\s*[[{"])/.test(start) || (start === "" && /Json\b/.test(source));
  if (isJson) return "application/json";
  return fileName.endsWith(".xml") || start.startsWith("<") ? "application/xml" : "text/plain; charset=utf-8";
}

function escaperFor(contentType: string): keyof typeof ESCAPERS {
  if (/json/i.test(contentType)) return "json";
  if (/xml|html/i.test(contentType)) return "xml";
  return /x-www-form-urlencoded/i.test(contentType) ? "form" : "text";
}

/**
 * What makes a webhook's bodies. Without a template it is JSON with every field of the event. What a template
 * prints is escaped for the body's type, so a caller's text stays text. Throws `TemplateError`.
 */
export function compileWebhookBody(
  { template, bodyTemplate = "", headers = [] }: Webhook,
  fileText?: string,
): BodyMaker {
  const declared = headers.find(({ name }) => name.toLowerCase() === "content-type")?.value;
  const source = template || fileText;
  if (!source) return { contentType: declared ?? "application/json", render: defaultBody };
  const parsed: Template = parseTemplate(source);
  const contentType = declared ?? guessType(source, template ? "" : bodyTemplate);
  const newPrinter = ESCAPERS[escaperFor(contentType)];
  const limits = { maxOutputBytes: MAX_WEBHOOK_BODY_BYTES, maxTimeMs: MAX_RENDER_MS };
  return {
    contentType,
    render: (event) =>
      new TextDecoder().decode(
        renderTemplate(parsed, templateData(event), { ...limits, printer: newPrinter() }),
      ),
  };
}

export type WebhookPreview =
  /** `warning` says that a body which should be JSON is not. It is sent all the same. */
  | { ok: true; body: string; contentType: string; warning?: string }
  | { ok: false; line: number; message: string };

/** What the gateway would send. A template file is not known here, so it gives the default body. */
export function previewWebhookBody(webhook: Webhook, event: GatewayEvent): WebhookPreview {
  let made: { body: string; contentType: string };
  try {
    const maker = compileWebhookBody(webhook);
    made = { body: maker.render(event), contentType: maker.contentType };
  } catch (error) {
    if (error instanceof TemplateError) return { ok: false, line: error.line, message: error.reason };
    throw error;
  }
  try {
    if (escaperFor(made.contentType) === "json") JSON.parse(made.body);
    return { ok: true, ...made };
  } catch (error) {
    return { ok: true, ...made, warning: `This is not valid JSON: ${(error as Error).message}` };
  }
}
