import { eventHandlersOf, hideWebhook, restoreWebhook, twinOf, webhookModel } from "@postern/schema";
import type { Delivery, DeliveryPage, Webhook, WebhookHealth, WebhookTestResult } from "@postern/schema";
import type { FastifyInstance } from "fastify";
import type { WebhookTest } from "../contract/webhook-routes.ts";
import { savedDefinition } from "../definitions/saved.ts";
import { pathTo, type GatewayClient } from "../gateway/client.ts";
import { conditionOf, withEtag } from "../gateway/documents.ts";
import { invalid } from "../http/errors.ts";
import { route } from "../http/route.ts";
import { tykHookRoutes } from "./tyk-routes.ts";
import type { Webhooks } from "./webhooks.ts";

const DELIVERIES = "/postern/webhooks/deliveries";
/** The gateway waits for the receiver. */
const SEND_TIMEOUT_MS = 90_000;

export async function webhookRoutes(
  app: FastifyInstance,
  { gateway, webhooks }: { gateway: GatewayClient; webhooks: Webhooks },
): Promise<void> {
  tykHookRoutes(app, webhooks);

  route(app, "GET /api/postern/webhooks", "Every global webhook", async () =>
    (await webhooks.all()).map(({ id, webhook }) => ({ id, webhook: hideWebhook(webhook) })),
  );

  route(app, "POST /api/postern/webhooks", "Create a global webhook", async ({ body }, reply) => {
    const { id, version } = await webhooks.create(body);
    return withEtag(reply, { body: { id }, etag: `"${version}"` });
  });

  route(app, "GET /api/postern/webhooks/:id", "Read a global webhook", async ({ params }, reply) => {
    const { webhook, version } = await webhooks.get(params.id);
    return withEtag(reply, { body: hideWebhook(webhook), etag: `"${version}"` });
  });

  route(
    app,
    "PUT /api/postern/webhooks/:id",
    "Replace a global webhook, and its copy in each API",
    async (request, reply) => {
      const target = { id: request.params.id, etag: conditionOf(request) };
      const { version, spread } = await webhooks.replace(target, () => request.body);
      return withEtag(reply, { body: spread, etag: `"${version}"` });
    },
  );

  route(
    app,
    "DELETE /api/postern/webhooks/:id",
    "Delete a global webhook, and leave each API a local copy",
    (request) => webhooks.delete(request.params.id, conditionOf(request)),
  );

  route(
    app,
    "POST /api/postern/webhooks/:id/copy",
    "Update the APIs whose copy of a global webhook differs",
    async ({ params }) => webhooks.copies.spread((await webhooks.get(params.id)).id),
  );

  route(app, "GET /api/postern/webhook-uses", "The webhooks of every API, global and local", () =>
    webhooks.copies.uses(),
  );

  async function savedTwinOf({ id, api, draft }: WebhookTest): Promise<Webhook | undefined> {
    if (id) return (await webhooks.get(id)).webhook;
    if (!api) return undefined;
    const handlers = eventHandlersOf(await savedDefinition(gateway, api.kind, api.id));
    return twinOf(
      draft,
      api.position,
      handlers.map(({ handler }) => handler),
    );
  }

  route(app, "POST /api/postern/webhooks/test", "Send a sample event to a webhook", async ({ body }) => {
    if (!body.id && !body.draft) throw invalid([{ path: [], message: "Send id, draft or both" }]);
    const saved = await savedTwinOf(body);
    const { document, errors } = restoreWebhook(body.draft ?? saved, saved);
    if (errors.length > 0) throw invalid(errors);
    return gateway.call<WebhookTestResult>("POST", "/postern/webhooks/test", {
      body: { webhook: webhookModel.parse(document), event: body.event },
      timeoutMs: SEND_TIMEOUT_MS,
    });
  });

  route(app, "GET /api/postern/webhook-health", "How each webhook's recent deliveries went", () =>
    gateway.call<{ webhooks: WebhookHealth[] }>("GET", "/postern/webhooks/health"),
  );

  route(app, "GET /api/postern/deliveries", "A page of the delivery log", ({ query }) =>
    gateway.call<DeliveryPage>("GET", DELIVERIES, { query }),
  );

  route(app, "GET /api/postern/deliveries/:id", "One delivery, with its attempts", ({ params }) =>
    gateway.call<Delivery>("GET", pathTo(DELIVERIES, params.id)),
  );

  route(app, "POST /api/postern/deliveries/:id/redeliver", "Send a delivery again", ({ params }) =>
    gateway.call<Delivery>("POST", pathTo(DELIVERIES, params.id, "/redeliver"), {
      timeoutMs: SEND_TIMEOUT_MS,
    }),
  );
}
