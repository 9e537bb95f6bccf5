import { createDecipheriv, hash } from "node:crypto";
import forge from "node-forge";
import type { Der } from "./der.ts";
import { PURPOSE, type Digest, type Passphrase } from "./passphrase.ts";
import { UnreadableCertificate } from "./unreadable.ts";

interface Cipher {
  /** As the header of a traditional key spells it. */
  name: string;
  keyLength: number;
}

const MD5: Digest = { name: "md5", size: 16, blockSize: 64 };
const SHA1: Digest = { name: "sha1", size: 20, blockSize: 64 };
const SHA224: Digest = { name: "sha224", size: 28, blockSize: 64 };
const SHA256: Digest = { name: "sha256", size: 32, blockSize: 64 };
const SHA384: Digest = { name: "sha384", size: 48, blockSize: 128 };
const SHA512: Digest = { name: "sha512", size: 64, blockSize: 128 };

/** By the identifier of the digest, or of its HMAC. */
const DIGESTS = new Map([
  ["1.3.14.3.2.26", SHA1],
  ["2.16.840.1.101.3.4.2.4", SHA224],
  ["2.16.840.1.101.3.4.2.1", SHA256],
  ["2.16.840.1.101.3.4.2.2", SHA384],
  ["2.16.840.1.101.3.4.2.3", SHA512],
  ["1.2.840.113549.2.7", SHA1],
  ["1.2.840.113549.2.8", SHA224],
  ["1.2.840.113549.2.9", SHA256],
  ["1.2.840.113549.2.10", SHA384],
  ["1.2.840.113549.2.11", SHA512],
]);

const DES: Cipher = { name: "des-cbc", keyLength: 8 };
const TRIPLE_DES: Cipher = { name: "des-ede3-cbc", keyLength: 24 };

const CIPHERS = new Map<string, Cipher>([
  ["2.16.840.1.101.3.4.1.2", { name: "aes-128-cbc", keyLength: 16 }],
  ["2.16.840.1.101.3.4.1.22", { name: "aes-192-cbc", keyLength: 24 }],
  ["2.16.840.1.101.3.4.1.42", { name: "aes-256-cbc", keyLength: 32 }],
  ["1.2.840.113549.3.7", TRIPLE_DES],
  ["1.3.14.3.2.7", DES],
]);

const PKCS12_SCHEMES = new Map<string, Cipher>([
  ["1.2.840.113549.1.12.1.3", TRIPLE_DES],
  ["1.2.840.113549.1.12.1.4", { name: "des-ede-cbc", keyLength: 16 }],
  ["1.2.840.113549.1.12.1.5", { name: "rc2-cbc", keyLength: 16 }],
  ["1.2.840.113549.1.12.1.6", { name: "rc2-cbc", keyLength: 5 }],
]);

const PBES1_SCHEMES = new Map([
  ["1.2.840.113549.1.5.3", MD5],
  ["1.2.840.113549.1.5.10", SHA1],
]);

const RC2_PIECE_BYTES = 512;

const PBES2 = "1.2.840.113549.1.5.13";
const PBKDF2 = "1.2.840.113549.1.5.12";
const SCRYPT = "1.3.6.1.4.1.11591.4.11";

/** Opens the data, or throws. Wrong keys mostly fail here, and otherwise yield bytes that do not parse. */
type Opener = (data: Buffer) => Buffer;

function unsupported(algorithm: string): never {
  throw new UnreadableCertificate(
    "unsupported",
    `The file is protected with an algorithm that cannot be read (${algorithm.slice(0, 40)}). Export it with AES-256 and SHA-256.`,
  );
}

export function digestNamed(oid: string): Digest {
  return DIGESTS.get(oid) ?? unsupported(oid);
}

