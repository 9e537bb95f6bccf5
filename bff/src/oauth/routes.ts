import type { OAuthClient, OAuthTokenPage } from "@postern/schema";
import type { FastifyInstance } from "fastify";
import { pathTo, type GatewayClient } from "../gateway/client.ts";
import { done } from "../http/envelope.ts";
import { pageOf } from "../http/paging.ts";
import { route } from "../http/route.ts";

const CLIENTS = "/oauth/clients";
const OWN_CLIENTS = "/postern/oauth/clients";

function idsIn(params: object): { apiId: string; clientId: string; tokenId: string } {
  return { apiId: "", clientId: "", tokenId: "", ...params };
}

function clientPath(params: object, rest = "", base = CLIENTS): string {
  const { apiId, clientId } = idsIn(params);
  return pathTo(pathTo(base, apiId), clientId, rest);
}

function clientRoutes(app: FastifyInstance, gateway: GatewayClient): void {
  route(app, "GET /api/apis/oauth/:apiId", "List an API's OAuth clients", async ({ params, query }) => {
    const all = await gateway.call<OAuthClient[]>("GET", pathTo(CLIENTS, idsIn(params).apiId));
    const { items, pages } = pageOf(all, query, ({ client_id: id, description }) => ({
      id,
      name: description || id,
    }));
    return { apps: items, pages };
  });

  route(
    app,
    "POST /api/apis/oauth/:apiId",
    "Register an OAuth client, whose secret is shown this once",
    ({ params, body }) =>
      gateway.call<OAuthClient>("POST", `${CLIENTS}/create`, {
        body: { ...body, api_id: idsIn(params).apiId },
      }),
  );

  route(app, "GET /api/apis/oauth/:apiId/:clientId", "Read an OAuth client", ({ params }) =>
    gateway.call<OAuthClient>("GET", clientPath(params)),
  );

  route(app, "PUT /api/apis/oauth/:apiId/:clientId", "Edit an OAuth client", ({ params, body }) =>
    gateway.call<OAuthClient>("PUT", clientPath(params), { body }),
  );

  route(
    app,
    "PUT /api/apis/oauth/:apiId/:clientId/rotate",
    "Give an OAuth client a new secret",
    ({ params }) => gateway.call<OAuthClient>("PUT", clientPath(params, "/rotate")),
  );

  route(
    app,
    "DELETE /api/apis/oauth/:apiId/:clientId",
    "Delete an OAuth client, and revoke its tokens",
    async ({ params }) => {
      await gateway.call("DELETE", clientPath(params));
      return done("OAuth Client deleted successfully");
    },
  );
}

function tokenRoutes(app: FastifyInstance, gateway: GatewayClient): void {
  route(app, "GET /api/apis/oauth/:apiId/:clientId/tokens", "List a client's valid tokens", ({ params }) =>
    gateway.call<{ code: string; expires: number }[]>("GET", clientPath(params, "/tokens")),
  );

  route(
    app,
    "POST /api/apis/oauth/:clientId/revoke",
    "Revoke an access or refresh token",
    async ({ params, body }) => {
      await gateway.call("POST", "/oauth/revoke", { body: { ...body, client_id: idsIn(params).clientId } });
      return done("token revoked successfully");
    },
  );

  route(
    app,
    "POST /api/apis/oauth/:clientId/revoke_all",
    "Revoke a client's tokens, given its secret",
    async ({ params, body }) => {
      await gateway.call("POST", "/oauth/revoke_all", {
        body: { ...body, client_id: idsIn(params).clientId },
      });
      return done("tokens revoked successfully");
    },
  );

  route(
    app,
    "GET /api/postern/oauth/:apiId/:clientId/tokens",
    "List a client's tokens, expired ones too",
    ({ params, query }) =>
      gateway.call<OAuthTokenPage>("GET", clientPath(params, "/tokens", OWN_CLIENTS), { query }),
  );

  route(
    app,
    "DELETE /api/postern/oauth/:apiId/:clientId/tokens",
    "Revoke all of a client's tokens",
    async ({ params }) => {
      await gateway.call("DELETE", clientPath(params, "/tokens", OWN_CLIENTS));
      return done("tokens revoked successfully");
    },
  );

  route(
    app,
    "DELETE /api/postern/oauth/:apiId/:clientId/tokens/:tokenId",
    "Revoke a token and its refresh token, by its hash",
    async ({ params }) => {
      await gateway.call("DELETE", pathTo(clientPath(params, "/tokens", OWN_CLIENTS), idsIn(params).tokenId));
      return done("token revoked successfully");
    },
  );
}

export async function oauthRoutes(
  app: FastifyInstance,
  { gateway }: { gateway: GatewayClient },
): Promise<void> {
  clientRoutes(app, gateway);
  tokenRoutes(app, gateway);
}
