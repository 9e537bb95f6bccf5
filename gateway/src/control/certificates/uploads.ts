import type { X509Certificate } from "node:crypto";
import type { CertificatePreview, CertificateUpload } from "@postern/schema";
import { fingerprintOf, type Certificate } from "../../certificates/certificate.ts";
import { readCertificate, UnreadableCertificate } from "../../certificates/read/index.ts";
import { notAfter } from "../../certificates/x509.ts";
import { ControlError } from "../protocol.ts";
import { linkedPart } from "./warnings.ts";

const ORGANISATION = /^[\w.@:-]{0,128}$/;

export interface Upload extends Certificate {
  orgId: string;
}

/** Keeps the reason, which Tyk's route words in its own way. */
export class RefusedUpload extends ControlError {
  readonly reason: string;

  constructor(status: number, reason: string, message: string) {
    super(status, message, [{ path: [reason.includes("passphrase") ? "passphrase" : "files"], message }]);
    this.reason = reason;
  }
}

export function readUpload(
  files: Uint8Array[],
  { passphrase, orgId = "" }: Omit<CertificateUpload, "files">,
): Upload {
  if (!ORGANISATION.test(orgId)) {
    const message = "An organisation's id may have up to 128 letters, digits and . _ - @ :";
    throw new ControlError(400, message, [{ path: ["orgId"], message }]);
  }
  try {
    const material = readCertificate(files, passphrase);
    return { ...material, id: orgId + fingerprintOf(material), orgId };
  } catch (error) {
    throw error instanceof UnreadableCertificate
      ? new RefusedUpload(400, error.reason, error.message)
      : error;
  }
}

export function readEncodedUpload({ files, ...rest }: CertificateUpload): Upload {
  return readUpload(
    files.map((file) => Buffer.from(file, "base64")),
    rest,
  );
}

export function expiredRefusal({ chain: [leaf] }: Certificate): RefusedUpload | undefined {
  if (!leaf || notAfter(leaf) >= Date.now()) return undefined;
  return new RefusedUpload(
    400,
    "expired",
    `This certificate expired on ${new Date(notAfter(leaf)).toUTCString()}.`,
  );
}

export function missingFrom(
  chain: readonly X509Certificate[],
  others: readonly X509Certificate[],
): X509Certificate[] {
  const known = new Set(chain.map(({ fingerprint256 }) => fingerprint256));
  return others.filter(({ fingerprint256 }) => !known.has(fingerprint256));
}

/**
 * A certificate and its pair have one id, so a second upload may add the key, or a leaf's issuers. It never
 * adds to what an allow list admits: that takes a replacement.
 */
export function mergeWith(
  stored: Certificate | undefined,
  upload: Upload,
): { merged: Upload; effect: CertificatePreview["effect"] } {
  if (!stored) return { merged: upload, effect: "adds" };
  const linked = linkedPart(upload.chain);
  const added = missingFrom(stored.chain, linked);
  const addsIssuers = linked[0]?.ca === false && added.length > 0 && added.every(({ ca }) => ca);
  const addsKey = upload.privateKey !== undefined && stored.privateKey === undefined;
  const peers = missingFrom(linked, stored.chain).filter(({ ca }) => !ca);
  return {
    merged: {
      ...upload,
      chain: addsIssuers ? [...linked, ...peers] : stored.chain,
      privateKey: stored.privateKey ?? upload.privateKey,
    },
    effect: addsIssuers || addsKey ? "completes" : "none",
  };
}
