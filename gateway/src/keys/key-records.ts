import { certificatesOfKey, policyIdsOf, type KeyQuery, type Session } from "@postern/schema";
import { VersionConflict, type RecordIndex, type Records, type StoredRecord } from "@postern/store";
import { KEYS, SYSTEM } from "../state/collections.ts";
import type { Vault } from "../state/vault.ts";

export interface KeyValue {
  /** Names the key's counters, sessions and traffic, and survives rotation. */
  subject: string;
  /** Part of the names of its rate counters, so that raising it starts them afresh. */
  resets: number;
  tykHash: string;
  /** Kept only with `hash_keys` off, for Tyk's listing of keys. */
  token?: string;
  /** The id that the key had before its last rotation. */
  previousId?: string;
  /** Of a Basic user. */
  username?: string;
  /** Whatever its other fields say, it is a token too: no other method has had cause to make its name public. */
  staysToken?: boolean;
  session: Session;
}

/** What stands under a rotated key's old id during the overlap. Edits to the key thus reach both tokens. */
interface Forwarding {
  successor: string;
}

export interface StoredKey extends KeyValue {
  id: string;
  version: number;
  /** The ids that led here, from the one asked for to the key's own. */
  trail: string[];
  /** When the first record on the trail is deleted, in Unix milliseconds. */
  goneAt: number;
}

const KEY_TAG = "key";
const HINT_LENGTH = 8;
const CERTIFICATES_INDEXED = "key-certificates-indexed";
const PAGE_SIZE = 500;

export function hintOf(id: string): string {
  return id.slice(0, HINT_LENGTH);
}

export function lifeLeftMs({ goneAt }: StoredKey): number | undefined {
  return Number.isFinite(goneAt) ? Math.max(1, goneAt - Date.now()) : undefined;
}

function indexOf(id: string, { subject, session, tykHash }: KeyValue): RecordIndex {
  return {
    text: [subject, hintOf(id), session.alias ?? "", ...(session.tags ?? [])].join(" "),
    tags: [
      KEY_TAG,
      session.is_inactive ? "suspended" : "enabled",
      ...policyIdsOf(session).map((policy) => `policy:${policy}`),
      ...Object.keys(session.access_rights ?? {}).map((api) => `api:${api}`),
      ...certificatesOfKey(session).map((certificate) => `cert:${certificate}`),
      ...(tykHash === id ? [] : [`hash:${tykHash}`]),
    ],
    dueAt: session.expires && session.expires > 0 ? session.expires * 1000 : undefined,
  };
}

/** Keys as they lie in the store. */
export class KeyRecords {
  readonly #records: Records;
  readonly #vault: Vault;
  #indexing: Promise<void> | undefined;

  constructor(records: Records, vault: Vault) {
    this.#records = records;
    this.#vault = vault;
  }

  /** The key with this id, or the one that it was rotated into. */
  async get(id: string): Promise<StoredKey | undefined> {
    const record = await this.#records.get(KEYS, id);
    const value = record && this.#vault.open<KeyValue | Forwarding>(KEYS, record);
    if (!record || !value) return undefined;
    if (!("successor" in value)) return this.#toKey(record, value);
    const key = await this.get(value.successor);
    return key && { ...key, trail: [id, ...key.trail], goneAt: Math.min(key.goneAt, record.expiresAt ?? 0) };
  }

  async first(ids: readonly string[]): Promise<StoredKey | undefined> {
    const found = await Promise.all(ids.map((id) => this.get(id)));
    return found.find((key) => key !== undefined);
  }

  /** Several keys can share a short hash. */
  async withTykHash(tykHash: string): Promise<StoredKey[]> {
    const byId = await this.get(tykHash);
    if (byId) return [byId];
    return this.#toKeys((await this.#records.query(KEYS, { tags: [`hash:${tykHash}`], limit: 2 })).records);
  }

