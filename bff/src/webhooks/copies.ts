import { isDeepStrictEqual } from "node:util";
import type { ApiKind, JsonObject } from "@postern/schema";
import type { ApiName, WebhookSpread, WebhookUse } from "../contract/webhook-routes.ts";
import { CONTROL_PATHS, identifyDefinition } from "../definitions/saved.ts";
import { pathTo, type GatewayClient, type Modified, type Versioned } from "../gateway/client.ts";
import { ApiError, hasStatus, invalid } from "../http/errors.ts";
import { linkedIds, usesIn, withCopies, withLocalCopies, type Filled } from "./handlers.ts";
import type { SavedWebhook, WebhookRecords } from "./records.ts";

const MAX_TRIES = 20;
const WRITES_AT_ONCE = 4;

type Edit = (document: JsonObject) => JsonObject;

/**
 * Keeps the copies that definitions hold of global webhooks. There is no lock: whoever changes a webhook then
 * looks for its APIs, and whoever writes an API then looks at its webhooks again, so one of the two sees the other.
 */
export class WebhookCopies {
  readonly #records: WebhookRecords;
  readonly #gateway: GatewayClient;

  constructor(records: WebhookRecords, gateway: GatewayClient) {
    this.#records = records;
    this.#gateway = gateway;
  }

  async fill(document: JsonObject): Promise<Filled & { used: SavedWebhook[] }> {
    const used = await this.#records.find(linkedIds(document));
    return { ...withCopies(document, used), used };
  }

  /** Runs any write of a definition, with the copies filled in. */
  async save(
    kind: ApiKind,
    given: JsonObject,
    write: (document: JsonObject) => Promise<Versioned<Modified>>,
  ): Promise<Versioned<Modified>> {
    const { document, errors, warnings, used } = await this.fill(given);
    if (errors.length > 0) throw invalid(errors);
    const { body, etag } = await write(document);
    try {
      if (await this.#records.haveChanged(used)) await this.#refresh({ kind, id: body.key });
    } catch (error) {
      const message = `Its copies of global webhooks may be out of date: ${(error as Error).message}`;
      warnings.push({ path: [], message });
    }
    if (warnings.length === 0) return { body, etag };
    return { body: { ...body, warnings: [...warnings, ...(body.warnings ?? [])] }, etag };
  }

  async uses(): Promise<WebhookUse[]> {
    const [definitions, webhooks] = await Promise.all([this.#definitions(), this.#records.all()]);
    return definitions.flatMap(({ api, document }) => usesIn(document, api, webhooks));
  }

  /** Brings every API that names a webhook up to date. With `deleted`, leaves each a local copy of that. */
  async spread(id: string, deleted?: SavedWebhook): Promise<WebhookSpread> {
    const definitions = await this.#definitions().catch((error: Error) => {
      throw new ApiError(503, `The webhook has changed, and its APIs have not: ${error.message}`);
    });
    const waiting = definitions.filter(({ document }) => linkedIds(document).includes(id)).values();
    const edit: Edit | undefined = deleted && ((document) => withLocalCopies(document, deleted));
    const spread: WebhookSpread = { updated: [], failed: [] };
    const work = async (): Promise<void> => {
      for (const { api } of waiting) {
        try {
          if (await this.#refresh(api, edit)) spread.updated.push(api);
        } catch (error) {
          if (!hasStatus(error, 404)) spread.failed.push({ ...api, reason: (error as Error).message });
        }
      }
    };
    await Promise.all(Array.from({ length: WRITES_AT_ONCE }, work));
    for (const apis of [spread.updated, spread.failed]) apis.sort((a, b) => a.name.localeCompare(b.name));
    return spread;
  }

  async #definitions(): Promise<{ api: ApiName; document: JsonObject }[]> {
    const lists = (["mcp", "rest"] as const).map(async (kind) => {
      const documents = await this.#gateway.call<JsonObject[]>("GET", CONTROL_PATHS[kind]);
      return documents.map((document) => ({ api: { ...identifyDefinition(document), kind }, document }));
    });
    return (await Promise.all(lists)).flat().sort((a, b) => a.api.name.localeCompare(b.api.name));
  }

  /** Each write depends on the version that it edited, so nobody's change is undone. Says whether it wrote. */
  async #refresh({ kind, id }: Omit<ApiName, "name">, edit: Edit = (same) => same): Promise<boolean> {
    const path = pathTo(CONTROL_PATHS[kind], id);
    let hasWritten = false;
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      const stored = await this.#gateway.versioned<JsonObject>("GET", path);
      const { document, used } = await this.fill(edit(stored.body));
      if (isDeepStrictEqual(document, stored.body)) return hasWritten;
      try {
        await this.#gateway.call("PUT", path, { body: document, headers: { "if-match": stored.etag } });
        hasWritten = true;
        if (!(await this.#records.haveChanged(used))) return true;
      } catch (error) {
        if (!hasStatus(error, 412)) throw error;
      }
    }
    throw new ApiError(409, "Someone else keeps changing it");
  }
}
