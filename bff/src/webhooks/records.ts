import type { Records, StoredRecord } from "@postern/store";
import type { GlobalWebhook } from "../contract/webhook-routes.ts";
import type { GatewayClient } from "../gateway/client.ts";

const WEBHOOKS = "dashboard-webhooks";
const OPENED_AT_ONCE = 10;

export interface SavedWebhook {
  id: string;
  version: number;
  orgId: string;
  /** Only a name, if it was sealed by a gateway with another store. */
  webhook: GlobalWebhook;
}

interface Envelope {
  name: string;
  orgId: string;
  sealed: string;
}

const placeOf = (id: string): string => `${WEBHOOKS}/${id}`;

/** Global webhooks in the store. The gateway encrypts them, as it holds the store's key. */
export class WebhookRecords {
  readonly #records: Records;
  readonly #gateway: GatewayClient;

  constructor(records: Records, gateway: GatewayClient) {
    this.#records = records;
    this.#gateway = gateway;
  }

  async all(): Promise<SavedWebhook[]> {
    return this.#opened(await this.#records.all(WEBHOOKS));
  }

  async count(): Promise<number> {
    return (await this.#records.query(WEBHOOKS, { limit: 0 })).total;
  }

  /** Those of `ids` that exist. */
  async find(ids: readonly string[]): Promise<SavedWebhook[]> {
    const records = await Promise.all(ids.map((id) => this.#records.get(WEBHOOKS, id)));
    return this.#opened(records.filter((record) => record !== undefined));
  }

  async haveChanged(read: readonly SavedWebhook[]): Promise<boolean> {
    const records = await Promise.all(read.map(({ id }) => this.#records.get(WEBHOOKS, id)));
    return records.some((record, index) => record && record.version !== read[index]?.version);
  }

  /** Writes over `version`, which is 0 for a new one, and returns the next. */
  async put({ id, version, orgId, webhook }: SavedWebhook): Promise<number> {
    const body = { id: placeOf(id), value: JSON.stringify(webhook) };
    const { value } = await this.#gateway.call<{ value: string }>("POST", "/postern/seal", { body });
    const envelope: Envelope = { name: webhook.name, orgId, sealed: value };
    return this.#records.put(WEBHOOKS, id, JSON.stringify(envelope), { ifVersion: version, index: {} });
  }

  async delete({ id, version }: SavedWebhook): Promise<void> {
    await this.#records.delete(WEBHOOKS, id, { ifVersion: version });
  }

  async #opened(records: readonly StoredRecord[]): Promise<SavedWebhook[]> {
    const opened: SavedWebhook[] = [];
    for (let start = 0; start < records.length; start += OPENED_AT_ONCE) {
      const batch = records
        .slice(start, start + OPENED_AT_ONCE)
        .map(({ id, version, value }) => ({ id, version, ...(JSON.parse(value) as Envelope) }));
      const body = { records: batch.map(({ id, sealed }) => ({ id: placeOf(id), value: sealed })) };
      const { values } = await this.#gateway.call<{ values: (string | null)[] }>("POST", "/postern/unseal", {
        body,
      });
      for (const [index, { id, version, orgId, name }] of batch.entries()) {
        const text = values[index];
        opened.push({ id, version, orgId, webhook: text ? (JSON.parse(text) as GlobalWebhook) : { name } });
      }
    }
    return opened;
  }
}
