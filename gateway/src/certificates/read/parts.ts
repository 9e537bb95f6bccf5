import { createPrivateKey, createPublicKey, X509Certificate, type KeyObject } from "node:crypto";
import { openerFor } from "./decrypt.ts";
import type { Der } from "./der.ts";
import type { Passphrase } from "./passphrase.ts";
import { damaged, orElse, UnreadableCertificate } from "./unreadable.ts";

/** Over twice a system's whole bundle of authorities. */
const MAX_CERTIFICATES = 400;
const MAX_KEYS = 8;

export type PrivateKeyForm = "pkcs8" | "pkcs1" | "sec1";

/** Collects what the files of an upload hold, before it is known how the pieces belong together. */
export class Parts {
  readonly passphrase: Passphrase;
  readonly certificates: X509Certificate[] = [];
  readonly privateKeys: KeyObject[] = [];
  readonly publicKeys: KeyObject[] = [];
  /** Why the upload is of no use, if it turns out to hold nothing better. */
  stray: UnreadableCertificate | undefined;

  constructor(passphrase: Passphrase) {
    this.passphrase = passphrase;
  }

  addCertificate(der: Buffer): void {
    if (this.certificates.length === MAX_CERTIFICATES) {
      throw new UnreadableCertificate("too-large", `There are more than ${MAX_CERTIFICATES} certificates.`);
    }
    const certificate = orElse(
      () => new X509Certificate(der),
      () => damaged("certificate"),
    );
    this.certificates.push(certificate);
  }

  addPublicKey(der: Buffer, type: "spki" | "pkcs1"): void {
    this.#checkRoomForKey();
    const key = orElse(
      () => createPublicKey({ key: der, format: "der", type }),
      () => damaged("public key"),
    );
    // Given a private key under a public key's label, Node derives the public one, which is all that is kept.
    this.publicKeys.push(key);
  }

  /** `read` may decrypt, and then `failure` blames the passphrase. */
  addPrivateKey(read: () => Buffer, type: PrivateKeyForm, failure = () => damaged("private key")): void {
    this.#checkRoomForKey();
    this.privateKeys.push(orElse(() => createPrivateKey({ key: read(), format: "der", type }), failure));
  }

  addEncryptedKey(info: Der): void {
    const open = openerFor(info.at(0), this.passphrase);
    const data = info.at(1).bytes;
    this.addPrivateKey(
      () => open(data),
      "pkcs8",
      () => this.passphrase.refusal("private key"),
    );
  }

  addSigningRequest(): void {
    this.stray = new UnreadableCertificate(
      "signing-request",
      "This is a certificate signing request (CSR). Upload the certificate that the authority issued for it.",
    );
  }

  addRevocationList(): void {
    this.stray ??= new UnreadableCertificate(
      "unsupported",
      "This is a revocation list (CRL), not a certificate.",
    );
  }

  #checkRoomForKey(): void {
    if (this.privateKeys.length + this.publicKeys.length < MAX_KEYS) return;
    throw new UnreadableCertificate(
      "several-keys",
      "There are several keys. Upload one certificate at a time.",
    );
  }
}