  async search({
    q,
    status,
    policy,
    api,
    certificate,
    offset,
    limit,
  }: KeyQuery): Promise<{ keys: StoredKey[]; total: number }> {
    if (certificate)
      await (this.#indexing ??= this.#indexCertificates().finally(() => (this.#indexing = undefined)));
    const state = status && (status === "suspended" ? "suspended" : "enabled");
    const tags = [
      policy && `policy:${policy}`,
      api && `api:${api}`,
      certificate && `cert:${certificate}`,
      state,
    ].flatMap((tag) => tag || []);
    const text = q?.trim();
    const { records, total } = await this.#records.query(KEYS, {
      tags: tags.length > 0 ? tags : [KEY_TAG],
      text: text && /^[0-9a-f]{64}$/.test(text) ? hintOf(text) : text,
      due: status === "expired" ? "passed" : status === "active" ? "ahead" : undefined,
      offset,
      limit,
    });
    return { keys: this.#toKeys(records), total };
  }

  /** Earlier versions did not index keys by certificate. The first search for one makes up for that, once in a store. */
  async #indexCertificates(): Promise<void> {
    if (await this.#records.get(SYSTEM, CERTIFICATES_INDEXED)) return;
    const naming: StoredKey[] = [];
    for (let offset = 0, total = 1; offset < total; offset += PAGE_SIZE) {
      const page = await this.#records.query(KEYS, { tags: [KEY_TAG], offset, limit: PAGE_SIZE });
      const earlier = page.records.filter(
        (record) => this.#vault.open<KeyValue>(KEYS, record)?.staysToken === undefined,
      );
      naming.push(...this.#toKeys(earlier).filter(({ session }) => certificatesOfKey(session).length > 0));
      total = page.total;
    }
    for (const key of naming) {
      await this.rewrite(key).catch((error: unknown) => {
        // Whoever wrote it meanwhile has indexed it.
        if (!(error instanceof VersionConflict)) throw error;
      });
    }
    await this.#records.put(SYSTEM, CERTIFICATES_INDEXED, "");
  }

  async count(filter: Pick<KeyQuery, "policy" | "api" | "certificate">): Promise<number> {
    return (await this.search({ ...filter, offset: 0, limit: 0 })).total;
  }

  put(id: string, value: KeyValue, options: { ifVersion?: number; ttlMs?: number }): Promise<number> {
    const { subject, resets, tykHash, token, previousId, username, staysToken = false, session } = value;
    const sealed = this.#vault.seal(KEYS, id, {
      subject,
      resets,
      tykHash,
      token,
      previousId,
      username,
      staysToken,
      session,
    });
    return this.#records.put(KEYS, id, sealed, { ...options, index: indexOf(id, value) });
  }

  /** Stores a key that was read by its own id again, for the rest of its lifetime, unless it has changed since. */
  rewrite(key: StoredKey): Promise<number> {
    return this.put(key.id, key, { ifVersion: key.version, ttlMs: lifeLeftMs(key) });
  }

  forward({ id, version }: StoredKey, successor: string, ttlMs: number): Promise<number> {
    const sealed = this.#vault.seal(KEYS, id, { successor } satisfies Forwarding);
    return this.#records.put(KEYS, id, sealed, { ifVersion: version, ttlMs });
  }

  delete(id: string, ifVersion?: number): Promise<number | undefined> {
    return this.#records.delete(KEYS, id, { ifVersion });
  }

  #toKey({ id, version, expiresAt = Number.POSITIVE_INFINITY }: StoredRecord, value: KeyValue): StoredKey {
    const { certificate, basic_auth_data: user } = value.session;
    const staysToken = value.staysToken ?? !(certificate || user?.password);
    return { ...value, staysToken, id, version, trail: [id], goneAt: expiresAt };
  }

  #toKeys(records: readonly StoredRecord[]): StoredKey[] {
    return records.flatMap((record) => {
      const value = this.#vault.open<KeyValue | Forwarding>(KEYS, record);
      return value && "session" in value ? [this.#toKey(record, value)] : [];
    });
  }
}
