import { newOAuthClientModel, oauthClientEditModel, oauthTokenQueryModel } from "@postern/schema";
import type { FastifyInstance, FastifyRequest } from "fastify";
import { registryOf } from "../../features/oauth-server/registry.ts";
import type { Runtime } from "../../runtime.ts";
import { bodyOf, ControlError, modified, parsed, queryOf } from "../protocol.ts";
import { ClientService, type ClientName } from "./client-service.ts";
import { tokenRoutes } from "./token-routes.ts";

const CLIENT = "/tyk/oauth/clients/:apiId/:clientId";
const OWN_TOKENS = "/tyk/postern/oauth/clients/:apiId/:clientId/tokens";
const PAGE_SIZE = 100;
const MAX_UNPAGED = 10_000;

const nameOf = (request: FastifyRequest): ClientName => request.params as ClientName;

export function oauthRoutes(app: FastifyInstance, runtime: Runtime): void {
  const registry = registryOf(runtime.services);
  const service = new ClientService(runtime);

  app.post("/tyk/oauth/clients/create", (request) =>
    service.create(parsed(newOAuthClientModel, bodyOf(request))),
  );

  app.get("/tyk/oauth/clients/:apiId", async (request) => {
    const { apiId } = nameOf(request);
    if (!runtime.apis.stored.get(apiId)) throw new ControlError(404, "OAuth Client ID not found");
    return (await registry.clients.ofApi(apiId)).map((client) => service.shown(client));
  });

  app.get(CLIENT, async (request) => service.shown(await service.find(nameOf(request))));
  app.put(CLIENT, (request) =>
    service.update(nameOf(request), parsed(oauthClientEditModel, bodyOf(request))),
  );
  app.put(`${CLIENT}/rotate`, (request) => service.rotate(nameOf(request)));
  app.delete(CLIENT, async (request) => {
    await service.delete(nameOf(request));
    return modified(nameOf(request).clientId, "deleted");
  });

  app.get(`${CLIENT}/tokens`, async (request) => {
    const { id } = await service.find(nameOf(request));
    const asked = queryOf(request, "page");
    const page = /^[1-9]\d{0,8}$/.test(asked ?? "") ? Number(asked) : 1;
    const range = asked ? { offset: (page - 1) * PAGE_SIZE, limit: PAGE_SIZE } : { limit: MAX_UNPAGED };
    const { tokens, total } = await registry.tokens.list(id, { ...range, due: "ahead" });
    const listed = tokens
      .filter(({ status }) => status === "active")
      .map(({ id: code, expiresAt }) => ({ code, expires: expiresAt / 1000 }));
    const pagination = { page_num: page, page_total: Math.ceil(total / PAGE_SIZE), page_size: PAGE_SIZE };
    return asked ? { Pagination: pagination, Tokens: listed } : listed;
  });

  app.get(OWN_TOKENS, async (request) => {
    const { id } = await service.find(nameOf(request));
    return registry.tokens.list(id, parsed(oauthTokenQueryModel, request.query));
  });

  app.delete(OWN_TOKENS, async (request) => {
    const { id } = await service.find(nameOf(request));
    await registry.revokeAll(id);
    return modified(id, "modified");
  });

  // The refresh token goes too, or the client would simply get another.
  app.delete(`${OWN_TOKENS}/:tokenId`, async (request) => {
    const { id } = await service.find(nameOf(request));
    const { tokenId } = request.params as { tokenId: string };
    const entry = await registry.tokens.entry(tokenId);
    if (entry?.clientId !== id) throw new ControlError(404, "Token not found");
    if (entry.grantId) await registry.revokeGrant(entry.grantId);
    await registry.tokens.revoke(tokenId);
    return modified(tokenId, "deleted");
  });

  tokenRoutes(app, runtime);
}
