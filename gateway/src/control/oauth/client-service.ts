import { randomBytes } from "node:crypto";
import { inOtherOrganisations, oauthServerOf, own, redirectUriFault, TYK } from "@postern/schema";
import type { NewOAuthClient, OAuthClient, OAuthClientEdit } from "@postern/schema";
import { hasSecret, isPublic, type Client, type ClientValue } from "../../features/oauth-server/clients.ts";
import { registryOf, type Registry } from "../../features/oauth-server/registry.ts";
import { digestOf, randomSecret } from "../../features/oauth-server/secrets.ts";
import { randomName } from "../../keys/token.ts";
import type { Runtime } from "../../runtime.ts";
import { untilUncontested } from "../contention.ts";
import { ControlError } from "../protocol.ts";

/** A client as a route names it. */
export interface ClientName {
  apiId: string;
  clientId: string;
}

function fault(field: string, message: string, status = 400): ControlError {
  return new ControlError(status, message, [{ path: [field], message }]);
}

/** The rules of writing an OAuth client. Each write returns once every worker has it. */
export class ClientService {
  readonly #runtime: Runtime;
  readonly #registry: Registry;
  readonly #separator: string;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.#registry = registryOf(runtime.services);
    this.#separator = runtime.services.config.oauth_redirect_uri_separator || ";";
  }

  shown(client: Client, secret?: string): OAuthClient {
    return {
      client_id: client.id,
      secret: secret || undefined,
      redirect_uri: client.redirectUris.join(this.#separator),
      redirect_uris: client.redirectUris,
      policy_id: client.policyId || undefined,
      meta_data: client.metadata,
      description: client.description,
      scopes: client.scopes,
      public: isPublic(client),
      api_ids: client.apiIds,
      date_created: client.createdAt,
    };
  }

  async find({ apiId, clientId }: ClientName): Promise<Client> {
    const client = await this.#registry.clients.read(clientId);
    if (!client?.apiIds.includes(apiId)) throw new ControlError(404, "OAuth Client ID not found");
    return client;
  }

  /** Sending a client again with its own secret updates it, and adds the APIs that the request names. */
  async create(given: NewOAuthClient): Promise<OAuthClient> {
    const apiIds = this.#apisFor(given);
    if (given.public && given.secret) throw fault("secret", "A public client has no secret");
    const secret = given.public ? "" : given.secret || randomSecret();
    const id = given.client_id || randomName();
    return untilUncontested(async () => {
      const known = await this.#registry.clients.read(id);
      if (known && !hasSecret(known, secret))
        throw fault("client_id", "An OAuth client with this id and another secret already exists", 409);
      const base = known ?? {
        id,
        version: 0,
        secretDigest: secret && digestOf(secret),
        createdAt: new Date().toISOString(),
        subject: randomBytes(8).toString("hex"),
        epoch: randomSecret(9),
      };
      const client = {
        ...base,
        ...this.#settings(given, known),
        apiIds: [...new Set([...(known?.apiIds ?? []), ...apiIds])],
      };
      await this.#write(client, known);
      return this.shown(client, secret);
    });
  }

  update(name: ClientName, edit: OAuthClientEdit): Promise<OAuthClient> {
    return untilUncontested(async () => {
      const known = await this.find(name);
      if (edit.policy_id && edit.policy_id !== known.policyId)
        this.#checkPolicy(edit.policy_id, name.apiId, 404);
      const client = { ...known, ...this.#settings(edit, known) };
      await this.#write(client, known);
      return this.shown(client);
    });
  }

  /** Tokens that the old secret got stay valid. */
  rotate(name: ClientName): Promise<OAuthClient> {
    return untilUncontested(async () => {
      const client = await this.find(name);
      if (isPublic(client)) throw new ControlError(400, "A public client has no secret to rotate");
      const secret = randomSecret();
      await this.#registry.clients.write({ ...client, secretDigest: digestOf(secret) });
      return this.shown(client, secret);
    });
  }

  /** Takes the client off one API, and revokes all its tokens. It is gone with its last API. */
  delete(name: ClientName): Promise<void> {
    return untilUncontested(async () => {
      const client = await this.find(name);
      const apiIds = client.apiIds.filter((apiId) => apiId !== name.apiId);
      await this.#registry.writeAndRevoke({ ...client, apiIds }, { lostClient: true });
    });
  }

  #write(client: Client, known: Client | undefined): Promise<void> {
    const losesRights =
      known !== undefined &&
      ((known.policyId !== "" && known.policyId !== client.policyId) ||
        // Without a list, the login page could approve any scope.
        (known.scopes.length === 0 && client.scopes.length > 0) ||
        known.scopes.some((scope) => !client.scopes.includes(scope)));
    return losesRights ? this.#registry.writeAndRevoke(client) : this.#registry.clients.write(client);
  }

  #settings(
    edit: OAuthClientEdit,
    known: Client | undefined,
  ): Pick<ClientValue, "policyId" | "redirectUris" | "scopes" | "description" | "metadata"> {
    const listed = edit.redirect_uri?.split(this.#separator) ?? edit.redirect_uris ?? [];
    const redirectUris = [...new Set(listed.map((uri) => uri.trim()).filter(Boolean))];
    for (const uri of redirectUris) {
      const reason = uri.includes(this.#separator)
        ? `must not hold ${this.#separator}`
        : redirectUriFault(uri);
      if (reason) throw fault("redirect_uri", `The redirect URI "${uri}" ${reason}`);
    }
    return {
      policyId: edit.policy_id ?? "",
      redirectUris,
      // A script written for Tyk knows nothing of them, and must not wipe them.
      scopes: edit.scopes ?? known?.scopes ?? [],
      description: edit.description ?? "",
      metadata: edit.meta_data ?? null,
    };
  }

  #isOAuth(apiId: string): boolean {
    const definition = this.#runtime.apis.definition(apiId);
    return definition !== undefined && oauthServerOf(definition) !== undefined;
  }

  #checkPolicy(policyId: string, apiId: string, statusIfMissing: number): void {
    const { policies, apis } = this.#runtime;
    const policy = policies.get(policyId);
    if (!policy || inOtherOrganisations(policy.org_id, apis.definition(apiId)?.[TYK].info.orgId))
      throw fault("policy_id", "Policy doesn't exist", statusIfMissing);
    if (!own(policy.access_rights, apiId))
      throw fault("policy_id", "Policy access rights doesn't contain API this OAuth client belongs to");
  }

  #apisFor({ api_id: apiId, policy_id: policyId }: NewOAuthClient): string[] {
    const { policies, apis } = this.#runtime;
    if (apiId && !apis.stored.get(apiId)) throw fault("api_id", "API doesn't exist");
    const policy = policies.get(policyId ?? "");
    if (!apiId && !policy) throw fault("policy_id", "Policy doesn't exist");
    const apiIds = (apiId ? [apiId] : Object.keys(policy?.access_rights ?? {})).filter((id) =>
      this.#isOAuth(id),
    );
    if (apiIds.length === 0) throw fault(apiId ? "api_id" : "policy_id", "API is not OAuth2");
    if (policyId) for (const id of apiIds) this.#checkPolicy(policyId, id, 400);
    return apiIds;
  }
}
