import { X509Certificate } from "node:crypto";
import type { DetailedPeerCertificate, TLSSocket } from "node:tls";

const MAX_CHAIN_LENGTH = 10;

/** Unix milliseconds. */
export function notBefore(certificate: X509Certificate): number {
  return Date.parse(certificate.validFrom);
}

export function notAfter(certificate: X509Certificate): number {
  return Date.parse(certificate.validTo);
}

/** Its common name, or failing that whatever names it. */
export function nameOf({ subject = "", subjectAltName = "" }: Partial<X509Certificate>): string {
  return /^CN=(.*)$/m.exec(subject)?.[1] ?? (subject.replaceAll("\n", ", ") || subjectAltName);
}

export function isIssuedBy(certificate: X509Certificate, issuer: X509Certificate): boolean {
  return issuer.ca && certificate.checkIssued(issuer) && certificate.verify(issuer.publicKey);
}

/** What the other side presented, leaf first, as far as each is really signed by the next. */
export function peerChain(socket: TLSSocket): X509Certificate[] {
  const chain: X509Certificate[] = [];
  let sent = socket.getPeerCertificate(true) as Partial<DetailedPeerCertificate> | null | undefined;
  while (sent?.raw && chain.length < MAX_CHAIN_LENGTH) {
    const certificate = new X509Certificate(sent.raw);
    const last = chain.at(-1);
    if (last && !isIssuedBy(last, certificate)) break;
    chain.push(certificate);
    sent = sent.issuerCertificate === sent ? undefined : sent.issuerCertificate;
  }
  return chain;
}
