import {
  createPublicKey,
  createSecretKey,
  X509Certificate,
  type JsonWebKey,
  type KeyObject,
} from "node:crypto";
import { isObject, type SigningMethod } from "@postern/schema";
import { compactVerify } from "jose";

/** The definition picks the family. A token picks only within it. */
export const ALGORITHMS: Record<SigningMethod, string[]> = {
  hmac: ["HS256", "HS384", "HS512"],
  rsa: ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512"],
  ecdsa: ["ES256", "ES384", "ES512"],
};

export interface PublishedKey {
  kid: string;
  /** The only algorithm that it may be used with, if its set says so. */
  alg: string | undefined;
  key: KeyObject;
  /** The same for as long as the set publishes this key. */
  identity: string;
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** From a key or a certificate, in PEM or DER. */
function publicKeyIn(bytes: Buffer): KeyObject | undefined {
  return (
    attempt(() => createPublicKey(bytes)) ??
    attempt(() => createPublicKey({ key: bytes, format: "der", type: "spki" })) ??
    attempt(() => new X509Certificate(bytes).publicKey)
  );
}

export function methodOfKey({ asymmetricKeyType: type }: KeyObject): SigningMethod | undefined {
  return type === "rsa" ? "rsa" : type === "ec" ? "ecdsa" : undefined;
}

/** The key for a signing method, or why these bytes are none. */
export function keyFor(method: SigningMethod, bytes: Buffer): KeyObject | string {
  const key = publicKeyIn(bytes);
  if (method === "hmac")
    return key
      ? "This is a public key, with which anyone could sign. Choose rsa or ecdsa"
      : createSecretKey(bytes);
  if (!key) return "This is no public key or certificate";
  if (methodOfKey(key) !== method)
    return `This is a key of type ${key.asymmetricKeyType}, not one for ${method}`;
  return (key.asymmetricKeyDetails?.modulusLength ?? 2048) < 2048
    ? "An RSA key must have at least 2048 bits"
    : key;
}

/** An entry of a JWKS, if it is a public key for signatures. Older sets give only a certificate. */
export function publishedKey(entry: unknown): PublishedKey | undefined {
  if (!isObject(entry) || typeof entry.kid !== "string" || (entry.use ?? "sig") !== "sig") return undefined;
  const [certificate]: unknown[] = Array.isArray(entry.x5c) ? entry.x5c : [];
  const key =
    attempt(() => createPublicKey({ key: entry as JsonWebKey, format: "jwk" })) ??
    (typeof certificate === "string" ? publicKeyIn(Buffer.from(certificate, "base64")) : undefined);
  if (!key) return undefined;
  const identity = `${entry.kid} ${key.export({ type: "spki", format: "der" }).toString("base64")}`;
  return { kid: entry.kid, alg: typeof entry.alg === "string" ? entry.alg : undefined, key, identity };
}

export function isSignedBy(token: string, key: KeyObject, method: SigningMethod): Promise<boolean> {
  return compactVerify(token, key, { algorithms: ALGORITHMS[method] }).then(
    () => true,
    () => false,
  );
}
