import { Der } from "./der.ts";
import type { Parts } from "./parts.ts";
import { readPkcs12 } from "./pkcs12.ts";
import { damaged, orElse } from "./unreadable.ts";

const SIGNED_DATA = "1.2.840.113549.1.7.2";

const KINDS = ["INTEGER", "SEQUENCE", "OCTETSTRING", "BITSTRING", "OID"] as const;

function shapeOf(value: Der): string {
  return value.items
    .slice(0, 3)
    .map((item) => KINDS.find((kind) => item.is(kind)) ?? "OTHER")
    .join(" ");
}

function readPkcs7(file: Der, parts: Parts): void {
  if (file.at(0).oid !== SIGNED_DATA) throw damaged("PKCS#7 file");
  const certificates = file.at(1, 0).items.find((item) => item.isTagged(0));
  for (const certificate of certificates?.items ?? []) parts.addCertificate(certificate.encoded);
}

/** A certificate, a request and a revocation list are all a body, an algorithm and a signature. */
function readSigned(value: Der, bytes: Buffer, parts: Parts): void {
  const fields = value.at(0).items;
  if (fields.some((field) => field.is("UTCTIME") || field.is("GENERALIZEDTIME"))) parts.addRevocationList();
  else if (fields.length <= 4) parts.addSigningRequest();
  else parts.addCertificate(bytes);
}

function readByShape(bytes: Buffer, parts: Parts): void {
  const value = Der.parse(bytes);
  switch (shapeOf(value)) {
    case "SEQUENCE SEQUENCE BITSTRING":
      return readSigned(value, bytes, parts);
    case "OID OTHER":
      return readPkcs7(value, parts);
    case "INTEGER SEQUENCE":
    case "INTEGER SEQUENCE SEQUENCE":
      return readPkcs12(value, parts);
    case "SEQUENCE OCTETSTRING":
      return parts.addEncryptedKey(value);
    case "INTEGER SEQUENCE OCTETSTRING":
      return parts.addPrivateKey(() => bytes, "pkcs8");
    case "INTEGER INTEGER INTEGER":
      return parts.addPrivateKey(() => bytes, "pkcs1");
    case "INTEGER OCTETSTRING OTHER":
      return parts.addPrivateKey(() => bytes, "sec1");
    case "SEQUENCE BITSTRING":
      return parts.addPublicKey(bytes, "spki");
    case "INTEGER INTEGER":
      return parts.addPublicKey(bytes, "pkcs1");
    default:
      throw new TypeError("Of no known shape");
  }
}

/** Tells the formats apart by their structure, since neither a file's name nor a block's label can be relied on. */
export function readBinary(bytes: Buffer, parts: Parts, what: string): void {
  orElse(
    () => readByShape(bytes, parts),
    () => damaged(what),
  );
}

/** A sequence whose length fills the file, or is too long for it to be text that starts with a zero. */
export function looksBinary(bytes: Buffer): boolean {
  const length = bytes[1] ?? 0;
  return bytes[0] === 0x30 && ((length >= 0x80 && length <= 0x84) || length === bytes.length - 2);
}
