import { z } from "zod";
import { EVENT_NAMES } from "./catalogue.ts";

export const WEBHOOK_METHODS = ["POST", "PUT", "PATCH", "GET", "DELETE"] as const;
export const MAX_WEBHOOK_TEMPLATE_LENGTH = 65_536;

/** Where and how a webhook is sent. A global webhook is these fields, copied into each handler that has its id. */
export const webhookFields = {
  url: z.string().optional().describe("Where a webhook is sent. May be a secret reference."),
  method: z.string().optional().describe("POST, PUT, PATCH, GET or DELETE. POST if empty. GET has no body."),
  headers: z
    .array(z.looseObject({ name: z.string(), value: z.string() }))
    .optional()
    .describe("Sent with a webhook. A value may be a secret reference."),
  bodyTemplate: z.string().optional().describe("A Go template file inside the gateway's template_path."),
  template: z.string().optional().describe("A Go template, as text. It wins over bodyTemplate. Not in Tyk."),
  signingSecret: z
    .string()
    .optional()
    .describe("whsec_ and base64: sign each delivery as Standard Webhooks says. Not in Tyk."),
};

export const webhookModel = z.object(webhookFields);

/** Only the types. `handlerFaults` has the rules, and a handler that breaks one is left out with a warning. */
export const eventHandlerModel = z.looseObject({
  enabled: z.boolean(),
  trigger: z.string().meta({ description: "The event that this handles.", examples: EVENT_NAMES }),
  type: z
    .enum(["webhook", "log", "custom"])
    .describe("Send a request, or write a line to the gateway's log."),
  id: z.string().optional().describe("The global webhook of which this holds a copy."),
  name: z.string().optional().describe("Shown in the delivery log."),
  cooldownPeriod: z
    .union([z.string(), z.number()])
    .optional()
    .describe('The same event is not handled again within this time, such as "10s" or "1m30s".'),
  ...webhookFields,
  logPrefix: z.string().optional().describe("What a log handler's line starts with."),
});

export const eventHandlersModel = z.array(eventHandlerModel);

export type Webhook = z.infer<typeof webhookModel>;
export type EventHandler = z.infer<typeof eventHandlerModel>;
