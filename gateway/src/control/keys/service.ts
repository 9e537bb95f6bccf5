import { randomBytes } from "node:crypto";
import { applyPolicies, durationSeconds, policyIdsOf, storedLifetime, TYK } from "@postern/schema";
import type { Finding, Session } from "@postern/schema";
import { VersionConflict } from "@postern/store";
import { announceKey } from "../../events/key-events.ts";
import { ratePatternOf } from "../../keys/key-limits.ts";
import { lifeLeftMs, type KeyValue, type StoredKey } from "../../keys/key-records.ts";
import {
  buildToken,
  certificateToken,
  isFullToken,
  keyId,
  nameInToken,
  randomName,
  tykHash,
} from "../../keys/token.ts";
import type { Runtime } from "../../runtime.ts";
import { ControlError } from "../protocol.ts";
import { isAccessToken, passwordOf, staysToken, withStoredCredentials } from "./credentials.ts";
import type { Prepared } from "./preparation.ts";
import { quotasOf } from "./views.ts";

const MAX_CUSTOM_LENGTH = 2048;

/** With the token by which a request named it, which is not stored but which its events carry. */
export type NamedKey = StoredKey & { askedBy?: string };

export interface Saved {
  key: StoredKey;
  warnings: Finding[];
}

/** Writes keys, whichever route they come by. Each write returns once every worker has it. */
export class KeyService {
  readonly #runtime: Runtime;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
  }

  tokenFor(session: Session, customName?: string, field = "customToken"): string {
    const { hash_key_function, min_token_length } = this.#runtime.services.config;
    if (customName === undefined && session.certificate)
      return certificateToken(session.org_id ?? "", session.certificate, { hash_key_function });
    const name = customName ?? randomName();
    const minLength = min_token_length || 3;
    if (customName !== undefined && (name.length < minLength || name.length > MAX_CUSTOM_LENGTH)) {
      const message = `A ${field === "username" ? "user name" : "custom key"} must have ${minLength} to ${MAX_CUSTOM_LENGTH} characters`;
      throw new ControlError(400, message, [{ path: [field], message }]);
    }
    return isFullToken(name) ? name : buildToken(session.org_id ?? "", name, hash_key_function);
  }

  async create({ session, effective, warnings }: Prepared, token: string): Promise<Saved> {
    const now = new Date();
    const validFor = policyIdsOf(session)
      .map((id) => this.#runtime.policies.get(id)?.key_expires_in ?? 0)
      .findLast((seconds) => seconds > 0);
    // A policy shortens a key's life, and never revives or lengthens one that was given an earlier end.
    const ends = [validFor && Math.floor(now.getTime() / 1000) + validFor, session.expires].flatMap((end) =>
      end && end > 0 ? [end] : [],
    );
    const expires = ends.length > 0 ? Math.min(...ends) : session.expires;
    const created = await withStoredCredentials({ ...session, expires, date_created: now.toISOString() });
    const value = {
      subject: randomBytes(8).toString("hex"),
      resets: 0,
      ...this.#identity(token),
      username: passwordOf(created) ? nameInToken(token, session.org_id ?? "") : undefined,
      staysToken: staysToken(created, effective, undefined, this.#runtime),
      session: created,
    };
    const key = await this.#write(keyId(token), value, { ...effective, expires });
    announceKey(this.#runtime, "TokenCreated", key, { token });
    return { key, warnings };
  }

  async update(key: NamedKey, { session, effective, warnings }: Prepared, resets: boolean): Promise<Saved> {
    const updated = await withStoredCredentials(
      { ...session, date_created: key.session.date_created },
      key.session,
    );
    if (resets) await this.#resetQuotas(key.subject, effective);
    const { askedBy: token, ...stored } = key;
    const value = {
      ...stored,
      resets: key.resets + (resets ? 1 : 0),
      staysToken: staysToken(updated, effective, key, this.#runtime),
      session: updated,
    };
    const saved = await this.#write(key.id, value, effective, key.version);
    announceKey(this.#runtime, "TokenUpdated", saved, { token, before: key });
    return { key: saved, warnings };
  }

  /** Like `update`. A certificate's key is stored under that certificate, so another one moves it. */
  async edit(key: NamedKey, prepared: Prepared, resets: boolean): Promise<Saved> {
    const [before, now] = [key.session.certificate, prepared.session.certificate];
    if (!before || !now || before === now || passwordOf(key.session))
      return this.update(key, prepared, resets);
    const token = this.tokenFor(prepared.session);
    const id = keyId(token);
    if (id !== key.id && (await this.#runtime.keyRecords.get(id))) {
      const message = "This certificate already has a key";
      throw new ControlError(409, message, [{ path: ["certificate"], message }]);
    }
    const saved = await this.update(key, prepared, resets);
    return id === key.id ? saved : { ...saved, key: await this.#move(saved.key, token, 0) };
  }

  /** Gives the key a new token. Its rights, counters and sessions stay, and so does the old token for a while. */
  async rotate(key: StoredKey, overlapSeconds: number): Promise<{ token: string; key: StoredKey }> {
    if (key.session.certificate || passwordOf(key.session) || isAccessToken(key))
      throw new ControlError(400, "This key has no token to rotate");
    const token = this.tokenFor(key.session);
    const moved = await this.#move(key, token, overlapSeconds * 1000);
    announceKey(this.#runtime, "TokenUpdated", moved, { token });
    return { token, key: moved };
  }

  async #move(key: StoredKey, token: string, overlapMs: number): Promise<StoredKey> {
    const {
      keyRecords,
      services: { follower },
    } = this.#runtime;
    const id = keyId(token);
    const previousId = overlapMs > 0 ? key.id : undefined;
    const ttlMs = lifeLeftMs(key);
    const value = { ...key, ...this.#identity(token), previousId };
    const version = await keyRecords.put(id, value, { ifVersion: 0, ttlMs });
    let retired: number | undefined;
    try {
      retired = await (previousId
        ? keyRecords.forward(key, id, overlapMs)
        : keyRecords.delete(key.id, key.version));
    } catch (error) {
      // Someone revoked or edited the key meanwhile, and the new token must not outlive that.
      if (error instanceof VersionConflict) await keyRecords.delete(id);
      throw error;
    }
    await follower.confirm(retired ?? version);
    return { ...value, id, version, trail: [id] };
  }

  /** Given a token that a rotation replaced, this ends its overlap and leaves the key. */
  async revoke(key: NamedKey): Promise<void> {
    const {
      keyRecords,
      policies,
      services: { follower },
    } = this.#runtime;
    const [askedId = key.id] = key.trail;
    const version = await keyRecords.delete(askedId, askedId === key.id ? key.version : undefined);
    await follower.confirm(version ?? 0);
    if (askedId === key.id) announceKey(this.#runtime, "TokenDeleted", key, { token: key.askedBy });
    const merged = applyPolicies(key.session, (id) => policies.get(id));
    // A quota that never renews would stay in the store for ever. One that a pattern shares is not this key's.
    if (askedId === key.id && merged.ok && !ratePatternOf(merged.session) && !isAccessToken(key))
      await this.#resetQuotas(key.subject, merged.session, true);
  }

  #identity(token: string): Pick<KeyValue, "tykHash" | "token"> {
    return { tykHash: tykHash(token), token: this.#runtime.services.config.hash_keys ? undefined : token };
  }

  async #resetQuotas(subject: string, effective: Session, always = false): Promise<void> {
    const {
      apis,
      services: { limiters },
    } = this.#runtime;
    const keeps = (apiId: string): boolean =>
      !always && apis.definition(apiId)?.[TYK].middleware?.global?.skipQuotaReset === true;
    const quotas = quotasOf(subject, effective).filter(({ apiIds }) => !apiIds.some(keeps));
    await Promise.all(quotas.map(({ spec }) => limiters.resetQuota(spec)));
  }

  async #write(id: string, value: KeyValue, effective: Session, ifVersion?: number): Promise<StoredKey> {
    const {
      apis,
      keyRecords,
      services: { config, follower },
    } = this.#runtime;
    const lifetimes = Object.keys(effective.access_rights ?? {}).map((apiId) => {
      const rule = apis.definition(apiId)?.[TYK].server.authentication?.customKeyLifetime;
      return {
        seconds: rule?.enabled ? durationSeconds(rule.value ?? 0) : 0,
        respectValidity: rule?.respectValidity ?? false,
      };
    });
    const seconds = storedLifetime(effective, lifetimes, config, Date.now() / 1000);
    const ttlMs = seconds && seconds * 1000;
    const version = await keyRecords.put(id, value, { ifVersion, ttlMs });
    await follower.confirm(version);
    return { ...value, id, version, trail: [id], goneAt: Date.now() + (ttlMs ?? Number.POSITIVE_INFINITY) };
  }
}