/** Node's OpenSSL leaves RC2 out, and Windows still encrypts the certificates of a PFX with it. */
function openRc2(key: Buffer, iv: Buffer, data: Buffer): Buffer {
  const cipher = forge.rc2.createDecryptionCipher(key.toString("latin1"), key.length * 8);
  cipher.start(iv.toString("latin1"));
  // The library's time grows with the square of a run's length, so each piece starts anew from the block before it.
  let plain = "";
  for (let start = 0; start < data.length; start += RC2_PIECE_BYTES) {
    plain += cipher.output.getBytes();
    if (start > 0) cipher.start(data.toString("latin1", start - iv.length, start));
    cipher.update(forge.util.createBuffer(data.toString("latin1", start, start + RC2_PIECE_BYTES)));
  }
  if (!cipher.finish()) throw new RangeError("Bad padding");
  return Buffer.from(plain + cipher.output.getBytes(), "latin1");
}

function opener(cipher: Cipher, key: Buffer, iv: Buffer): Opener {
  if (cipher.name === "rc2-cbc") return (data) => openRc2(key, iv, data);
  // Single DES is left out too, but it equals triple DES with the same key three times.
  if (cipher === DES) return opener(TRIPLE_DES, Buffer.concat([key, key, key]), iv);
  return (data) => {
    const decipher = createDecipheriv(cipher.name, key, iv);
    return Buffer.concat([decipher.update(data), decipher.final()]);
  };
}

function pbes2Key(derivation: Der, length: number, passphrase: Passphrase): Buffer {
  const { oid } = derivation.at(0);
  if (oid !== PBKDF2 && oid !== SCRYPT) unsupported(oid);
  const parameters = derivation.at(1);
  const salt = parameters.at(0).bytes;
  const rounds = parameters.at(1).integer;
  if (oid === SCRYPT) {
    return passphrase.scrypt(salt, length, {
      N: rounds,
      r: parameters.at(2).integer,
      p: parameters.at(3).integer,
    });
  }
  const hmac = parameters.items.find((item) => item.is("SEQUENCE"));
  return passphrase.pbkdf2({ digest: hmac ? digestNamed(hmac.at(0).oid) : SHA1, salt, rounds, length });
}

/** For the `AlgorithmIdentifier` of an encrypted PKCS#8 key, or of a part of a PKCS#12 file. */
export function openerFor(algorithm: Der, passphrase: Passphrase): Opener {
  const { oid } = algorithm.at(0);
  const parameters = algorithm.at(1);
  if (oid === PBES2) {
    const cipher = CIPHERS.get(parameters.at(1, 0).oid) ?? unsupported(parameters.at(1, 0).oid);
    return opener(
      cipher,
      pbes2Key(parameters.at(0), cipher.keyLength, passphrase),
      parameters.at(1, 1).bytes,
    );
  }
  const stretch = { salt: parameters.at(0).bytes, rounds: parameters.at(1).integer };
  const digest = PBES1_SCHEMES.get(oid);
  if (digest) {
    const derived = passphrase.pbkdf1({ ...stretch, digest, length: 16 });
    return opener(DES, derived.subarray(0, 8), derived.subarray(8));
  }
  const cipher = PKCS12_SCHEMES.get(oid) ?? unsupported(oid);
  return opener(
    cipher,
    passphrase.pkcs12({ ...stretch, digest: SHA1, length: cipher.keyLength }, PURPOSE.key),
    passphrase.pkcs12({ ...stretch, digest: SHA1, length: 8 }, PURPOSE.iv),
  );
}

/** For the `DEK-Info` header of a key in OpenSSL's traditional form. */
export function traditionalOpener(name: string, iv: Buffer, passphrase: Passphrase): Opener {
  const cipher =
    [...CIPHERS.values()].find((known) => known.name === name.toLowerCase()) ?? unsupported(name);
  const seed = Buffer.concat([Buffer.from(passphrase.text), iv.subarray(0, 8)]);
  const first = hash("md5", seed, "buffer");
  const second = hash("md5", Buffer.concat([first, seed]), "buffer");
  return opener(cipher, Buffer.concat([first, second]).subarray(0, cipher.keyLength), iv);
}
