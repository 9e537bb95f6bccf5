import { randomBytes } from "node:crypto";
import { checkSession, formatFinding, type JsonObject, type Session } from "@postern/schema";
import { parseJson } from "../../mcp/read-answer.ts";
import { isPublic, type Client } from "./clients.ts";
import type { GrantValue } from "./grants.ts";
import { OAuthError, required, scopesIn, scopesWithin, type Parameters } from "./protocol.ts";
import { clientAt, sessionFor, type Site } from "./site.ts";

const CODE_MS = 250_000;
export const PKCE_TEXT = /^[\w.~-]{43,128}$/;

interface Authorization {
  client: Client;
  scopes: string[];
  code: NonNullable<GrantValue["code"]>;
}

function challengeIn(parameters: Parameters, client: Client): { challenge: string; isPlain: boolean } {
  const challenge = parameters.get("code_challenge") ?? "";
  const method = parameters.get("code_challenge_method");
  if (isPublic(client) && (!challenge || method !== "S256"))
    throw new OAuthError(
      "invalid_request",
      "A public client must send a code_challenge, with the method S256",
    );
  if (method !== undefined && method !== "S256" && method !== "plain")
    throw new OAuthError("invalid_request", "code_challenge_method must be S256 or plain");
  if ((challenge || method) && !PKCE_TEXT.test(challenge))
    throw new OAuthError("invalid_request", "code_challenge must have 43 to 128 URL-safe characters");
  return { challenge, isPlain: method !== "S256" };
}

/** No fault is sent on to the redirect URI: before a login, that would make the gateway an open redirector. */
async function screen(site: Site, parameters: Parameters): Promise<Authorization> {
  const client = await clientAt(site, required(parameters, "client_id"));
  if (!client) throw new OAuthError("unauthorized_client", "The client is unknown");
  const named = parameters.get("redirect_uri");
  const redirectUri = named ?? (client.redirectUris.length === 1 ? client.redirectUris[0] : undefined);
  if (redirectUri === undefined || !client.redirectUris.includes(redirectUri))
    throw new OAuthError(
      "invalid_request",
      "redirect_uri must be exactly one of those that the client has registered",
    );
  if (required(parameters, "response_type") !== "code" || !site.grantTypes.includes("authorization_code"))
    throw new OAuthError("unsupported_response_type", "This API does not offer that response_type");
  const asked = scopesIn(parameters);
  return {
    client,
    // Without a list of the client's own, the login page alone decides.
    scopes: client.scopes.length > 0 ? scopesWithin(client.scopes, asked) : (asked ?? []),
    code: { redirectUri, isUriNamed: named !== undefined, ...challengeIn(parameters, client) },
  };
}

function withQuery(url: string, query: string): string {
  const [, start = "", fragment = ""] = /^([^#]*)(.*)$/s.exec(url) ?? [];
  return query ? `${start}${start.includes("?") ? "&" : "?"}${query}${fragment}` : url;
}

/** Where to send the user of a sound request, to log in. */
export async function loginLocation(site: Site, parameters: Parameters, query: string): Promise<string> {
  await screen(site, parameters);
  if (!site.loginUrl) throw new OAuthError("server_error", "This API has no login page");
  return withQuery(new URL(site.loginUrl).href, query);
}

function keyRulesIn(parameters: Parameters, { services }: Site): Session | undefined {
  const text = parameters.get("key_rules");
  if (text === undefined) return undefined;
  const checked = checkSession(parseJson(text), (apiId) => services.apis.plan(apiId)?.kind);
  if (!checked.ok)
    throw new OAuthError(
      "invalid_request",
      `key_rules: ${checked.errors.slice(0, 3).map(formatFinding).join("; ")}`,
    );
  // A token is its own credential, and takes none over from the user's key.
  const {
    basic_auth_data: _password,
    certificate: _certificate,
    quota_remaining: _left,
    quota_renews: _renews,
    ...rules
  } = checked.value;
  return rules;
}

/** The login page has approved a request. */
export async function issueCode(site: Site, parameters: Parameters): Promise<JsonObject> {
  const { client, scopes, code } = await screen(site, parameters);
  const keyRules = keyRulesIn(parameters, site);
  // Fails now, where the operator sees it, if the code could give no token.
  sessionFor(site, client, { keyRules, scopes });
  const subject = randomBytes(8).toString("hex");
  const issued = await site.registry.grants.open(
    {
      stage: "code",
      clientId: client.id,
      epoch: client.epoch,
      apiId: site.id,
      subject,
      scopes,
      keyRules,
      code,
    },
    CODE_MS,
  );
  const state = parameters.get("state");
  const fields = { code: issued, ...(state !== undefined && { state }) };
  return { ...fields, redirect_to: withQuery(code.redirectUri, new URLSearchParams(fields).toString()) };
}
