import type { KeyObject, X509Certificate } from "node:crypto";
import { keyFingerprint, type Material } from "../certificate.ts";
import type { Parts } from "./parts.ts";
import { damaged, orElse, UnreadableCertificate } from "./unreadable.ts";

const KEY_TYPES = new Set(["rsa", "rsa-pss", "ec", "ed25519", "ed448"]);

function distinct<T>(items: T[], identify: (item: T) => string): T[] {
  return [...new Map(items.map((item) => [identify(item), item])).values()];
}

function issued(issuer: X509Certificate, subject: X509Certificate): boolean {
  return issuer !== subject && subject.checkIssued(issuer);
}

function leafFor(key: KeyObject, certificates: X509Certificate[]): X509Certificate {
  // A renewal often keeps the key, and the old certificate is often left in the file.
  const [leaf] = certificates
    .filter((certificate) => certificate.checkPrivateKey(key))
    .toSorted((a, b) => Date.parse(b.validTo) - Date.parse(a.validTo));
  if (leaf) return leaf;
  throw new UnreadableCertificate("key-mismatch", "The private key does not belong to the certificate.");
}

function lowest(certificates: X509Certificate[]): X509Certificate | undefined {
  const candidates = [...certificates.filter(({ ca }) => !ca), ...certificates.filter(({ ca }) => ca)];
  return candidates.find((one) => !certificates.some((other) => issued(one, other))) ?? candidates[0];
}

/** The leaf, its issuers in turn, and then whatever else there is. */
function ordered(leaf: X509Certificate, certificates: X509Certificate[]): X509Certificate[] {
  const chain = new Set([leaf]);
  for (const last of chain) {
    const issuer = certificates.find((candidate) => !chain.has(candidate) && issued(candidate, last));
    if (issuer) chain.add(issuer);
  }
  return [...new Set([...chain, ...certificates])];
}

function withoutCertificate({ stray, privateKeys, publicKeys }: Parts): Material {
  if (stray) throw stray;
  if (privateKeys.length > 0) {
    throw new UnreadableCertificate(
      "lone-key",
      "This is a private key alone. Add the certificate that belongs to it.",
    );
  }
  const [publicKey, another] = distinct(publicKeys, keyFingerprint);
  if (another)
    throw new UnreadableCertificate("several-keys", "There are several public keys. Upload one at a time.");
  if (publicKey) return { chain: [], publicKey };
  throw new UnreadableCertificate("not-a-certificate", "There is no certificate or public key in this.");
}

function join(parts: Parts): Material {
  const certificates = distinct(parts.certificates, ({ fingerprint256 }) => fingerprint256);
  const [privateKey, ...otherKeys] = parts.privateKeys;
  const leaf =
    privateKey && certificates.length > 0 ? leafFor(privateKey, certificates) : lowest(certificates);
  if (!leaf) return withoutCertificate(parts);
  if (otherKeys.some((key) => !leaf.checkPrivateKey(key))) {
    throw new UnreadableCertificate(
      "several-keys",
      "There are several private keys. Upload one pair at a time.",
    );
  }
  const { publicKey } = leaf;
  if (parts.publicKeys.some((key) => keyFingerprint(key) !== keyFingerprint(publicKey))) {
    throw new UnreadableCertificate("key-mismatch", "The public key does not belong to the certificate.");
  }
  const chain = ordered(leaf, certificates);
  if (chain.some(({ validFrom, validTo }) => Number.isNaN(Date.parse(validFrom) + Date.parse(validTo)))) {
    throw damaged("certificate");
  }
  return { chain, publicKey, privateKey };
}

export function assemble(parts: Parts): Material {
  const material = orElse(
    () => join(parts),
    () => damaged("certificate"),
  );
  const type = material.publicKey.asymmetricKeyType ?? "unknown";
  if (KEY_TYPES.has(type)) return material;
  throw new UnreadableCertificate(
    "unsupported",
    `A key of type ${type} cannot be used. Use RSA, EC or Ed25519.`,
  );
}
