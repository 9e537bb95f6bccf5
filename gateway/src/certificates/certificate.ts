import { createPrivateKey, createPublicKey, hash, X509Certificate, type KeyObject } from "node:crypto";

/** A certificate with its chain and perhaps its private key, a bundle of authorities, or a bare public key. */
export interface Material {
  /** Leaf first. Empty for a bare public key. */
  chain: X509Certificate[];
  publicKey: KeyObject;
  privateKey?: KeyObject;
}

export interface Certificate extends Material {
  /** Its id in the store, or the path of its file. */
  id: string;
}

export interface StoredCertificate {
  orgId: string;
  /** PEM, leaf first. */
  chain: string[];
  /** PEM. Only a bare public key has it. */
  publicKey?: string;
  privateKey?: string;
  /** Settings cannot be rewritten, so where they name this certificate they get its successor. */
  replacedBy?: string;
}

export function keyFingerprint(key: KeyObject): string {
  return hash("sha256", key.export({ type: "spki", format: "der" }));
}

/** Between keys of two types, `equals` leaves an error behind in OpenSSL, which fails the next TLS read. */
export function isSameKey(one: KeyObject | undefined, other: KeyObject): boolean {
  return one?.asymmetricKeyType === other.asymmetricKeyType && one?.equals(other) === true;
}

/** An id is the organisation followed by this. */
export function fingerprintOf({ chain: [leaf], publicKey }: Material): string {
  return leaf ? hash("sha256", leaf.raw) : keyFingerprint(publicKey);
}

export function toStored({ chain, publicKey, privateKey }: Material, orgId: string): StoredCertificate {
  return {
    orgId,
    chain: chain.map(String),
    publicKey: chain.length > 0 ? undefined : publicKey.export({ type: "spki", format: "pem" }).toString(),
    privateKey: privateKey?.export({ type: "pkcs8", format: "pem" }).toString(),
  };
}

export function fromStored(stored: StoredCertificate): Material {
  const chain = stored.chain.map((pem) => new X509Certificate(pem));
  return {
    chain,
    publicKey: chain[0]?.publicKey ?? createPublicKey(stored.publicKey ?? ""),
    privateKey: stored.privateKey === undefined ? undefined : createPrivateKey(stored.privateKey),
  };
}
