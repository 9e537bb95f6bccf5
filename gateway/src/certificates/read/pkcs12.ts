import { createHmac } from "node:crypto";
import { digestNamed, openerFor } from "./decrypt.ts";
import { Der } from "./der.ts";
import type { Parts } from "./parts.ts";
import { PURPOSE, type Passphrase } from "./passphrase.ts";
import { orElse, UnreadableCertificate } from "./unreadable.ts";

const DATA = "1.2.840.113549.1.7.1";
const ENCRYPTED_DATA = "1.2.840.113549.1.7.6";
const KEY_BAG = "1.2.840.113549.1.12.10.1.1";
const ENCRYPTED_KEY_BAG = "1.2.840.113549.1.12.10.1.2";
const CERTIFICATE_BAG = "1.2.840.113549.1.12.10.1.3";
const NESTED_BAGS = "1.2.840.113549.1.12.10.1.6";
const PBMAC1 = "1.2.840.113549.1.5.14";

const FILE = "PKCS#12 file";

function macMatches(mac: Der, content: Buffer, passphrase: Passphrase): boolean {
  const digest = digestNamed(mac.at(0, 0, 0).oid);
  const stretch = { digest, salt: mac.at(1).bytes, rounds: mac.items[2]?.integer ?? 1, length: digest.size };
  const key = passphrase.pkcs12(stretch, PURPOSE.mac);
  return createHmac(digest.name, key).update(content).digest().equals(mac.at(0, 1).bytes);
}

function checkMac(mac: Der, content: Buffer, passphrase: Passphrase): void {
  // With the newest kind of MAC, a wrong passphrase is left to show when the contents are decrypted.
  if (mac.at(0, 0, 0).oid === PBMAC1 || macMatches(mac, content, passphrase)) return;
  if (passphrase.text === "") {
    passphrase.terminated = !passphrase.terminated;
    if (macMatches(mac, content, passphrase)) return;
  }
  throw passphrase.refusal(FILE);
}

function bagsOf(safe: Der, passphrase: Passphrase): Der[] {
  const { oid } = safe.at(0);
  if (oid === DATA) return Der.parse(safe.at(1, 0).bytes).items;
  if (oid !== ENCRYPTED_DATA) {
    throw new UnreadableCertificate(
      "unsupported",
      `The ${FILE} is locked with a key. Export it with a passphrase.`,
    );
  }
  const encrypted = safe.at(1, 0, 1);
  const open = openerFor(encrypted.at(1), passphrase);
  const data = encrypted.at(2).bytes;
  return orElse(
    () => Der.parse(open(data)).items,
    () => passphrase.refusal(FILE),
  );
}

function readBag(bag: Der, parts: Parts): void {
  const { oid } = bag.at(0);
  const value = bag.at(1, 0);
  if (oid === CERTIFICATE_BAG) parts.addCertificate(value.at(1, 0).bytes);
  else if (oid === ENCRYPTED_KEY_BAG) parts.addEncryptedKey(value);
  else if (oid === KEY_BAG) parts.addPrivateKey(() => value.encoded, "pkcs8");
  else if (oid === NESTED_BAGS) for (const inner of value.items) readBag(inner, parts);
}

/** RFC 7292. The library's own reader is not used because it knows RSA only. */
export function readPkcs12(file: Der, parts: Parts): void {
  const content = file.at(1, 1, 0).bytes;
  const mac = file.items[2];
  if (mac) checkMac(mac, content, parts.passphrase);
  for (const safe of Der.parse(content).items) {
    for (const bag of bagsOf(safe, parts.passphrase)) readBag(bag, parts);
  }
}
