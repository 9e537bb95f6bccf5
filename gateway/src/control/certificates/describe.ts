import { hash, type X509Certificate } from "node:crypto";
import type {
  CertificateContents,
  CertificateFacts,
  CertificateStatus,
  ChainLink,
  GatewayConfig,
} from "@postern/schema";
import { fingerprintOf, type Certificate } from "../../certificates/certificate.ts";
import { notAfter, notBefore } from "../../certificates/x509.ts";
import { alternativeNames, keyName, onOneLine, shortName } from "./names.ts";
import { isSelfSigned, linkedPart, warningsAbout } from "./warnings.ts";

const DAY_MS = 86_400_000;

function statusOf(from: number, until: number, { security }: GatewayConfig): CertificateStatus {
  const now = Date.now();
  if (until < now) return "expired";
  if (from > now) return "not-yet-valid";
  const days = security.certificate_expiry_monitor.warning_threshold_days || 30;
  return until - now <= days * DAY_MS ? "expiring" : "valid";
}

function titleOf(certificate: X509Certificate): string {
  return shortName(certificate.subject) || (alternativeNames(certificate)[0] ?? "Unnamed certificate");
}

function keyOf(certificate: X509Certificate): string {
  try {
    return keyName(certificate.publicKey);
  } catch {
    return "Unknown";
  }
}

function linkOf(certificate: X509Certificate, config: GatewayConfig): ChainLink {
  return {
    name: titleOf(certificate),
    subject: onOneLine(certificate.subject),
    issuer: onOneLine(certificate.issuer),
    serialNumber: certificate.serialNumber,
    fingerprint: hash("sha256", certificate.raw),
    key: keyOf(certificate),
    notBefore: notBefore(certificate),
    notAfter: notAfter(certificate),
    status: statusOf(notBefore(certificate), notAfter(certificate), config),
    isAuthority: certificate.ca,
    isSelfSigned: isSelfSigned(certificate),
  };
}

export function factsOf(certificate: Certificate, config: GatewayConfig): CertificateFacts {
  const { id, chain, publicKey, privateKey } = certificate;
  const [leaf, ...issuers] = linkedPart(chain);
  const fingerprint = fingerprintOf(certificate);
  const common = { id, fingerprint, key: keyName(publicKey), hasPrivateKey: privateKey !== undefined };
  if (!leaf) {
    const name = `Public key ${fingerprint.slice(0, 8)}`;
    return {
      ...common,
      kind: "public-key",
      name,
      issuerName: "",
      hostNames: [],
      expiresAt: null,
      status: "valid",
    };
  }
  // Clients have their own copy of a root, and take no notice of the one that is sent.
  const expiresAt = Math.min(...[leaf, ...issuers.filter((issuer) => !isSelfSigned(issuer))].map(notAfter));
  const hostNames = alternativeNames(leaf, "DNS", "IP Address");
  return {
    ...common,
    // OpenSSL marks what it self-signs as an authority, a server's own certificate included.
    kind: leaf.ca && hostNames.length === 0 ? "authority" : "certificate",
    name: titleOf(leaf),
    issuerName: shortName(leaf.issuer),
    hostNames,
    expiresAt,
    status: statusOf(notBefore(leaf), expiresAt, config),
  };
}

export function contentsOf(certificate: Certificate, config: GatewayConfig): CertificateContents {
  return {
    ...factsOf(certificate, config),
    chain: certificate.chain.map((link) => linkOf(link, config)),
    warnings: warningsAbout(certificate),
  };
}

/** For a record that does not decrypt, so that it can still be replaced or deleted. */
export function unreadableContents(id: string): CertificateContents {
  return {
    id,
    kind: "certificate",
    name: `Unreadable ${id.slice(-64, -56)}`,
    issuerName: "",
    hostNames: [],
    fingerprint: id.slice(-64),
    key: "",
    hasPrivateKey: false,
    expiresAt: null,
    status: "unreadable",
    chain: [],
    warnings: ["It does not decrypt with this gateway's secret. Upload it again."],
  };
}

export function pemOf({ chain, publicKey }: Certificate): string {
  return chain.length > 0 ? chain.join("") : publicKey.export({ type: "spki", format: "pem" }).toString();
}
