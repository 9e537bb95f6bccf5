import type { KeyObject } from "node:crypto";
import { durationSeconds, readKeySource, TYK } from "@postern/schema";
import type { SchemeSettings, SigningMethod } from "@postern/schema";
import type { Caller } from "../../../keys/caller.ts";
import { CompileFault } from "../../../pipeline/step.ts";
import { shownUrl } from "../fetch-json.ts";
import { after, type MethodContext } from "../method.ts";
import { findKey } from "../stored-key.ts";
import { failed, type Check, type FaultKind } from "./examination.ts";
import { keySetAt, type KeySet } from "./key-sets.ts";
import { isSignedBy, keyFor, type PublishedKey } from "./keys.ts";
import { quoted, type Jwt } from "./parse.ts";

const DEFAULT_CACHE_SECONDS = 240;

/** The key that a token was signed with. */
export interface Signer {
  /** Completes "Signed with …". */
  description: string;
  /** The stored key that holds the secret, if one does. */
  owner?: Caller;
  /** Whether a token that it verified may be let in without another look. */
  isCurrent(): boolean;
  /** Nothing once it is withdrawn. It waits for the store at most, never for a provider. */
  renew(): Signer | undefined | Promise<Signer | undefined>;
}

/** `keyName` is the stored key that the token claims to be of. */
export type FindSigner = (jwt: Jwt, keyName: string | undefined) => Promise<Signer | Check>;

const unsigned = (detail: string, kind: FaultKind = "signature"): Check => failed("Signature", kind, detail);

function staticSigner(key: KeyObject, method: SigningMethod): FindSigner {
  const description = method === "hmac" ? "the scheme's secret" : "the scheme's key";
  const signer: Signer = { description, isCurrent: () => true, renew: () => signer };
  return async ({ text }) =>
    (await isSignedBy(text, key, method)) ? signer : unsigned(`The token was not signed with ${description}`);
}

interface Source {
  set: KeySet;
  maxAgeMs: number;
}

function keySetSigner(sources: readonly Source[], method: SigningMethod): FindSigner {
  async function signerAmong(
    { text, header }: Jwt,
    keys: PublishedKey[],
    { set, maxAgeMs }: Source,
  ): Promise<Signer | undefined> {
    for (const key of keys) {
      if ((key.alg ?? header.alg) !== header.alg || !(await isSignedBy(text, key.key, method))) continue;
      const signer: Signer = {
        description: `the key ${quoted(key.kid)} of ${shownUrl(set.url)}`,
        isCurrent: () => set.isCurrent(key, maxAgeMs),
        renew: () => (set.wasWithdrawn(key, maxAgeMs) ? undefined : signer),
      };
      return signer;
    }
    return undefined;
  }

  return async (jwt) => {
    const { kid } = jwt.header;
    if (typeof kid !== "string") return unsigned("The token has no kid, which a key set needs");
    const unasked: Source[] = [];
    for (const source of sources) {
      const keys = source.set.known(kid, source.maxAgeMs);
      const signer = await signerAmong(jwt, keys, source);
      if (signer) return signer;
      if (keys.length === 0) unasked.push(source);
    }
    // The first set to have the key decides, so that one which hangs holds up only its own tokens.
    const searches = unasked.map(async (source) => {
      const signer = await signerAmong(jwt, await source.set.find(kid, source.maxAgeMs), source);
      return signer ?? Promise.reject(new RangeError("Not in this set"));
    });
    return Promise.any(searches).catch(() => {
      if (sources.some(({ set, maxAgeMs }) => set.known(kid, maxAgeMs).length > 0))
        return unsigned(`The token was not signed with the key ${quoted(kid)}`);
      const fault = sources.find(({ set }) => set.fault)?.set.fault;
      return fault
        ? unsigned(fault, "unavailable")
        : unsigned(`No key set has a key with the kid ${quoted(kid)}`);
    });
  };
}

function perKeySigner(method: SigningMethod, { definition, services }: MethodContext): FindSigner {
  const org = definition[TYK].info.orgId ?? "";
  const parsed = new WeakMap<Caller, KeyObject | string>();
  const secretOf = (caller: Caller | undefined): string | undefined => caller?.session.jwt_data?.secret;
  const signerOf = (owner: Caller, name: string): Signer => ({
    description: "the secret of the key that it names",
    owner,
    isCurrent: () => services.keys.cached(name, org, Date.now()) === owner,
    renew: () =>
      after(findKey(name, org, services), (present) =>
        present && secretOf(present) === secretOf(owner) ? signerOf(present, name) : undefined,
      ),
  });
  return async ({ text }, name) => {
    const owner = name === undefined ? undefined : await findKey(name, org, services);
    const secret = secretOf(owner);
    if (name === undefined || !owner || !secret)
      return unsigned("The token names no key that has a JWT secret");
    const key = parsed.get(owner) ?? keyFor(method, Buffer.from(secret));
    parsed.set(owner, key);
    if (typeof key === "string") return unsigned(`The key's JWT secret cannot be used. ${key}`);
    return (await isSignedBy(text, key, method))
      ? signerOf(owner, name)
      : unsigned("The token was not signed with the secret of the key that it names");
  };
}

/** Key sets win over `source`. With neither, each key has a secret of its own. */
export function compileSigners(
  { source, jwksURIs = [] }: Pick<SchemeSettings, "source" | "jwksURIs">,
  method: SigningMethod,
  path: readonly (string | number)[],
  context: MethodContext,
): FindSigner {
  const { apiId, services } = context;
  const sourceAt = (url: string, timeout: string | number = 0): Source => ({
    set: keySetAt(url, apiId, services),
    maxAgeMs:
      Math.max(1, durationSeconds(timeout) || services.config.jwks.cache.timeout || DEFAULT_CACHE_SECONDS) *
      1000,
  });
  if (jwksURIs.length > 0)
    return keySetSigner(
      jwksURIs.map(({ url, cacheTimeout }) => sourceAt(url, cacheTimeout)),
      method,
    );
  if (!source) return perKeySigner(method, context);
  const held = readKeySource(source);
  if (held?.type === "url") return keySetSigner([sourceAt(held.url)], method);
  const key = held ? keyFor(method, Buffer.from(held.bytes, "latin1")) : "This is not base64";
  if (typeof key === "string") throw new CompileFault([...path, "source"], key);
  return staticSigner(key, method);
}
