import { randomBytes } from "node:crypto";
import {
  deliveryQueryModel,
  HIDDEN,
  hideWebhookUrl,
  sampleEvent,
  webhookFaults,
  webhookTestModel,
} from "@postern/schema";
import type { Delivery, DeliveryPage, Finding, WebhookHealth, WebhookTestResult } from "@postern/schema";
import { TemplateError } from "@postern/schema/template";
import type { OutboxEntry } from "@postern/store";
import type { FastifyInstance } from "fastify";
import { bodyMakerOf, destinationOf } from "../events/handler.ts";
import { eventHubOf } from "../events/hub.ts";
import { apiTag, eventTag, lastAttemptOf, progressOf, unpack } from "../events/parcel.ts";
import { send } from "../events/send.ts";
import type { Runtime } from "../runtime.ts";
import { bodyOf, ControlError, describeFindings, idOf, parsed } from "./protocol.ts";

const BASE = "/tyk/postern/webhooks";
const NO_DELIVERY = new ControlError(404, "The delivery log has no such delivery");
const REDELIVERY_FAULTS = {
  missing: NO_DELIVERY,
  claimed: new ControlError(409, "This delivery is being sent right now"),
  full: new ControlError(409, "Too many deliveries are waiting for this webhook"),
};

function refuse(faults: Finding[]): ControlError {
  const errors = faults.map(({ path, message }) => ({ path: ["webhook", ...path], message }));
  return new ControlError(400, describeFindings(errors), errors);
}

export function webhookRoutes(app: FastifyInstance, { services }: Runtime): void {
  const { vault, config } = services;
  const { outbox } = services.store;
  const hub = eventHubOf(services);

  function view(entry: OutboxEntry | undefined): Delivery | undefined {
    const parcel = entry && unpack(entry, vault);
    if (!entry || !parcel) return undefined;
    const { attempts, sentTo: { url, method } = parcel.destination } = progressOf(entry, vault);
    return {
      id: entry.id,
      webhook: entry.queue,
      name: parcel.name,
      apiId: parcel.apiId,
      event: parcel.type,
      createdAt: parcel.at,
      state: entry.state === "done" ? "delivered" : entry.state,
      nextAttemptAt: entry.dueAt || undefined,
      method,
      url: hideWebhookUrl(url),
      body: parcel.shown ?? parcel.body,
      attempts,
    };
  }

  async function find(id: string): Promise<Delivery> {
    const delivery = view(await outbox.get(id));
    if (!delivery) throw NO_DELIVERY;
    return delivery;
  }

  app.post(`${BASE}/test`, async (request): Promise<WebhookTestResult> => {
    const { webhook, event } = parsed(webhookTestModel, bodyOf(request));
    const faults = webhookFaults(webhook);
    if (JSON.stringify({ ...webhook, template: "" }).includes(HIDDEN))
      faults.push({ path: [], message: "Enter the hidden secrets to send a test" });
    if (faults.length > 0) throw refuse(faults);
    const { body: maker, fault } = bodyMakerOf(webhook, config.template_path);
    if (fault) throw refuse([{ path: ["bodyTemplate"], message: fault }]);
    const destination = destinationOf(webhook);
    let body: string;
    try {
      body = destination.method === "GET" ? "" : maker.render(sampleEvent(event));
    } catch (error) {
      if (!(error instanceof TemplateError)) throw error;
      const message = `Line ${error.line} of the template: ${error.reason}`;
      throw refuse([{ path: [webhook.template ? "template" : "bodyTemplate"], message }]);
    }
    const id = `msg_test_${randomBytes(12).toString("hex")}`;
    const { attempt } = await send(
      { id, destination, contentType: maker.contentType, body, secrets: [] },
      services,
    );
    return { ...attempt, body };
  });

  app.get(`${BASE}/deliveries`, async (request): Promise<DeliveryPage> => {
    const given = Object.entries(request.query as object).filter(([, value]) => value !== "");
    const { webhook, apiId, event, state, before, limit } = parsed(
      deliveryQueryModel,
      Object.fromEntries(given),
    );
    if (before !== undefined && !/^\d{1,15}$/.test(before))
      throw new ControlError(400, "before must be the `next` of an earlier page");
    const entries = await outbox.list({
      queue: webhook,
      state: state === "delivered" ? "done" : state,
      tags: [...(apiId ? [apiTag(apiId)] : []), ...(event ? [eventTag(event)] : [])],
      before: before === undefined ? undefined : Number(before),
      limit: limit + 1,
    });
    const page = entries.slice(0, limit);
    return {
      deliveries: page.flatMap((entry) => view(entry) ?? []),
      next: entries.length > limit ? String(page.at(-1)?.position) : undefined,
    };
  });

  app.get(`${BASE}/deliveries/:id`, (request) => find(idOf(request)));

  app.post(`${BASE}/deliveries/:id/redeliver`, async (request) => {
    const result = await outbox.requeue(idOf(request));
    if (result !== "queued") throw REDELIVERY_FAULTS[result];
    const delivery = await find(idOf(request));
    hub.courier.wake();
    return delivery;
  });

  app.get(`${BASE}/health`, async () => ({
    webhooks: (await outbox.queues()).map((summary): WebhookHealth => {
      const { queue, label, done, failed, pending, dropped } = summary;
      const lastAttempt = lastAttemptOf(summary, vault);
      const status = lastAttempt ? (lastAttempt.ok ? "healthy" : "failing") : "waiting";
      return { webhook: queue, name: label, status, delivered: done, failed, pending, dropped, lastAttempt };
    }),
  }));
}
