import { setTimeout as sleep } from "node:timers/promises";
import type { JsonObject } from "@postern/schema";
import { StoreUnavailable } from "@postern/store";
import type { Dispatcher } from "undici";
import type { Refusal } from "../../pipeline/refusal.ts";
import type { Services } from "../../services.ts";
import { FETCH_TIMEOUT_MS, type TokenEndpoint } from "./token-endpoint.ts";

const SEALED_AS = "upstream-tokens";
const LOCK_MS = FETCH_TIMEOUT_MS + 1000;
const POLL_MS = 20;
const FIRST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 30_000;
// An upstream that refuses every token must not cause a fetch for every call.
const REPLACEMENT_MS = 5000;

export interface Token {
  value: string;
  metadata: JsonObject;
  expiresAt: number;
  /** Until then, a 401 does not discard it. */
  keptUntil: number;
}

/** The outcome of the last fetch, by any worker. */
interface State {
  token?: Token;
  fault?: string;
  failures: number;
  /** When the endpoint is next asked: shortly before the token expires, or after a pause if it failed. */
  dueAt: number;
}

/** One token for all workers of all gateways. Without the store, each worker gets its own. */
export class TokenSource {
  readonly #id: string;
  readonly #endpoint: TokenEndpoint;
  readonly #services: Services;
  #state: State = { failures: 0, dueAt: 0 };
  #refused: string | undefined;
  #renewing: Promise<void> | undefined;

  constructor(id: string, endpoint: TokenEndpoint, services: Services) {
    this.#id = `${SEALED_AS}:${id}`;
    this.#endpoint = endpoint;
    this.#services = services;
  }

  /** Waits only if there is no valid token. One that is about to expire is renewed in the background. */
  get(pool: Dispatcher): Token | Refusal | Promise<Token | Refusal> {
    const now = Date.now();
    if (now >= this.#state.dueAt) {
      this.#renewing ??= this.#renew(pool)
        .catch((error: unknown) =>
          this.#services.log.error({ err: error }, "An upstream token was not renewed"),
        )
        .finally(() => {
          this.#renewing = undefined;
        });
    }
    const { token } = this.#state;
    if (token && now < token.expiresAt) return token;
    return this.#renewing?.then(() => this.#outcome()) ?? this.#outcome();
  }

  /** The upstream answered 401 to this token. Returns whether another may take its place. */
  refuse(token: Token): boolean {
    if (token.value !== this.#state.token?.value) return true;
    if (Date.now() < this.#state.token.keptUntil) return false;
    this.#refused = token.value;
    const { fault, failures, dueAt } = this.#state;
    this.#state = { fault, failures, dueAt: fault ? dueAt : 0 };
    return true;
  }

  #outcome(): Token | Refusal {
    const { token, fault = "its token was refused", dueAt } = this.#state;
    if (token && Date.now() < token.expiresAt) return token;
    return {
      status: 500,
      message: "failed to get OAuth token",
      flag: "UPE",
      event: "UpstreamOAuthError",
      rule: `No token could be had from ${this.#endpoint.url.origin}: ${fault}`,
      headers: ["retry-after", String(Math.max(1, Math.ceil((dueAt - Date.now()) / 1000)))],
    };
  }

  async #renew(pool: Dispatcher): Promise<void> {
    const { store, vault } = this.#services;
    const lock = `${this.#id}:lock`;
    let hasFetched = false;
    try {
      const deadline = Date.now() + LOCK_MS;
      let isHolder = false;
      // The holder reads once more, since the one before it may have finished in between.
      while (!(await this.#adoptShared())) {
        if (isHolder || Date.now() > deadline) {
          await this.#fetch(pool);
          hasFetched = true;
          const ttlMs = Math.max(this.#state.dueAt - Date.now(), 0) + LONGEST_PAUSE_MS;
          await store.cache.set(this.#id, vault.seal(SEALED_AS, this.#id, this.#state), { ttlMs });
          break;
        }
        isHolder = await store.cache.set(lock, "1", { ttlMs: LOCK_MS, ifAbsent: true });
        if (!isHolder) await sleep(POLL_MS);
      }
      if (isHolder) await store.cache.delete(lock);
    } catch (error) {
      if (!(error instanceof StoreUnavailable)) throw error;
      if (!hasFetched) await this.#fetch(pool);
    }
  }

  async #adoptShared(): Promise<boolean> {
    const { store, vault } = this.#services;
    const value = await store.cache.get(this.#id);
    const shared = value === undefined ? undefined : vault.open<State>(SEALED_AS, { id: this.#id, value });
    if (!shared) return false;
    const now = Date.now();
    const isRefused = shared.token && shared.token.value === this.#refused && now >= shared.token.keptUntil;
    if (now >= shared.dueAt || (isRefused && !shared.fault)) {
      this.#state.failures = shared.failures;
      return false;
    }
    this.#state = { ...shared, token: isRefused ? undefined : (shared.token ?? this.#state.token) };
    this.#refused = undefined;
    return true;
  }

  async #fetch(pool: Dispatcher): Promise<void> {
    const { log } = this.#services;
    const { origin } = this.#endpoint.url;
    try {
      const { value, metadata, lifetimeMs } = await this.#endpoint.fetch(pool);
      const now = Date.now();
      if (this.#state.fault) log.info(`The token endpoint at ${origin} is back`);
      const token = {
        value,
        metadata,
        expiresAt: now + lifetimeMs - Math.min(lifetimeMs / 10, 10_000),
        keptUntil: this.#refused === undefined ? 0 : now + REPLACEMENT_MS,
      };
      this.#state = { token, failures: 0, dueAt: now + lifetimeMs - Math.min(lifetimeMs / 2, 120_000) };
      this.#refused = undefined;
    } catch (error) {
      const { token, failures, fault: known } = this.#state;
      const fault = (error as Error).message;
      if (fault !== known) log.warn(`No upstream token could be had from ${origin}: ${fault}`);
      const pauseMs = Math.min(FIRST_PAUSE_MS * 2 ** failures, LONGEST_PAUSE_MS);
      this.#state = { token, fault, failures: failures + 1, dueAt: Date.now() + pauseMs };
    }
  }
}
