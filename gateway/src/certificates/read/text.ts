import { readBinary } from "./binary.ts";
import { traditionalOpener } from "./decrypt.ts";
import type { Parts, PrivateKeyForm } from "./parts.ts";
import { damaged, UnreadableCertificate } from "./unreadable.ts";

const BOUNDARY = /-----(BEGIN|END) ([A-Z0-9 #]{1,40})-----/g;
const ENCRYPTION_HEADERS = /^\s*Proc-Type: ?4,ENCRYPTED\s+DEK-Info: ?([\w-]+),([0-9A-Fa-f]+)\s/;

/** What a message calls the content of each kind of block that is read. */
const CONTENTS = new Map([
  ["CERTIFICATE", "certificate"],
  ["X509 CERTIFICATE", "certificate"],
  ["TRUSTED CERTIFICATE", "certificate"],
  ["PKCS7", "PKCS#7 file"],
  ["PKCS #7 SIGNED DATA", "PKCS#7 file"],
  ["CMS", "PKCS#7 file"],
  ["PKCS12", "PKCS#12 file"],
  ["PRIVATE KEY", "private key"],
  ["ENCRYPTED PRIVATE KEY", "private key"],
  ["RSA PRIVATE KEY", "private key"],
  ["EC PRIVATE KEY", "private key"],
  ["PUBLIC KEY", "public key"],
  ["RSA PUBLIC KEY", "public key"],
  ["CERTIFICATE REQUEST", "signing request"],
  ["NEW CERTIFICATE REQUEST", "signing request"],
  ["X509 CRL", "revocation list"],
]);

/** Everything that matters is ASCII, so dropping the zero bytes reads UTF-16 of either order, marked or not. */
export function asText(bytes: Buffer): string {
  return bytes.toString("latin1").replaceAll("\0", "");
}

/** Also takes lines that were indented, quoted in a mail, or joined with `\n` for JSON. */
export function fromBase64(text: string): Buffer | undefined {
  const compact = text.replace(/\\[nr]|Â?\xa0|[\s>]|^(?:ï»¿|ÿþ|þÿ)/g, "").replaceAll("\\/", "/");
  return /^[A-Za-z0-9+/]+={0,2}$/.test(compact) ? Buffer.from(compact, "base64") : undefined;
}

function readBlock(label: string, body: string, parts: Parts): void {
  const what = CONTENTS.get(label);
  if (what === undefined) {
    if (!label.includes("PRIVATE KEY")) return;
    throw new UnreadableCertificate(
      "unsupported",
      `A key marked "${label}" cannot be used. Give an RSA, EC or Ed25519 key in PEM or PKCS#8 form.`,
    );
  }
  const [headers = "", cipher, iv = ""] = ENCRYPTION_HEADERS.exec(body.replace(/\\[nr]/g, "\n")) ?? [];
  const bytes = fromBase64(body.replace(/\\[nr]/g, "\n").slice(headers.length));
  if (!bytes) throw damaged(what);
  if (cipher === undefined) return readBinary(bytes, parts, what);
  const open = traditionalOpener(cipher, Buffer.from(iv, "hex"), parts.passphrase);
  const form: PrivateKeyForm =
    label === "EC PRIVATE KEY" ? "sec1" : label === "RSA PRIVATE KEY" ? "pkcs1" : "pkcs8";
  parts.addPrivateKey(
    () => open(bytes),
    form,
    () => parts.passphrase.refusal("private key"),
  );
}

/** Reads the PEM blocks of a text, and says whether it has any. A block that lacks a boundary is never skipped. */
export function readBlocks(text: string, parts: Parts): boolean {
  const boundaries = text.matchAll(BOUNDARY);
  let found = false;
  for (const begin of boundaries) {
    const [line, side, label = ""] = begin;
    const { value: end } = boundaries.next();
    if (side !== "BEGIN" || end?.[1] !== "END" || end[2] !== label)
      throw damaged(CONTENTS.get(label) ?? "PEM block");
    readBlock(label, text.slice(begin.index + line.length, end.index), parts);
    found = true;
  }
  return found;
}
