import type { Report } from "../findings.ts";
import { own } from "../json.ts";
import { upstreamUrlFault } from "../net/upstream-url.ts";
import { hasOAuthFlow, oauthServerOf, oauthServerSchemes } from "../oauth/server.ts";
import { isSet } from "../unapplied.ts";
import { headerValueModel } from "./middleware-model.ts";
import { TYK, type Definition } from "./model.ts";
import { oauthServerSchemeFields } from "./oauth-server-model.ts";

const SCHEMES = [TYK, "server", "authentication", "securitySchemes"];
const UNSAFE_FLOW = "Postern does not offer this flow, which OAuth 2.1 withdraws. Use the authorization code";

function checkOtherSchemes(definition: Definition, { errors, warnings }: Report): void {
  const { enabled, securitySchemes = {} } = definition[TYK].server.authentication ?? {};
  const servers = oauthServerSchemes(definition);
  for (const name of servers.slice(1))
    errors.push({ path: [...SCHEMES, name], message: "The gateway can issue the tokens of only one scheme" });
  for (const [name, scheme] of Object.entries(securitySchemes)) {
    if (!enabled || !scheme.enabled || servers.includes(name)) continue;
    const message = "Applies only to an oauth2 scheme whose tokens the gateway issues";
    for (const field of Object.keys(oauthServerSchemeFields))
      if (isSet(scheme[field])) warnings.push({ path: [...SCHEMES, name, field], message });
  }
}

export function checkOAuthServer(definition: Definition, report: Report): void {
  checkOtherSchemes(definition, report);
  const server = oauthServerOf(definition);
  if (!server) return;
  const { scheme, grantTypes, loginUrl, notifications } = server;
  const { errors, warnings } = report;
  const path = [...SCHEMES, scheme];
  const flows = ["components", "securitySchemes", scheme, "flows"];
  const { allowedAuthorizeTypes = [], refreshToken } =
    own(definition[TYK].server.authentication?.securitySchemes, scheme) ?? {};
  const givesCodes = grantTypes.includes("authorization_code");

  if (grantTypes.length === 0) {
    const message = "No token can be issued: allow the authorization code or client credentials";
    errors.push({ path: flows, message });
  }
  for (const flow of ["password", "implicit"])
    if (hasOAuthFlow(definition, scheme, flow))
      warnings.push({ path: [...flows, flow], message: UNSAFE_FLOW });
  for (const [index, type] of allowedAuthorizeTypes.entries())
    if (type !== "code")
      warnings.push({ path: [...path, "allowedAuthorizeTypes", index], message: UNSAFE_FLOW });
  if (
    !givesCodes &&
    (allowedAuthorizeTypes.includes("code") || hasOAuthFlow(definition, scheme, "authorizationCode"))
  ) {
    const message = 'Codes are issued only with both "code" here and an authorizationCode flow in the scheme';
    warnings.push({ path: [...path, "allowedAuthorizeTypes"], message });
  }
  if (refreshToken && !givesCodes)
    warnings.push({
      path: [...path, "refreshToken"],
      message: "Only an authorization code gives a refresh token",
    });
  if (givesCodes && !loginUrl) {
    const message = "Without a login page, /oauth/authorize has nowhere to send users";
    warnings.push({ path: [...path, "authLoginRedirect"], message });
  }

  const faults = [
    [["authLoginRedirect"], loginUrl && upstreamUrlFault(loginUrl)],
    [
      ["notifications", "onKeyChangeUrl"],
      notifications.onKeyChangeUrl && upstreamUrlFault(notifications.onKeyChangeUrl),
    ],
    [
      ["notifications", "sharedSecret"],
      headerValueModel.safeParse(notifications.sharedSecret ?? "").error?.issues[0]?.message,
    ],
  ] as const;
  for (const [field, message] of faults) if (message) errors.push({ path: [...path, ...field], message });
}
