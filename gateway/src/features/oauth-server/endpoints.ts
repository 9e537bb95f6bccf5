import type { JsonObject } from "@postern/schema";
import type { Exchange } from "../../pipeline/exchange.ts";
import { issueCode, loginLocation } from "./authorize.ts";
import { isPublic } from "./clients.ts";
import { notify } from "./notify.ts";
import { claimedClients, OAuthError, required, type Parameters } from "./protocol.ts";
import { authenticate, clientAt, type Site } from "./site.ts";
import { grantToken } from "./token.ts";

export interface Endpoint {
  methods: readonly string[];
  /** Never where a secret is sent: URLs get logged. */
  readsQuery?: boolean;
  isForAdmins?: boolean;
  /** A body, or a URL to redirect to. */
  answer(site: Site, parameters: Parameters, exchange: Exchange): Promise<JsonObject | string>;
}

async function token(site: Site, parameters: Parameters, { request }: Exchange): Promise<JsonObject> {
  const client = await authenticate(site, request.headers.authorization, parameters);
  const answer = await grantToken(site, client, parameters);
  void notify(site, parameters, answer);
  return { ...answer };
}

/** As in Tyk, holding a token is enough to end it. A client that does sign in can end only its own. */
async function revoke(site: Site, parameters: Parameters, { request }: Exchange): Promise<JsonObject> {
  const { authorization } = request.headers;
  const revoked = required(parameters, "token", 400);
  const signsIn = claimedClients(authorization, parameters).some(([, secret]) => secret !== "");
  const client = signsIn ? await authenticate(site, authorization, parameters, 401) : undefined;
  await site.registry.revoke(revoked, async (id) =>
    client ? id === client.id : (await clientAt(site, id)) !== undefined,
  );
  return { status: "ok", message: "token revoked successfully" };
}

async function revokeAll(site: Site, parameters: Parameters, { request }: Exchange): Promise<JsonObject> {
  const { authorization } = request.headers;
  if (!authorization) for (const name of ["client_id", "client_secret"]) required(parameters, name, 401);
  const client = await authenticate(site, authorization, parameters, 401);
  if (isPublic(client)) throw new OAuthError("invalid_client", "client_secret is required", 401);
  await site.registry.revokeAll(client.id);
  return { status: "ok", message: "tokens revoked successfully" };
}

/** RFC 8414. */
function serverMetadata({ grantTypes }: Site, issuer: string): JsonObject {
  const givesCodes = grantTypes.includes("authorization_code");
  return {
    issuer,
    // Needed or not, MCP clients refuse a document without it.
    authorization_endpoint: `${issuer}/oauth/authorize`,
    token_endpoint: `${issuer}/oauth/token`,
    revocation_endpoint: `${issuer}/oauth/revoke`,
    grant_types_supported: grantTypes,
    response_types_supported: givesCodes ? ["code"] : [],
    code_challenge_methods_supported: givesCodes ? ["S256", "plain"] : [],
    token_endpoint_auth_methods_supported: ["client_secret_basic", "client_secret_post", "none"],
  };
}

/** By their paths under the listen path. */
export function endpointsWith(issuerOf: (exchange: Exchange) => string): Record<string, Endpoint> {
  return {
    "/oauth/authorize": {
      methods: ["GET", "POST"],
      readsQuery: true,
      answer: (site, parameters, { query }) => loginLocation(site, parameters, query),
    },
    "/tyk/oauth/authorize-client": {
      methods: ["POST"],
      readsQuery: true,
      isForAdmins: true,
      answer: issueCode,
    },
    "/oauth/token": { methods: ["POST"], answer: token },
    "/oauth/revoke": { methods: ["POST"], answer: revoke },
    "/oauth/revoke_all": { methods: ["POST"], answer: revokeAll },
    "/.well-known/oauth-authorization-server": {
      methods: ["GET"],
      answer: async (site, _parameters, exchange) => serverMetadata(site, issuerOf(exchange)),
    },
  };
}
