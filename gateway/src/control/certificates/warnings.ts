import { X509Certificate, type KeyObject } from "node:crypto";
import { rootCertificates } from "node:tls";
import type { Material } from "../../certificates/certificate.ts";
import { Der } from "../../certificates/read/der.ts";
import { notAfter, notBefore } from "../../certificates/x509.ts";
import { alternativeNames, keyName, shortName } from "./names.ts";

const MIN_RSA_BITS = 2048;
const TLS_CURVES = new Set(["prime256v1", "secp384r1", "secp521r1"]);
const WEAK_SIGNATURES = new Map([
  ["1.2.840.113549.1.1.4", "MD5"],
  ["1.2.840.113549.1.1.5", "SHA-1"],
  ["1.2.840.10045.4.1", "SHA-1"],
]);

let publicRoots: Set<string> | undefined;

export function isSelfSigned({ subject, issuer }: X509Certificate): boolean {
  return subject === issuer;
}

/** The leaf and its issuers, without what else a bundle holds. */
export function linkedPart(chain: readonly X509Certificate[]): X509Certificate[] {
  const end = chain.findIndex((issuer, index) => chain[index - 1]?.checkIssued(issuer) === false);
  return chain.slice(0, end < 0 ? undefined : end);
}

function isPublicRoot(name: string): boolean {
  publicRoots ??= new Set(rootCertificates.map((pem) => new X509Certificate(pem).subject));
  return publicRoots.has(name);
}

function weakDigest({ raw }: X509Certificate): string | undefined {
  try {
    return WEAK_SIGNATURES.get(Der.parse(raw).at(1, 0).oid);
  } catch {
    return undefined;
  }
}

function aboutKey(key: KeyObject): string | false {
  const { modulusLength = MIN_RSA_BITS, namedCurve } = key.asymmetricKeyDetails ?? {};
  if (modulusLength < MIN_RSA_BITS)
    return `Its key is weak (${keyName(key)}). Many clients refuse fewer than ${MIN_RSA_BITS} bits.`;
  return (
    namedCurve !== undefined &&
    !TLS_CURVES.has(namedCurve) &&
    `Few clients know the curve of its key (${namedCurve}).`
  );
}

function aboutChain(leaf: X509Certificate, { chain, privateKey }: Material): (string | false)[] {
  const linked = linkedPart(chain);
  const others = chain.length - linked.length;
  const lapsed = chain.slice(1).filter((certificate) => notAfter(certificate) < Date.now());
  const [firstLapsed] = lapsed;
  const digest = isSelfSigned(leaf) ? undefined : weakDigest(leaf);
  return [
    notBefore(leaf) > Date.now() && `It is not valid until ${new Date(notBefore(leaf)).toUTCString()}.`,
    !leaf.ca &&
      alternativeNames(leaf).length === 0 &&
      "It has no subject alternative name (SAN). That will do for a client, but browsers refuse it from a server.",
    // Only what the gateway presents needs a chain.
    privateKey !== undefined &&
      linked.length === 1 &&
      !isSelfSigned(leaf) &&
      !isPublicRoot(leaf.issuer) &&
      `Its issuer, ${shortName(leaf.issuer)}, is not included. If that is an intermediate, add it, or the other side cannot verify the chain.`,
    !leaf.ca &&
      others > 0 &&
      `It comes with ${others} other ${others === 1 ? "certificate that is" : "certificates that are"} not part of its chain.`,
    firstLapsed !== undefined &&
      `${shortName(firstLapsed.subject)}${lapsed.length > 1 ? ` and ${lapsed.length - 1} more` : ""}, which it comes with, expired.`,
    digest !== undefined && `It is signed with ${digest}, which most clients refuse.`,
  ];
}

/** What may keep a certificate from working, though it can be stored. */
export function warningsAbout(material: Material): string[] {
  const [leaf] = material.chain;
  return [...(leaf ? aboutChain(leaf, material) : []), aboutKey(material.publicKey)].flatMap(
    (text) => text || [],
  );
}
