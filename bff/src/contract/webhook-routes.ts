import * as schema from "@postern/schema";
import { z } from "zod";

// `routes.ts` has the whole envelope, and imports this file.
const done = z.looseObject({ Status: z.enum(["OK", "Error"]), Message: z.string() });
const kind = z.enum(["mcp", "rest"]);
const name = z.string().trim().min(1).max(200);

const globalWebhookModel = z.strictObject({
  name,
  ...schema.webhookFields,
  cooldownPeriod: z.string().optional().describe("Given to a handler that is saved without one."),
});

const apiModel = z.object({ id: z.string(), kind, name: z.string() });

const spreadModel = z.object({
  updated: z.array(apiModel),
  failed: z.array(apiModel.extend({ reason: z.string() })).describe("These keep the copy that they had."),
});

const useModel = z.object({
  webhook: z.string().describe("A global webhook's id, or the key of a local one."),
  isGlobal: z.boolean(),
  name: z.string(),
  url: z.string(),
  api: apiModel,
  triggers: z.array(z.string()),
  isCurrent: z.boolean().describe("False if the API's copy differs from the global webhook."),
});

const testModel = z.object({
  event: schema.webhookTestModel.shape.event,
  id: z
    .string()
    .optional()
    .describe("A global webhook: the one to send, or the one that `draft` is an edit of."),
  draft: z.looseObject(schema.webhookFields).optional().describe("An unsaved webhook, or a handler."),
  api: z
    .object({ id: z.string(), kind, position: z.number().int().min(0) })
    .optional()
    .describe("The API that has `draft` as a handler, and its position there. Hidden secrets come from it."),
});

const tykHookModel = z.strictObject({
  api_model: z.unknown().optional(),
  id: z
    .string()
    .regex(/^[\w-]{0,64}$/, "Must be up to 64 letters, digits, _ and -")
    .optional()
    .describe("Generated if empty. Keep Tyk's, and the definitions that name it stay linked."),
  org_id: z.string().max(128).optional(),
  name,
  method: z.string().optional(),
  target_path: z.string(),
  template_path: z.string().optional(),
  header_map: z.record(z.string(), z.string()).nullish(),
  event_timeout: z
    .number()
    .min(0)
    .optional()
    .describe("The cool-down of a handler that has none, in seconds."),
  template: z.string().optional().describe("Not in Tyk. Kept if absent, and removed if empty."),
  signing_secret: z.string().optional().describe("Not in Tyk. Kept if absent, and removed if empty."),
});

/** Those under `/api/hooks` are Tyk's. A global webhook is read with an `ETag`, and its secrets are hidden. */
export const webhookContract = {
  "GET /api/hooks": {
    query: z.object({
      p: z.coerce.number().int().default(1).describe("The page, from 1. A negative one means everything."),
      q: z.string().max(256).optional().describe("Part of a name."),
    }),
    response: z.object({ hooks: z.array(tykHookModel), pages: z.number() }),
  },
  "POST /api/hooks": { body: tykHookModel, response: done },
  "GET /api/hooks/:id": { response: tykHookModel },
  "PUT /api/hooks/:id": { body: tykHookModel, response: done },
  "DELETE /api/hooks/:id": { response: done },

  "GET /api/postern/webhooks": {
    response: z.array(z.object({ id: z.string(), webhook: globalWebhookModel })),
  },
  "POST /api/postern/webhooks": { body: globalWebhookModel, response: z.object({ id: z.string() }) },
  "GET /api/postern/webhooks/:id": { response: globalWebhookModel },
  "PUT /api/postern/webhooks/:id": { body: globalWebhookModel, response: spreadModel },
  "DELETE /api/postern/webhooks/:id": { response: spreadModel },
  "POST /api/postern/webhooks/:id/copy": { response: spreadModel },
  "POST /api/postern/webhooks/test": { body: testModel, response: schema.webhookTestResultModel },
  "GET /api/postern/webhook-uses": { response: z.array(useModel) },
  "GET /api/postern/webhook-health": { response: schema.webhookHealthListModel },
  "GET /api/postern/deliveries": { query: schema.deliveryQueryModel, response: schema.deliveryPageModel },
  "GET /api/postern/deliveries/:id": { response: schema.deliveryModel },
  "POST /api/postern/deliveries/:id/redeliver": { response: schema.deliveryModel },
} as const;

export type GlobalWebhook = z.infer<typeof globalWebhookModel>;
export type ApiName = z.infer<typeof apiModel>;
export type WebhookSpread = z.infer<typeof spreadModel>;
export type WebhookUse = z.infer<typeof useModel>;
export type WebhookTest = z.output<typeof testModel>;
export type TykHook = z.infer<typeof tykHookModel>;
