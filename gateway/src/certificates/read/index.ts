import type { Material } from "../certificate.ts";
import { assemble } from "./assemble.ts";
import { looksBinary, readBinary } from "./binary.ts";
import { Parts } from "./parts.ts";
import { Passphrase } from "./passphrase.ts";
import { asText, fromBase64, readBlocks } from "./text.ts";
import { UnreadableCertificate } from "./unreadable.ts";

export { UnreadableCertificate } from "./unreadable.ts";

const MAX_BYTES = 1024 * 1024;
const JAVA_KEY_STORES = new Set(["feedfeed", "cececece"]);

function readPlain(bytes: Buffer, parts: Parts): boolean {
  if (!looksBinary(bytes)) return readBlocks(asText(bytes), parts);
  readBinary(bytes, parts, "file");
  return true;
}

function readFile(bytes: Buffer, parts: Parts): boolean {
  if (JAVA_KEY_STORES.has(bytes.toString("hex", 0, 4))) {
    throw new UnreadableCertificate(
      "unsupported",
      "This is a Java key store. Convert it to PKCS#12 with keytool.",
    );
  }
  if (readPlain(bytes, parts)) return true;
  // A Kubernetes secret, or a certificate that was copied without its BEGIN and END lines.
  const decoded = fromBase64(asText(bytes));
  return decoded !== undefined && readPlain(decoded, parts);
}

/**
 * Reads a certificate, a chain, a pair, a bundle of authorities or a public key, from files in any mix of
 * PEM, DER, PKCS#7 and PKCS#12. Throws `UnreadableCertificate`. Dates are not checked.
 */
export function readCertificate(files: Uint8Array[], passphrase?: string): Material {
  if (files.reduce((sum, file) => sum + file.length, 0) > MAX_BYTES) {
    throw new UnreadableCertificate(
      "too-large",
      "A certificate with its chain and key may take 1 MiB at most.",
    );
  }
  const parts = new Parts(new Passphrase(passphrase));
  for (const [index, file] of files.entries()) {
    if (readFile(Buffer.from(file.buffer, file.byteOffset, file.length), parts)) continue;
    throw new UnreadableCertificate(
      "not-a-certificate",
      `${files.length > 1 ? `File ${index + 1}` : "This"} is not a certificate or key in PEM, DER, PKCS#7 or PKCS#12 form.`,
    );
  }
  return assemble(parts);
}
