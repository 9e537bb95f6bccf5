import { constants } from "node:crypto";
import { readFileSync } from "node:fs";
import { createSecureContext, rootCertificates, type SecureContext } from "node:tls";
import type { ProtocolOptions } from "@postern/schema";
import { BoundedMap } from "../../bounded-map.ts";
import { fingerprintOf, type Certificate } from "../../certificates/certificate.ts";

const MAX_CONTEXTS = 1000;

export interface ClientTls {
  protocol: ProtocolOptions;
  /** Besides the public ones. */
  authorities: readonly Certificate[];
  /** What the gateway shows if it is asked for a certificate. */
  identity: Certificate | undefined;
  renegotiates: boolean;
}

/** Naming any authority makes Node forget its own, and those that the operator has added to them. */
function publicAuthorities(): string[] {
  try {
    return [...rootCertificates, readFileSync(process.env.NODE_EXTRA_CA_CERTS ?? "", "utf8")];
  } catch {
    return [...rootCertificates];
  }
}

/** The same text for settings that act the same. */
export function signatureOf({ protocol, authorities, identity, renegotiates }: ClientTls): string {
  const contents = [authorities, identity ? [identity] : []].map((list) =>
    list.map((certificate) => [
      fingerprintOf(certificate),
      ...certificate.chain.map(({ fingerprint256 }) => fingerprint256),
    ]),
  );
  return JSON.stringify([protocol, contents, renegotiates]);
}

// Reading the public authorities takes tens of milliseconds, so a context is made once.
const contexts = new BoundedMap<string, SecureContext>(MAX_CONTEXTS);

export function secureContextOf(settings: ClientTls): SecureContext {
  const { protocol, authorities, identity, renegotiates } = settings;
  const signature = signatureOf(settings);
  const context =
    contexts.get(signature) ??
    createSecureContext({
      ...protocol,
      ...(authorities.length > 0 && {
        ca: [...publicAuthorities(), ...authorities.flatMap(({ chain }) => chain.map(String))],
        allowPartialTrustChain: true,
      }),
      cert: identity?.chain.join(""),
      key: identity?.privateKey?.export({ type: "pkcs8", format: "pem" }),
      secureOptions: renegotiates ? 0 : constants.SSL_OP_NO_RENEGOTIATION,
    });
  contexts.set(signature, context);
  return context;
}
