import { TYK, type Definition } from "../definition/model.ts";
import { isObject, own, valueAt, withValueAt } from "../json.ts";

/** Blocks that make an oauth2 scheme one whose tokens come from elsewhere. */
const FOREIGN_BLOCKS = ["providers", "protectedResourceMetadata", "scopeCheck", "tokenExchange"];

export const OAUTH_FLOWS = {
  clientCredentials: { tokenUrl: "/oauth/token", scopes: {} },
  authorizationCode: { authorizationUrl: "/oauth/authorize", tokenUrl: "/oauth/token", scopes: {} },
};

/** What the gateway offers as the authorization server of one API. */
export interface OAuthServer {
  scheme: string;
  grantTypes: ("authorization_code" | "client_credentials" | "refresh_token")[];
  loginUrl: string;
  notifications: { onKeyChangeUrl?: string; sharedSecret?: string };
}

/** Whether the gateway itself issues the tokens of this scheme. */
export function isOAuthServerScheme(definition: Definition, name: string): boolean {
  const added = own(definition[TYK].server.authentication?.securitySchemes, name);
  const isForeign = FOREIGN_BLOCKS.map((block) => valueAt(added, [block])).some(
    (block) => isObject(block) || (Array.isArray(block) && block.length > 0),
  );
  return own(definition.components?.securitySchemes, name)?.type === "oauth2" && !isForeign;
}

export function oauthServerSchemes(definition: Definition): string[] {
  const { enabled, securitySchemes = {} } = definition[TYK].server.authentication ?? {};
  return Object.keys(securitySchemes).filter(
    (name) => enabled && securitySchemes[name]?.enabled && isOAuthServerScheme(definition, name),
  );
}

export function hasOAuthFlow(definition: Definition, scheme: string, flow: string): boolean {
  return isObject(valueAt(definition, ["components", "securitySchemes", scheme, "flows", flow]));
}

export function oauthServerOf(definition: Definition): OAuthServer | undefined {
  const [scheme] = oauthServerSchemes(definition);
  if (scheme === undefined) return undefined;
  const added = own(definition[TYK].server.authentication?.securitySchemes, scheme);
  const grantTypes: OAuthServer["grantTypes"] = [];
  if (
    hasOAuthFlow(definition, scheme, "authorizationCode") &&
    added?.allowedAuthorizeTypes?.includes("code")
  ) {
    grantTypes.push("authorization_code");
    if (added.refreshToken) grantTypes.push("refresh_token");
  }
  if (hasOAuthFlow(definition, scheme, "clientCredentials")) grantTypes.push("client_credentials");
  return {
    scheme,
    grantTypes,
    loginUrl: added?.authLoginRedirect ?? "",
    notifications: added?.notifications ?? {},
  };
}

/** Adds a scheme whose tokens the gateway issues, for client credentials to begin with. */
export function withOAuthServer(definition: Definition, name: string): Definition {
  const declared = { type: "oauth2", flows: { clientCredentials: OAUTH_FLOWS.clientCredentials } };
  return withValueAt(
    withValueAt(definition, ["components", "securitySchemes", name], declared),
    [TYK, "server", "authentication", "securitySchemes", name],
    { enabled: true, header: { enabled: true, name: "Authorization" } },
  );
}
