import { enabledMethods, isKeyless } from "../definition/authentication.ts";
import { TYK, type Definition } from "../definition/model.ts";
import { isObject, own, valueAt } from "../json.ts";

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

/** The enabled schemes whose tokens the gateway itself issues. */
export function oauthServerSchemes(definition: Definition): string[] {
  if (isKeyless(definition)) return [];
  return enabledMethods(definition).flatMap(({ kind, name }) => (kind === "oauth" ? [name] : []));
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
