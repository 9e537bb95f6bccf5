import { storedLifetime, type ApiLifetime, type OAuthTokenPage, type Session } from "@postern/schema";
import type { RecordQuery, StoredRecord } from "@postern/store";
import { KeyRecords } from "../../keys/key-records.ts";
import { buildToken, keyId, randomName, tykHash } from "../../keys/token.ts";
import type { Services } from "../../services.ts";

const TOKENS = "oauth-tokens";
const DAY_SECONDS = 86_400;
const BATCH = 100;

type Listed = OAuthTokenPage["tokens"][number];

/** What ties a key to its client. It is stored under the key's id. */
export interface TokenEntry extends Pick<Listed, "grantType" | "issuedAt" | "expiresAt"> {
  clientId: string;
  /** The record of the code that it goes back to, if any. */
  grantId: string | undefined;
  /** The key is gone. The entry stays until it would have expired, so that its bearer can be told why. */
  lostClient?: boolean;
}

export interface NewToken extends Pick<TokenEntry, "clientId" | "grantType" | "grantId"> {
  subject: string;
  session: Session & { expires: number };
  /** With its policies merged. */
  effective: Session;
  lifetime: ApiLifetime;
}

/** Access tokens are keys, with a list of them for each client. */
export class AccessTokens {
  readonly #services: Services;
  readonly #keys: KeyRecords;

  constructor(services: Services) {
    this.#services = services;
    this.#keys = new KeyRecords(services.store.records, services.vault);
  }

  /** No worker can have cached a token that nobody has seen yet, so there is nothing to wait for. */
  async issue({ subject, session, effective, lifetime, ...origin }: NewToken): Promise<string> {
    const { config, store, vault } = this.#services;
    const token = buildToken(session.org_id ?? "", randomName(), config.hash_key_function);
    const id = keyId(token);
    const now = Date.now();
    const expiresAt = session.expires * 1000;
    const entry: TokenEntry = { ...origin, issuedAt: now, expiresAt };
    // First, so that no key exists which a revocation would miss.
    await store.records.put(TOKENS, id, vault.seal(TOKENS, id, entry), {
      ttlMs: expiresAt - now + (config.oauth_token_expired_retain_period || DAY_SECONDS) * 1000,
      index: { tags: [`client:${origin.clientId}`], dueAt: expiresAt },
    });
    const isKeptOnPurpose = config.force_global_session_lifetime || effective.post_expiry_grace_period === -1;
    const seconds =
      storedLifetime(effective, [lifetime], config, now / 1000) ??
      (isKeptOnPurpose ? undefined : session.expires - now / 1000 + DAY_SECONDS);
    const key = {
      subject,
      resets: 0,
      tykHash: tykHash(token),
      token: config.hash_keys ? undefined : token,
      session,
    };
    await this.#keys.put(id, key, { ifVersion: 0, ttlMs: seconds && Math.ceil(seconds * 1000) });
    return token;
  }

  async entry(id: string): Promise<TokenEntry | undefined> {
    const record = await this.#services.store.records.get(TOKENS, id);
    return record && this.#open(record);
  }

  async list(
    clientId: string,
    query: Pick<RecordQuery, "due" | "offset" | "limit">,
  ): Promise<OAuthTokenPage> {
    const { records, total } = await this.#services.store.records.query(TOKENS, {
      ...query,
      tags: [`client:${clientId}`],
    });
    const tokens: Listed[] = [];
    for (let start = 0; start < records.length; start += BATCH) {
      const described = await Promise.all(
        records.slice(start, start + BATCH).map((record) => this.#describe(record)),
      );
      tokens.push(...described.filter((token) => token !== undefined));
    }
    return { tokens, total };
  }

  /** Returns once no worker admits it. */
  async revoke(id: string): Promise<void> {
    const version = await this.#keys.delete(id);
    await this.#services.store.records.delete(TOKENS, id);
    if (version !== undefined) await this.#services.follower.confirm(version);
  }

  /** Returns once no worker admits any that the client had when this was called. */
  async revokeAll(clientId: string, { lostClient = false } = {}): Promise<void> {
    const { store, vault, follower } = this.#services;
    let newest = 0;
    await this.#sweep({ tags: [`client:${clientId}`] }, async (record, entry) => {
      newest = Math.max((await this.#keys.delete(record.id)) ?? 0, newest);
      const ttlMs = (entry?.expiresAt ?? 0) - Date.now();
      if (lostClient && ttlMs > 0)
        await store.records.put(TOKENS, record.id, vault.seal(TOKENS, record.id, { ...entry, lostClient }), {
          ttlMs,
        });
      else await store.records.delete(TOKENS, record.id);
      return true;
    });
    await follower.confirm(newest);
  }

  /** Takes expired tokens off the lists. Their keys stay for as long as the lifetime of keys says. */
  purge(): Promise<void> {
    const { config, store } = this.#services;
    const before = Date.now() - config.oauth_token_expired_retain_period * 1000;
    return this.#sweep({ due: "passed" }, async ({ id }, entry) => {
      if (entry && entry.expiresAt > before) return false;
      await store.records.delete(TOKENS, id);
      return true;
    });
  }

  /** `visit` returns whether it removed the record. Later records are skipped, so a busy client cannot keep this going. */
  async #sweep(
    query: Pick<RecordQuery, "tags" | "due">,
    visit: (record: StoredRecord, entry: TokenEntry | undefined) => Promise<boolean>,
  ): Promise<void> {
    const { records } = this.#services.store;
    let newest: number | undefined;
    for (let offset = 0; ; ) {
      const { records: found } = await records.query(TOKENS, { ...query, offset, limit: BATCH });
      if (found.length === 0) return;
      const last = (newest ??= Math.max(...found.map(({ version }) => version)));
      const gone = await Promise.all(
        found.map(async (record) => record.version <= last && visit(record, this.#open(record))),
      );
      offset += gone.filter((isGone) => !isGone).length;
    }
  }

  async #describe(record: StoredRecord): Promise<Listed | undefined> {
    const entry = this.#open(record);
    if (!entry) return undefined;
    const { grantType, issuedAt, expiresAt } = entry;
    const hasExpired = expiresAt <= Date.now();
    const status = hasExpired ? "expired" : (await this.#keys.get(record.id)) ? "active" : "revoked";
    return { id: record.id, grantType, issuedAt, expiresAt, status };
  }

  #open(record: StoredRecord): TokenEntry | undefined {
    return this.#services.vault.open<TokenEntry>(TOKENS, record);
  }
}
