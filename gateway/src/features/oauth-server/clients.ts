import type { JsonObject } from "@postern/schema";
import type { StoredRecord } from "@postern/store";
import { BoundedMap } from "../../bounded-map.ts";
import type { Services } from "../../services.ts";
import { matchesDigest } from "./secrets.ts";

const CLIENTS = "oauth-clients";
const MAX_CACHED = 20_000;
const MAX_LISTED = 10_000;
const MAX_ID_LENGTH = 256;

export interface ClientValue {
  /** Empty for a public client. */
  secretDigest: string;
  apiIds: string[];
  policyId: string;
  redirectUris: string[];
  scopes: string[];
  description: string;
  metadata: JsonObject | null;
  createdAt: string;
  /** Names the counters and MCP sessions that all its client credentials tokens share. */
  subject: string;
  /** Codes and refresh tokens are good only under the epoch in which they were issued. */
  epoch: string;
}

export interface Client extends ClientValue {
  id: string;
  version: number;
}

export const isPublic = ({ secretDigest }: ClientValue): boolean => secretDigest === "";

/** A public client has none, and must send none. */
export function hasSecret(client: ClientValue, secret: string): boolean {
  return isPublic(client) ? secret === "" : matchesDigest(secret, client.secretDigest);
}

/** The registered clients. A write returns once no worker remembers what it replaced. */
export class Clients {
  readonly #services: Services;
  readonly #known = new BoundedMap<string, Client>(MAX_CACHED);
  #changes = 0;

  constructor(services: Services) {
    this.#services = services;
    services.changes.on(CLIENTS, (ids) => {
      this.#changes++;
      if (!ids) this.#known.clear();
      for (const id of ids ?? []) this.#known.delete(id);
    });
  }

  /** A known client costs no round trip. */
  find(id: string): Client | Promise<Client | undefined> {
    return (this.#services.follower.isTrusted() && this.#known.get(id)) || this.read(id);
  }

  async read(id: string): Promise<Client | undefined> {
    if (id === "" || id.length > MAX_ID_LENGTH) return undefined;
    const changes = this.#changes;
    const record = await this.#services.store.records.get(CLIENTS, id);
    const client = record && this.#open(record);
    if (client && changes === this.#changes) this.#known.set(id, client);
    return client;
  }

  async count(by: "api" | "policy", id: string): Promise<number> {
    return (await this.#services.store.records.query(CLIENTS, { tags: [`${by}:${id}`], limit: 0 })).total;
  }

  async ofApi(apiId: string, limit = MAX_LISTED): Promise<Client[]> {
    const query = { tags: [`api:${apiId}`], limit };
    const { records } = await this.#services.store.records.query(CLIENTS, query);
    return records.flatMap((record) => this.#open(record) ?? []);
  }

  /** Fails with `VersionConflict` unless the stored client still has `version`, which is 0 for a new one. */
  async write({ id, version, ...value }: Client): Promise<void> {
    const { store, vault, follower } = this.#services;
    const tags = [`policy:${value.policyId}`, ...value.apiIds.map((apiId) => `api:${apiId}`)];
    const options = { ifVersion: version, index: { tags } };
    const written = await (value.apiIds.length > 0
      ? store.records.put(CLIENTS, id, vault.seal(CLIENTS, id, value), options)
      : store.records.delete(CLIENTS, id, options));
    await follower.confirm(written ?? 0);
  }

  #open(record: StoredRecord): Client | undefined {
    const value = this.#services.vault.open<ClientValue>(CLIENTS, record);
    return value && { ...value, id: record.id, version: record.version };
  }
}
