import { randomBytes } from "node:crypto";
import { handlerFaults, restoreWebhook, type Finding } from "@postern/schema";
import { VersionConflict, type Records } from "@postern/store";
import type { GlobalWebhook, WebhookSpread } from "../contract/webhook-routes.ts";
import type { GatewayClient } from "../gateway/client.ts";
import { ApiError, invalid, staleWrite } from "../http/errors.ts";
import { WebhookCopies } from "./copies.ts";
import { WebhookRecords, type SavedWebhook } from "./records.ts";

const MAX_WEBHOOKS = 500;
const MAX_WEBHOOK_BYTES = 128 * 1024;
const MAX_TRIES = 10;

function faultsOf(webhook: GlobalWebhook): Finding[] {
  if (Buffer.byteLength(JSON.stringify(webhook)) > MAX_WEBHOOK_BYTES)
    return [{ path: [], message: `A webhook may be at most ${MAX_WEBHOOK_BYTES} bytes` }];
  // Every handler that takes a copy of it must be able to run.
  const cooldownPeriod = webhook.cooldownPeriod || undefined;
  return handlerFaults({
    ...webhook,
    cooldownPeriod,
    enabled: true,
    type: "webhook",
    trigger: "AuthFailure",
  });
}

function checked(edited: GlobalWebhook, stored?: GlobalWebhook): GlobalWebhook {
  const { document, errors } = restoreWebhook(edited, stored);
  const faults = [...errors, ...faultsOf(document)];
  if (faults.length > 0) throw invalid(faults);
  return document;
}

/** Global webhooks: each is set up once, and copied into every API that names it. */
export class Webhooks {
  readonly copies: WebhookCopies;
  readonly #records: WebhookRecords;

  constructor(records: Records, gateway: GatewayClient) {
    this.#records = new WebhookRecords(records, gateway);
    this.copies = new WebhookCopies(this.#records, gateway);
  }

  async all(): Promise<SavedWebhook[]> {
    return (await this.#records.all()).sort((a, b) => a.webhook.name.localeCompare(b.webhook.name));
  }

  async get(id: string): Promise<SavedWebhook> {
    const [saved] = await this.#records.find([id]);
    if (!saved) throw new ApiError(404, "Webhook not found");
    return saved;
  }

  async create(given: GlobalWebhook, { id = "", orgId = "" } = {}): Promise<SavedWebhook> {
    const saved = { id: id || randomBytes(12).toString("hex"), orgId, version: 0, webhook: checked(given) };
    if ((await this.#records.count()) >= MAX_WEBHOOKS)
      throw new ApiError(409, `There are ${MAX_WEBHOOKS} global webhooks: delete one first.`);
    try {
      return { ...saved, version: await this.#records.put(saved) };
    } catch (error) {
      if (!(error instanceof VersionConflict)) throw error;
      const message = `A webhook with the id ${id} already exists`;
      throw new ApiError(409, message, [{ path: ["id"], message }]);
    }
  }

  async replace(
    { id, etag, orgId }: { id: string; etag?: string; orgId?: string },
    edit: (stored: GlobalWebhook) => GlobalWebhook,
  ): Promise<{ version: number; spread: WebhookSpread }> {
    const version = await this.#onLatest(id, etag, (saved) =>
      this.#records.put({
        ...saved,
        orgId: orgId ?? saved.orgId,
        webhook: checked(edit(saved.webhook), saved.webhook),
      }),
    );
    return { version, spread: await this.copies.spread(id) };
  }

  async delete(id: string, etag: string | undefined): Promise<WebhookSpread> {
    const deleted = await this.#onLatest(id, etag, async (saved) => {
      await this.#records.delete(saved);
      return saved;
    });
    return this.copies.spread(id, deleted);
  }

  /** A caller who names no version is given the latest, however often another gets in first. */
  async #onLatest<T>(
    id: string,
    etag: string | undefined,
    write: (saved: SavedWebhook) => Promise<T>,
  ): Promise<T> {
    for (let tries = 1; ; tries++) {
      const saved = await this.get(id);
      if (etag !== undefined && etag !== `"${saved.version}"`) throw staleWrite();
      try {
        return await write(saved);
      } catch (error) {
        if (!(error instanceof VersionConflict) || tries === MAX_TRIES) throw error;
      }
    }
  }
}
