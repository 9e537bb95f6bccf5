// oxlint-disable-next-line import/no-unassigned-import -- @peculiar/x509 needs it loaded first
import "reflect-metadata";
import { createHash, KeyObject, randomBytes, webcrypto } from "node:crypto";
import * as x509 from "@peculiar/x509";

const DAY_MS = 86_400_000;
const ALGORITHMS = {
  ec: { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" },
  ed25519: { name: "Ed25519" },
  rsa: {
    name: "RSASSA-PKCS1-v1_5",
    modulusLength: 2048,
    publicExponent: new Uint8Array([1, 0, 1]),
    hash: "SHA-256",
  },
};

export interface Issued {
  /** PEM of this certificate alone. */
  leaf: string;
  /** With its intermediates, as a client or a server sends it. */
  cert: string;
  key: string;
  /** `cert` and `key` in one text. */
  pair: string;
  publicKey: string;
  /** Its id in the store, without an organisation. */
  id: string;
  issue(name: string, options?: Options): Promise<Issued>;
}

interface Options {
  ca?: boolean;
  /** DNS names and IP addresses. */
  hosts?: string[];
  /** Days from now. */
  from?: number;
  until?: number;
  only?: "server" | "client";
  /** Says where its issuer's certificate can be fetched. */
  namesIssuer?: boolean;
  algorithm?: keyof typeof ALGORITHMS;
}

interface Signer {
  name: string;
  privateKey: CryptoKey;
  algorithm: keyof typeof ALGORITHMS;
  intermediates: string;
}

function extensionsOf({ ca = false, hosts, only, namesIssuer }: Options): x509.Extension[] {
  const names = hosts?.map((value) => ({ type: /^[\d.]+$/.test(value) ? "ip" : "dns", value }) as const);
  return [
    new x509.BasicConstraintsExtension(ca, undefined, true),
    ...(names ? [new x509.SubjectAlternativeNameExtension(names)] : []),
    ...(only ? [new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage[`${only}Auth`]])] : []),
    ...(namesIssuer
      ? [new x509.AuthorityInfoAccessExtension({ caIssuers: ["http://ca.invalid/issuer.der"] })]
      : []),
  ];
}

/** A new certificate, signed by itself unless another one's `issue` made it. Unlike `openssl req`, it takes any dates. */
export async function generate(name: string, options: Options = {}, signer?: Signer): Promise<Issued> {
  const { from = -1, until = 365, algorithm = "ec" } = options;
  const keys = (await webcrypto.subtle.generateKey(ALGORITHMS[algorithm], true, [
    "sign",
    "verify",
  ])) as CryptoKeyPair;
  const certificate = await x509.X509CertificateGenerator.create({
    serialNumber: `01${randomBytes(8).toString("hex")}`,
    subject: `CN=${name}`,
    issuer: `CN=${signer?.name ?? name}`,
    notBefore: new Date(Date.now() + from * DAY_MS),
    notAfter: new Date(Date.now() + until * DAY_MS),
    publicKey: keys.publicKey,
    signingKey: (signer ?? keys).privateKey,
    signingAlgorithm: ALGORITHMS[signer?.algorithm ?? algorithm],
    extensions: extensionsOf(options),
  });
  const leaf = `${certificate.toString("pem")}\n`;
  const cert = leaf + (signer?.intermediates ?? "");
  const key = KeyObject.from(keys.privateKey).export({ type: "pkcs8", format: "pem" }).toString();
  const asSigner = { name, privateKey: keys.privateKey, algorithm, intermediates: signer ? cert : "" };
  return {
    leaf,
    cert,
    key,
    pair: cert + key,
    publicKey: KeyObject.from(keys.publicKey).export({ type: "spki", format: "pem" }).toString(),
    id: createHash("sha256").update(Buffer.from(certificate.rawData)).digest("hex"),
    issue: (childName, childOptions) => generate(childName, childOptions, asSigner),
  };
}
