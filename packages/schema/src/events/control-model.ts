import { z } from "zod";
import { EVENT_NAMES } from "./catalogue.ts";
import { webhookModel } from "./handler-model.ts";

export const DELIVERY_STATES = ["pending", "delivered", "failed"] as const;

/** Times are milliseconds since the epoch. */
export const deliveryAttemptModel = z.object({
  at: z.number(),
  durationMs: z.number(),
  ok: z.boolean().describe("The receiver answered 2xx."),
  status: z.number().optional().describe("Absent if there was no answer."),
  answer: z.string().optional().describe("The start of the receiver's answer, with secrets hidden."),
  error: z.string().optional().describe("Why there was no answer."),
});

/** `POST /tyk/postern/webhooks/test`. It sends the event's sample once, and leaves nothing in the log. */
export const webhookTestModel = z.object({
  webhook: webhookModel,
  event: z.enum(EVENT_NAMES).default("RatelimitExceeded"),
});

export const webhookTestResultModel = deliveryAttemptModel.extend({
  body: z.string().describe("What was sent."),
});

/** `GET /tyk/postern/webhooks/deliveries`, newest first. */
export const deliveryQueryModel = z.object({
  webhook: z.string().max(400).optional().describe("A global webhook's id, or the key of a local one."),
  apiId: z.string().max(128).optional(),
  event: z.enum(EVENT_NAMES).optional(),
  state: z.enum(DELIVERY_STATES).optional(),
  before: z.string().max(64).optional().describe("The `next` of the page before."),
  limit: z.coerce.number().int().min(1).max(100).default(25),
});

/** Also the answer of `GET …/deliveries/{id}` and of `POST …/deliveries/{id}/redeliver`. */
export const deliveryModel = z.object({
  id: z.string().describe("Sent as webhook-id, the same with every attempt."),
  webhook: z.string(),
  name: z.string(),
  apiId: z.string().describe("Empty for an event of no API."),
  event: z.enum(EVENT_NAMES),
  createdAt: z.number(),
  state: z.enum(DELIVERY_STATES),
  nextAttemptAt: z.number().optional(),
  method: z.string(),
  url: z.string().describe("Hidden if it is a secret."),
  body: z.string().describe("As it is sent, but with the key and the originating request hidden."),
  attempts: z.array(deliveryAttemptModel).describe("Oldest first."),
});

export const deliveryPageModel = z.object({
  deliveries: z.array(deliveryModel),
  next: z.string().optional(),
});

/** The counts are of what the delivery log still holds. */
export const webhookHealthModel = z.object({
  webhook: z.string(),
  name: z.string(),
  status: z
    .enum(["healthy", "failing", "waiting"])
    .describe("By the last attempt. `waiting` before the first."),
  delivered: z.number(),
  failed: z.number(),
  pending: z.number(),
  dropped: z.number().describe("Events that never became a delivery."),
  lastAttempt: deliveryAttemptModel.optional(),
});

/** `GET /tyk/postern/webhooks/health`. A webhook with no recent event is not listed. */
export const webhookHealthListModel = z.object({ webhooks: z.array(webhookHealthModel) });

export type DeliveryAttempt = z.infer<typeof deliveryAttemptModel>;
export type WebhookTestResult = z.infer<typeof webhookTestResultModel>;
export type Delivery = z.infer<typeof deliveryModel>;
export type DeliveryPage = z.infer<typeof deliveryPageModel>;
export type WebhookHealth = z.infer<typeof webhookHealthModel>;
