import { inOtherOrganisations, type Session } from "@postern/schema";
import { VersionConflict } from "@postern/store";
import { breathe } from "../../breathe.ts";
import type { Certificate } from "../../certificates/certificate.ts";
import type { StoredKey } from "../../keys/key-records.ts";
import { hintOf } from "../../keys/key-records.ts";
import { candidateTokens, certificateToken, keyId, tykHash } from "../../keys/token.ts";
import type { Runtime } from "../../runtime.ts";
import { untilUncontested } from "../contention.ts";

const PAGE_SIZE = 200;

function withCertificate(session: Session, from: string, to: string): Session {
  const { certificate, rsa_certificate_id: rsa, mtls_static_certificate_bindings: bound } = session;
  return {
    ...session,
    ...(certificate === from && { certificate: to }),
    ...(rsa === from && { rsa_certificate_id: to }),
    ...(bound && {
      mtls_static_certificate_bindings: [...new Set(bound.map((id) => (id === from ? to : id)))],
    }),
  };
}

/** Moves the keys that name one certificate to another. Their counters are named by their subjects, which stay. */
export class KeyMoves {
  readonly #runtime: Runtime;
  readonly #from: string;
  readonly #to: Certificate & { orgId: string };

  constructor(runtime: Runtime, from: string, to: Certificate & { orgId: string }) {
    this.#runtime = runtime;
    this.#from = from;
    this.#to = to;
  }

  async find(): Promise<StoredKey[]> {
    const found = new Map<string, StoredKey>();
    for (let offset = 0; ; offset += PAGE_SIZE) {
      const { keys, total } = await this.#runtime.keyRecords.search({
        certificate: this.#from,
        offset,
        limit: PAGE_SIZE,
      });
      for (const key of keys) found.set(key.id, key);
      if (offset + PAGE_SIZE >= total) return [...found.values()];
      await breathe();
    }
  }

  /** A Certificate Auth key is found by a token that derives from its certificate. Any other keeps its own. */
  #newToken({ id, session }: StoredKey): string | undefined {
    const { config } = this.#runtime.services;
    const org = session.org_id ?? "";
    const isDerived =
      session.certificate === this.#from &&
      candidateTokens(this.#from, org, config).some((token) => keyId(token) === id);
    return isDerived ? certificateToken(org, this.#to.id, config) : undefined;
  }

  /** Why the key cannot move, if it cannot. */
  async fault(key: StoredKey): Promise<string | undefined> {
    const { session, subject } = key;
    const { chain, publicKey, orgId } = this.#to;
    const name = `The key "${session.alias || hintOf(key.id)}"`;
    const isPresented =
      session.certificate === this.#from || session.mtls_static_certificate_bindings?.includes(this.#from);
    if (inOtherOrganisations(orgId, session.org_id)) return `${name} is of another organisation.`;
    if (session.rsa_certificate_id === this.#from && publicKey.asymmetricKeyType !== "rsa")
      return `${name} checks signatures with it, which takes an RSA key.`;
    if (isPresented && chain.length === 0)
      return `${name} needs a certificate, and this is only a public key.`;
    const token = this.#newToken(key);
    const rival = token === undefined ? undefined : await this.#runtime.keyRecords.get(keyId(token));
    // One with the same subject is this very key, from a replacement that was cut short.
    return rival && rival.subject !== subject
      ? `${name} cannot move, because the new certificate already has a key. Revoke one of the two.`
      : undefined;
  }

  /** Returns the position of its last write. */
  move({ id }: StoredKey): Promise<number | undefined> {
    const { keyRecords, services } = this.#runtime;
    return untilUncontested(async () => {
      const key = await keyRecords.get(id);
      if (!key) return undefined;
      const value = { ...key, session: withCertificate(key.session, this.#from, this.#to.id) };
      const ttlMs = Number.isFinite(key.goneAt) ? Math.max(1, key.goneAt - Date.now()) : undefined;
      const token = this.#newToken(key);
      if (token === undefined) return keyRecords.put(key.id, value, { ifVersion: key.version, ttlMs });
      const left = await keyRecords.get(keyId(token));
      const identity = { tykHash: tykHash(token), token: services.config.hash_keys ? undefined : token };
      const ifVersion = left?.subject === key.subject ? left.version : 0;
      await keyRecords.put(keyId(token), { ...value, ...identity }, { ifVersion, ttlMs });
      try {
        return await keyRecords.delete(key.id, key.version);
      } catch (error) {
        // Someone revoked or edited the key meanwhile, and the copy must not outlive that.
        if (error instanceof VersionConflict) await keyRecords.delete(keyId(token));
        throw error;
      }
    });
  }
}
