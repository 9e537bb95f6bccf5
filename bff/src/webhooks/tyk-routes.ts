import { durationSeconds, hideWebhook, type Finding } from "@postern/schema";
import type { FastifyInstance } from "fastify";
import type { GlobalWebhook, TykHook, WebhookSpread } from "../contract/webhook-routes.ts";
import { conditionOf, withEtag } from "../gateway/documents.ts";
import { done } from "../http/envelope.ts";
import { hasStatus, invalid } from "../http/errors.ts";
import { pageOf } from "../http/paging.ts";
import { route } from "../http/route.ts";
import type { SavedWebhook } from "./records.ts";
import type { Webhooks } from "./webhooks.ts";

const TYK_NAMES: Record<string, string> = {
  url: "target_path",
  bodyTemplate: "template_path",
  cooldownPeriod: "event_timeout",
  signingSecret: "signing_secret",
};

function toTyk({ id, orgId, webhook }: SavedWebhook): TykHook {
  const shown = hideWebhook(webhook);
  return {
    api_model: {},
    id,
    org_id: orgId,
    name: shown.name,
    method: shown.method || "POST",
    target_path: shown.url ?? "",
    template_path: shown.bodyTemplate ?? "",
    header_map: Object.fromEntries((shown.headers ?? []).map(({ name, value }) => [name, value])),
    event_timeout: durationSeconds(shown.cooldownPeriod || 0),
    template: shown.template,
    signing_secret: shown.signingSecret,
  };
}

/** A script that was written for Tyk knows nothing of the inline template or of signing, and must not undo them. */
function fromTyk(hook: TykHook, stored?: GlobalWebhook): GlobalWebhook {
  const kept = stored && hideWebhook(stored);
  const hasNewFile = Boolean(hook.template_path) && hook.template_path !== kept?.bodyTemplate;
  return {
    name: hook.name,
    url: hook.target_path,
    method: hook.method || undefined,
    headers: Object.entries(hook.header_map ?? {}).map(([name, value]) => ({ name, value })),
    bodyTemplate: hook.template_path || undefined,
    template: (hook.template ?? (hasNewFile ? "" : kept?.template)) || undefined,
    signingSecret: (hook.signing_secret ?? kept?.signingSecret) || undefined,
    cooldownPeriod: hook.event_timeout ? `${hook.event_timeout}s` : undefined,
  };
}

/** For `catch`: names each fault by the field that the caller sent. */
function inTykTerms(hook: TykHook): (error: unknown) => never {
  const rename = ({ path: [field, index], message }: Finding): Finding => {
    if (field === undefined) return { path: [], message };
    if (field !== "headers") return { path: [TYK_NAMES[field] ?? field], message };
    const header = Object.keys(hook.header_map ?? {})[Number(index)];
    return { path: header === undefined ? ["header_map"] : ["header_map", header], message };
  };
  return (error) => {
    throw hasStatus(error, 400) && error.errors.length > 0 ? invalid(error.errors.map(rename)) : error;
  };
}

function warningsOf({ failed }: WebhookSpread): Finding[] | undefined {
  if (failed.length === 0) return undefined;
  return failed.map(({ id, name, reason }) => ({
    path: [],
    message: `The API ${name} (${id}) keeps the copy that it had: ${reason}`,
  }));
}

export function tykHookRoutes(app: FastifyInstance, webhooks: Webhooks): void {
  route(app, "GET /api/hooks", "List global webhooks", async ({ query }) => {
    const { items, pages } = pageOf((await webhooks.all()).map(toTyk), query, ({ id = "", name }) => ({
      id,
      name,
    }));
    return { hooks: items, pages };
  });

  route(app, "POST /api/hooks", "Create a global webhook", async ({ body }, reply) => {
    const { id, version } = await webhooks
      .create(fromTyk(body), { id: body.id, orgId: body.org_id })
      .catch(inTykTerms(body));
    // Definitions that were brought over first may name it already.
    const warnings = body.id ? warningsOf(await webhooks.copies.spread(id)) : undefined;
    return withEtag(reply, { body: done("Webhook created", { id, warnings }), etag: `"${version}"` });
  });

  route(app, "GET /api/hooks/:id", "Read a global webhook", async ({ params }, reply) => {
    const saved = await webhooks.get(params.id);
    return withEtag(reply, { body: toTyk(saved), etag: `"${saved.version}"` });
  });

  route(app, "PUT /api/hooks/:id", "Replace a global webhook, and its copies", async (request, reply) => {
    const { body, params } = request;
    const { id } = params;
    if (body.id && body.id !== id)
      throw invalid([{ path: ["id"], message: `It cannot be changed from ${id}` }]);
    const { version, spread } = await webhooks
      .replace({ id, etag: conditionOf(request), orgId: body.org_id }, (stored) => fromTyk(body, stored))
      .catch(inTykTerms(body));
    const envelope = done("Webhook updated", { id, warnings: warningsOf(spread) });
    return withEtag(reply, { body: envelope, etag: `"${version}"` });
  });

  route(app, "DELETE /api/hooks/:id", "Delete a global webhook, and leave local copies", async (request) => {
    const { id } = request.params;
    return done("Webhook deleted", {
      id,
      warnings: warningsOf(await webhooks.delete(id, conditionOf(request))),
    });
  });
}
