import { createPrivateKey, X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";

const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

export interface PairFiles {
  certFile: string;
  /** Absent if the certificate's file holds the key too. */
  keyFile: string | undefined;
}

export interface Pair {
  leaf: X509Certificate;
  /** Leaf first. */
  cert: string;
  key: string;
}

function read(file: string, variable: string): string {
  try {
    // Without its zero bytes, ASCII that was saved as UTF-16 reads too.
    return readFileSync(file, "latin1").replaceAll("\0", "");
  } catch (cause) {
    throw new Error(`${variable}: cannot read ${file} (${(cause as NodeJS.ErrnoException).code}).`, {
      cause,
    });
  }
}

export function readCertificates(file: string, variable: string): X509Certificate[] {
  const blocks = read(file, variable).match(CERTIFICATE);
  if (!blocks) throw new Error(`${variable}: ${file} holds no certificate in PEM form.`);
  try {
    return blocks.map((block) => new X509Certificate(block));
  } catch (cause) {
    throw new Error(`${variable}: a certificate in ${file} is damaged.`, { cause });
  }
}

/** `prefix` is what the two variables that name the files begin with. */
export function readPair({ certFile, keyFile }: PairFiles, prefix: string): Pair {
  const certificates = readCertificates(certFile, `${prefix}_CERT_FILE`);
  const text = read(keyFile ?? certFile, `${prefix}_KEY_FILE`);
  const fault = (what: string): Error => new Error(`${prefix}_KEY_FILE: ${keyFile ?? certFile} ${what}.`);
  let key;
  try {
    key = createPrivateKey({ key: text.slice(text.indexOf("-----BEGIN")), passphrase: "" });
  } catch {
    throw fault(
      text.includes("ENCRYPTED") ? "holds a key with a passphrase" : "holds no private key in PEM form",
    );
  }
  const leaf = certificates.find((certificate) => certificate.checkPrivateKey(key));
  if (!leaf) throw fault(`holds a key that does not belong to the certificate in ${certFile}`);
  return {
    leaf,
    cert: [leaf, ...certificates.filter((other) => other !== leaf)].join(""),
    key: key.export({ type: "pkcs8", format: "pem" }).toString(),
  };
}
