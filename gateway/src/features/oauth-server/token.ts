import { hash } from "node:crypto";
import type { OAuthServer } from "@postern/schema";
import { keyId } from "../../keys/token.ts";
import { PKCE_TEXT } from "./authorize.ts";
import { isPublic, type Client } from "./clients.ts";
import type { Grant, Presented } from "./grants.ts";
import { OAuthError, required, scopesIn, scopesWithin, type Parameters } from "./protocol.ts";
import { accessSeconds, sessionFor, type Site } from "./site.ts";

const REFRESH_SECONDS = 14 * 86_400;

type GrantType = OAuthServer["grantTypes"][number];

export interface TokenAnswer {
  access_token: string;
  token_type: "bearer";
  expires_in: number;
  refresh_token?: string;
  scope?: string;
}

const badGrant = (description: string): OAuthError => new OAuthError("invalid_grant", description);
const unknown = (what: string): OAuthError =>
  badGrant(`The ${what} is unknown, expired, revoked or already used`);

async function issue(
  site: Site,
  client: Client,
  grantType: GrantType,
  scopes: string[],
  grant?: Grant,
): Promise<TokenAnswer> {
  const { clients, tokens } = site.registry;
  const token = await tokens.issue({
    ...sessionFor(site, client, { keyRules: grant?.keyRules, scopes }),
    clientId: client.id,
    grantType,
    grantId: grant?.id,
    subject: grant?.subject ?? client.subject,
    lifetime: site.lifetime,
  });
  // A revocation that began while the token was being written may have missed it.
  if ((await clients.read(client.id))?.epoch !== client.epoch) {
    await tokens.revoke(keyId(token));
    throw badGrant("The client's tokens have just been revoked");
  }
  return {
    access_token: token,
    token_type: "bearer",
    expires_in: accessSeconds(site),
    scope: scopes.join(" "),
  };
}

/** The token is written first and the grant moved on after, so that whoever revokes the grant finds the token. */
async function tradeIn(
  site: Site,
  client: Client,
  presented: Presented,
  scopes: string[],
): Promise<TokenAnswer> {
  const { grants, tokens } = site.registry;
  const { grant } = presented;
  const isCode = grant.stage === "code";
  const answer = await issue(site, client, isCode ? "authorization_code" : "refresh_token", scopes, grant);
  const accessId = keyId(answer.access_token);
  const refreshes = site.grantTypes.includes("refresh_token");
  const seconds = refreshes
    ? site.services.config.oauth_refresh_token_expire || REFRESH_SECONDS
    : answer.expires_in;
  const next = await grants.advance(
    presented,
    { stage: refreshes ? "refresh" : "spent", accessId },
    seconds * 1000,
  );
  const retired = next ? grant.accessId : accessId;
  if (retired) await tokens.revoke(retired);
  if (!next) throw unknown(isCode ? "code" : "refresh token");
  return refreshes ? { ...answer, refresh_token: next } : answer;
}

async function ownGrant(site: Site, client: Client, token: string): Promise<Presented | undefined> {
  const presented = await site.registry.grants.find(token);
  const { clientId, epoch, apiId } = presented?.grant ?? {};
  return clientId === client.id && epoch === client.epoch && apiId === site.id ? presented : undefined;
}

function checkProofs(
  { redirectUri, isUriNamed, challenge, isPlain }: NonNullable<Grant["code"]>,
  parameters: Parameters,
): void {
  if ((parameters.get("redirect_uri") ?? (isUriNamed ? "" : redirectUri)) !== redirectUri)
    throw badGrant("redirect_uri is not the one that the code was issued for");
  const verifier = parameters.get("code_verifier") ?? "";
  if (!challenge && verifier) throw badGrant("The code was issued without a code_challenge");
  const derived = isPlain ? verifier : hash("sha256", verifier, "base64url");
  if (challenge && (!PKCE_TEXT.test(verifier) || derived !== challenge))
    throw badGrant("code_verifier does not match the code_challenge");
}

async function byCode(site: Site, client: Client, parameters: Parameters): Promise<TokenAnswer> {
  const presented = await ownGrant(site, client, required(parameters, "code"));
  const code = presented?.isCurrent && presented.grant.code;
  if (presented && code) {
    checkProofs(code, parameters);
    return tradeIn(site, client, presented, presented.grant.scopes);
  }
  // One of the two who used it may be a thief.
  if (presented && !presented.isCurrent && presented.grant.stage !== "code")
    await site.registry.revokeGrant(presented.grant.id);
  throw unknown("code");
}

async function byRefreshToken(site: Site, client: Client, parameters: Parameters): Promise<TokenAnswer> {
  const presented = await ownGrant(site, client, required(parameters, "refresh_token"));
  if (presented?.grant.stage !== "refresh") throw unknown("refresh token");
  if (presented.isCurrent)
    return tradeIn(site, client, presented, scopesWithin(presented.grant.scopes, scopesIn(parameters)));
  // Nothing but the token proves a public client, so a second use is the only sign of theft.
  if (isPublic(client)) await site.registry.revokeGrant(presented.grant.id);
  throw unknown("refresh token");
}

async function byClientCredentials(site: Site, client: Client, parameters: Parameters): Promise<TokenAnswer> {
  if (isPublic(client))
    throw new OAuthError("unauthorized_client", "A public client cannot use client credentials");
  // Nobody approves this request, so a client without a list of scopes gets none.
  const scopes = client.scopes.length > 0 ? scopesWithin(client.scopes, scopesIn(parameters)) : [];
  return issue(site, client, "client_credentials", scopes);
}

const GRANTS = {
  authorization_code: byCode,
  refresh_token: byRefreshToken,
  client_credentials: byClientCredentials,
};

export async function grantToken(site: Site, client: Client, parameters: Parameters): Promise<TokenAnswer> {
  const asked = required(parameters, "grant_type");
  const type = site.grantTypes.find((offered) => offered === asked);
  if (!type)
    throw new OAuthError("unsupported_grant_type", `This API offers only ${site.grantTypes.join(", ")}`);
  const answer = await GRANTS[type](site, client, parameters);
  return answer.scope || parameters.has("scope") ? answer : { ...answer, scope: undefined };
}
