import { VersionConflict } from "@postern/store";
import { keyId } from "../../keys/token.ts";
import { perWorker, type Services } from "../../services.ts";
import { AccessTokens } from "./access-tokens.ts";
import { Clients, type Client } from "./clients.ts";
import { Grants } from "./grants.ts";
import { randomSecret } from "./secrets.ts";

const CLIENTS_AT_ONCE = 100;

/** All that the authorization server stores, and the revocations that span it. */
export class Registry {
  readonly clients: Clients;
  readonly tokens: AccessTokens;
  readonly grants: Grants;

  constructor(services: Services) {
    this.clients = new Clients(services);
    this.tokens = new AccessTokens(services);
    this.grants = new Grants(services);
  }

  /** Ends a grant's refresh token and its access token. */
  async revokeGrant(id: string): Promise<void> {
    const accessId = await this.grants.end(id);
    if (accessId) await this.tokens.revoke(accessId);
  }

  /** An access token goes alone. A refresh token takes its access token along. */
  async revoke(token: string, isOwner: (clientId: string) => boolean | Promise<boolean>): Promise<void> {
    const [entry, presented] = await Promise.all([this.tokens.entry(keyId(token)), this.grants.find(token)]);
    if (entry && (await isOwner(entry.clientId))) await this.tokens.revoke(keyId(token));
    if (presented?.isCurrent && (await isOwner(presented.grant.clientId)))
      await this.revokeGrant(presented.grant.id);
  }

  /** Stores a change to a client that none of its codes and tokens may outlive. */
  async writeAndRevoke(client: Client, { lostClient = false } = {}): Promise<void> {
    await this.clients.write({ ...client, epoch: randomSecret(9) });
    await this.tokens.revokeAll(client.id, { lostClient });
  }

  /** A later API with this id must not inherit them. A client that has other APIs keeps its tokens for those. */
  async dropClientsOf(apiId: string): Promise<void> {
    const clients = await this.clients.ofApi(apiId, CLIENTS_AT_ONCE);
    if (clients.length === 0) return;
    const drop = (client: Client): Promise<void> => {
      const rest = { ...client, apiIds: client.apiIds.filter((id) => id !== apiId) };
      return rest.apiIds.length > 0
        ? this.clients.write(rest)
        : this.writeAndRevoke(rest, { lostClient: true });
    };
    await Promise.all(clients.map(drop)).catch((error: unknown) => {
      if (!(error instanceof VersionConflict)) throw error;
    });
    await this.dropClientsOf(apiId);
  }

  async revokeAll(clientId: string): Promise<void> {
    const client = await this.clients.read(clientId);
    try {
      if (client) await this.writeAndRevoke(client);
    } catch (error) {
      if (!(error instanceof VersionConflict)) throw error;
      await this.revokeAll(clientId);
    }
  }
}

export const registryOf = perWorker((services) => new Registry(services));
