import type { CertificateFacts } from "@postern/schema";

/**
 * What a field can use. `certificate` is anything but a bare public key,
 * `pair` has its private key, and `rsa` may be a bare public key.
 */
export type Need = "any" | "certificate" | "pair" | "rsa" | "rsa-pair";

/** Why the certificate cannot serve, or undefined if it can. */
export function unfitFor(need: Need, { kind, key, hasPrivateKey }: CertificateFacts): string | undefined {
  if (need.startsWith("rsa") && !key.startsWith("RSA ")) return "This needs an RSA key.";
  if (need.endsWith("pair") && !hasPrivateKey) return "This needs the certificate with its private key.";
  if (need === "certificate" && kind === "public-key")
    return "This needs a certificate, not a bare public key.";
  return undefined;
}
