import { BoundedMap } from "../../../bounded-map.ts";
import { perWorker, type Services } from "../../../services.ts";
import { fetchJson, ProviderFault, shownUrl } from "../fetch-json.ts";
import { publishedKey, type PublishedKey } from "./keys.ts";

/** A write here, under an API's id or `EVERY_API`, makes every worker forget those key sets. */
export const JWKS_INVALIDATIONS = "jwks-invalidations";
export const EVERY_API = "*";

const UNKNOWN_KID_COOLDOWN_MS = 10_000;
const RETRY_MS = 2000;
/** For this long past their time, the last keys serve while their endpoint is down. */
const OUTAGE_GRACE_MS = 3_600_000;
const MAX_KEYS = 256;
const MAX_SETS = 10_000;

/** Rejects with `ProviderFault`. */
export async function fetchKeys(url: URL, services: Services): Promise<PublishedKey[]> {
  const { keys } = await fetchJson(url, services);
  if (!Array.isArray(keys)) throw new ProviderFault('its answer has no list of "keys"');
  return keys.slice(0, MAX_KEYS).flatMap((entry) => publishedKey(entry) ?? []);
}

/** The keys at one URL, shared by every API that names it. Nothing is fetched until a token needs it. */
export class KeySet {
  readonly url: URL;
  readonly apiIds = new Set<string>();
  /** Why the last fetch failed, if it did. */
  fault: string | undefined;
  readonly #services: Services;
  #keys: PublishedKey[] = [];
  #identities = new Set<string>();
  #fetchedAt = 0;
  #failedAt = 0;
  #searchedAt = 0;
  #generation = 0;
  #isExpired = false;
  #fetching: Promise<void> | undefined;

  constructor(url: URL, services: Services) {
    this.url = url;
    this.#services = services;
  }

  /** Whether the keys at hand may be used without waiting. During an outage, fetches go on in the background. */
  #isReady(maxAgeMs: number): boolean {
    const age = Date.now() - this.#fetchedAt;
    if (age < maxAgeMs && !this.#isExpired) return true;
    if (this.fault === undefined || age >= maxAgeMs + OUTAGE_GRACE_MS) return false;
    void this.#refresh();
    return true;
  }

  /** Without a fetch. */
  known(kid: string, maxAgeMs: number): PublishedKey[] {
    return this.#isReady(maxAgeMs) ? this.#keys.filter((key) => key.kid === kid) : [];
  }

  isCurrent({ identity }: PublishedKey, maxAgeMs: number): boolean {
    return this.#isReady(maxAgeMs) && this.#identities.has(identity);
  }

  /** For an open stream, which must not wait: a key counts until a fetch shows otherwise. */
  wasWithdrawn(key: PublishedKey, maxAgeMs: number): boolean {
    if (this.#isReady(maxAgeMs)) return !this.#identities.has(key.identity);
    void this.#refresh();
    return this.fault !== undefined;
  }

  /** Fetches if the keys are old. An unknown `kid` may be a new key, but may cause only one fetch in a cooldown. */
  async find(kid: string, maxAgeMs: number): Promise<PublishedKey[]> {
    if (!this.#isReady(maxAgeMs)) {
      await this.#refresh();
    } else if (this.known(kid, maxAgeMs).length === 0) {
      if (!this.#fetching && Date.now() - this.#searchedAt >= (this.fault ? 0 : UNKNOWN_KID_COOLDOWN_MS)) {
        this.#searchedAt = Date.now();
        void this.#refresh();
      }
      await this.#fetching;
    }
    return this.known(kid, maxAgeMs);
  }

  /** Fetches at the next use. Unlike `forget`, it keeps the keys for an outage. */
  expire(): void {
    this.#isExpired = true;
  }

  forget(): void {
    this.#generation++;
    this.#fetchedAt = this.#failedAt = this.#searchedAt = 0;
    this.fault = undefined;
  }

  #refresh(): Promise<void> | undefined {
    if (Date.now() - this.#failedAt < RETRY_MS) return undefined;
    this.#fetching ??= this.#fetch().finally(() => {
      this.#fetching = undefined;
    });
    return this.#fetching;
  }

  async #fetch(): Promise<void> {
    const generation = this.#generation;
    try {
      const keys = await fetchKeys(this.url, this.#services);
      // This answer may be from before the change that the set was flushed for.
      if (generation !== this.#generation) return await this.#fetch();
      this.#keys = keys;
      this.#identities = new Set(keys.map(({ identity }) => identity));
      this.#fetchedAt = Date.now();
      this.#isExpired = false;
      this.fault = undefined;
    } catch (error) {
      const fault = `The key set at ${shownUrl(this.url)} cannot be fetched: ${(error as Error).message}`;
      if (this.fault === undefined) this.#services.log.warn(fault);
      this.fault = fault;
      this.#failedAt = Date.now();
    }
  }
}

const keySetsOf = perWorker((services) => {
  const sets = new BoundedMap<string, KeySet>(MAX_SETS);
  services.changes.on(JWKS_INVALIDATIONS, (ids) => {
    for (const set of sets.values()) {
      if (!ids) set.expire();
      else if (ids.has(EVERY_API) || [...ids].some((id) => set.apiIds.has(id))) set.forget();
    }
  });
  return sets;
});

export function keySetAt(url: string, apiId: string, services: Services): KeySet {
  const sets = keySetsOf(services);
  const set = sets.get(url) ?? new KeySet(new URL(url), services);
  sets.set(url, set);
  set.apiIds.add(apiId);
  return set;
}
