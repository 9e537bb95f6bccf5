import { TYK } from "@postern/schema";
import { addApi, addMcp, addPolicy, ON, uniqueId } from "./definitions.ts";

export const WELL_KNOWN = "/.well-known/oauth-protected-resource";

export const bearer = (token) => ({ authorization: `Bearer ${token}` });

export const needs = (...scopes) => ({ security: [{ oauth: scopes }] });

/** The parameters of an answer's challenge. */
export const challengeOf = ({ headers }) =>
  Object.fromEntries(
    Array.from((headers.get("www-authenticate") ?? "").matchAll(/(\w+)="([^"]*)"/g), (match) =>
      match.slice(1),
    ),
  );

/** An API in Tyk's shape: a JWT scheme verifies the provider's tokens, and an oauth2 one holds the rest. */
export async function addProtected(gateway, upstreamUrl, provider, options = {}) {
  const { kind = "mcp", jwt, metadata, scopeCheck, schemes, authentication, server, tyk, ...root } = options;
  const id = uniqueId();
  const policy = await addPolicy(gateway, { access_rights: { [id]: {} } });
  const securitySchemes = {
    key: { enabled: false },
    jwt: {
      ...ON,
      signingMethod: "rsa",
      jwksURIs: [{ url: provider.jwksUrl }],
      defaultPolicies: [policy],
      ...jwt,
    },
    oauth: {
      ...ON,
      protectedResourceMetadata: { ...ON, authorizationServers: [provider.url], ...metadata },
      scopeCheck: { ...ON, ...scopeCheck },
    },
    ...schemes,
  };
  const api = await (kind === "mcp" ? addMcp : addApi)(gateway, upstreamUrl, {
    id,
    components: {
      securitySchemes: {
        jwt: { type: "http", scheme: "bearer", bearerFormat: "JWT" },
        external: { type: "oauth2", flows: {} },
        oauth: { type: "oauth2", flows: { authorizationCode: { scopes: { declared: "" } } } },
      },
    },
    tyk: { ...tyk, server: { ...server, authentication: { ...ON, securitySchemes, ...authentication } } },
    ...root,
  });
  const withScope = async (scope, resource = api.url) => bearer(await provider.token(resource, scope));
  return { ...api, withScope, settings: api.document[TYK] };
}

/** What an MCP host keeps for the SDK. `asked` has each URL that the user was sent to. */
export function clientState() {
  const kept = {};
  const asked = [];
  const redirectUrl = "http://127.0.0.1/callback";
  return {
    asked,
    redirectUrl,
    clientMetadata: {
      client_name: "tests",
      redirect_uris: [redirectUrl],
      token_endpoint_auth_method: "none",
    },
    clientInformation: () => kept.client,
    saveClientInformation: (client) => void (kept.client = client),
    tokens: () => kept.tokens,
    saveTokens: (tokens) => void (kept.tokens = tokens),
    codeVerifier: () => kept.verifier,
    saveCodeVerifier: (verifier) => void (kept.verifier = verifier),
    discoveryState: () => kept.discovery,
    saveDiscoveryState: (discovery) => void (kept.discovery = discovery),
    redirectToAuthorization: (url) => void asked.push(url),
  };
}
