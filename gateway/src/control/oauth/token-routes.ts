import { oauthServerOf } from "@postern/schema";
import type { FastifyInstance, FastifyRequest } from "fastify";
import { issueCode } from "../../features/oauth-server/authorize.ts";
import { hasSecret, type Client } from "../../features/oauth-server/clients.ts";
import { OAuthError, parametersOf, type Parameters } from "../../features/oauth-server/protocol.ts";
import { registryOf } from "../../features/oauth-server/registry.ts";
import { siteOf } from "../../features/oauth-server/site.ts";
import type { Runtime } from "../../runtime.ts";
import { ControlError, idOf, modified, queryOf } from "../protocol.ts";

/** Scripts send a form under any content type. */
function formOf({ body }: FastifyRequest): Parameters {
  const text = body instanceof Buffer ? body.toString() : "";
  try {
    return parametersOf(text, text.startsWith("{") ? "application/json" : "");
  } catch {
    throw new ControlError(400, "cannot parse form. Form malformed");
  }
}

function field(form: Parameters, name: string, status: number): string {
  const value = form.get(name);
  if (value === undefined) throw new ControlError(status, `${name} is required`);
  return value;
}

export function tokenRoutes(app: FastifyInstance, { apis, services }: Runtime): void {
  const registry = registryOf(services);

  async function clientIn(form: Parameters, id: string, statusIfMissing: number): Promise<Client> {
    const client = await registry.clients.read(id);
    const orgId = form.get("org_id");
    if (client && (orgId === undefined || client.apiIds.some((apiId) => apis.plan(apiId)?.orgId === orgId)))
      return client;
    throw new ControlError(statusIfMissing, "oauth client doesn't exist");
  }

  app.post("/tyk/oauth/revoke", async (request) => {
    const form = formOf(request);
    const token = field(form, "token", 400);
    const client = await clientIn(form, field(form, "client_id", 400), 400);
    await registry.revoke(token, (clientId) => clientId === client.id);
    return { status: "ok", message: "token revoked successfully" };
  });

  app.post("/tyk/oauth/revoke_all", async (request) => {
    const form = formOf(request);
    const [id, secret] = [field(form, "client_id", 401), field(form, "client_secret", 401)];
    if (!hasSecret(await clientIn(form, id, 404), secret))
      throw new ControlError(400, "client secret is wrong");
    await registry.revokeAll(id);
    return { status: "ok", message: "tokens revoked successfully" };
  });

  app.delete("/tyk/oauth/refresh/:id", async (request) => {
    const apiId = queryOf(request, "api_id");
    if (!apiId) throw new ControlError(400, "Missing parameter api_id");
    const definition = apis.definition(apiId);
    if (!definition) throw new ControlError(404, "API for this refresh token not found");
    if (!oauthServerOf(definition)) throw new ControlError(400, "OAuth is not enabled on this API");
    const presented = await registry.grants.find(idOf(request));
    if (presented?.isCurrent && presented.grant.apiId === apiId)
      await registry.grants.end(presented.grant.id);
    return modified(idOf(request), "deleted");
  });

  app.delete("/tyk/oauth/tokens", async (request) => {
    const scope = queryOf(request, "scope");
    if (scope === undefined) throw new ControlError(422, "scope parameter is required");
    if (scope !== "lapsed") throw new ControlError(400, "unknown scope");
    await registry.tokens.purge();
    return { status: "ok", message: "lapsed tokens purged" };
  });

  // For an API that listens at `/`, this path under its listen path is one of the Control API's.
  app.post("/tyk/oauth/authorize-client", async (request, reply) => {
    const form = formOf(request);
    const client = await registry.clients.read(form.get("client_id") ?? "");
    const plans = (client?.apiIds ?? [])
      .flatMap((apiId) => apis.plan(apiId) ?? [])
      .filter(({ listenPath }) => listenPath === "/");
    const plan = plans.find(({ domain }) => domain === request.hostname) ?? plans[0];
    const definition = plan && apis.definition(plan.id);
    const site = plan && definition && siteOf(plan.id, definition, services);
    try {
      if (!site)
        throw new OAuthError("unauthorized_client", "The client is unknown to every API that listens at /");
      return await issueCode(site, form);
    } catch (error) {
      if (!(error instanceof OAuthError)) throw error;
      return reply.code(services.config.oauth_error_status_code || 403).send(error.body);
    }
  });
}
