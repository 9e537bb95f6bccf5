import { durationSeconds, oauthServerOf, TYK } from "@postern/schema";
import type { ApiLifetime, Definition, OAuthServer, Session } from "@postern/schema";
import type { Services } from "../../services.ts";
import { hasSecret, type Client } from "./clients.ts";
import { claimedClients, OAuthError, type Parameters } from "./protocol.ts";
import { registryOf, type Registry } from "./registry.ts";

const ACCESS_SECONDS = 3600;

/** The name in a token's `meta_data` of the scopes that it was granted. */
export const SCOPE_FIELD = "oauth_scope";

/** The authorization server of one API. */
export interface Site extends OAuthServer {
  id: string;
  orgId: string;
  lifetime: ApiLifetime;
  registry: Registry;
  services: Services;
}

export function siteOf(id: string, definition: Definition, services: Services): Site | undefined {
  const server = oauthServerOf(definition);
  const {
    info,
    server: { authentication },
  } = definition[TYK];
  const rule = authentication?.customKeyLifetime;
  return (
    server && {
      ...server,
      id,
      orgId: info.orgId ?? "",
      lifetime: {
        seconds: rule?.enabled ? durationSeconds(rule.value ?? 0) : 0,
        respectValidity: rule?.respectValidity ?? false,
      },
      registry: registryOf(services),
      services,
    }
  );
}

export async function clientAt({ id: apiId, registry }: Site, id: string): Promise<Client | undefined> {
  const client = await registry.clients.find(id);
  return client?.apiIds.includes(apiId) ? client : undefined;
}

/** An unknown client and a wrong secret look the same. */
export async function authenticate(
  site: Site,
  authorization: string | undefined,
  parameters: Parameters,
  status?: number,
): Promise<Client> {
  for (const [id, secret] of claimedClients(authorization, parameters)) {
    const client = await clientAt(site, id);
    if (client && hasSecret(client, secret)) return client;
  }
  throw new OAuthError("invalid_client", "The client is unknown, or its secret is wrong", status);
}

export function accessSeconds({ services }: Site): number {
  return services.config.oauth_token_expire || ACCESS_SECONDS;
}

/** The key behind a new access token. It is refused if the key would not work on this API. */
export function sessionFor(
  site: Site,
  client: Client,
  { keyRules = {}, scopes }: { keyRules?: Session | undefined; scopes: string[] },
): { session: Session & { expires: number }; effective: Session } {
  const now = Date.now();
  const hasOwnRights =
    Object.keys(keyRules.access_rights ?? {}).length > 0 ||
    keyRules.apply_policies?.length ||
    keyRules.apply_policy_id;
  if (!hasOwnRights && !client.policyId)
    throw new OAuthError("unauthorized_client", "The client has no policy, and no key_rules grant it an API");
  const session = {
    alias: client.description || client.id,
    ...keyRules,
    ...(!hasOwnRights && { apply_policies: [client.policyId] }),
    org_id: site.orgId,
    meta_data: { ...client.metadata, ...keyRules.meta_data, [SCOPE_FIELD]: scopes.join(" ") },
    oauth_client_id: client.id,
    expires: Math.ceil(now / 1000) + accessSeconds(site),
    date_created: new Date(now).toISOString(),
  };
  const caller = site.services.keys.standIn("", session);
  const refusal = caller.refusalFor(site, now);
  if (refusal)
    throw new OAuthError(
      "unauthorized_client",
      `No token would work on this API. ${refusal.rule ?? refusal.message}`,
    );
  return { session, effective: caller.session };
}
