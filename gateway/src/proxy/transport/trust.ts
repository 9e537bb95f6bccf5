import type { KeyObject, X509Certificate } from "node:crypto";
import { checkServerIdentity, type TLSSocket } from "node:tls";
import { isSameKey } from "../../certificates/certificate.ts";
import { nameOf, notAfter, notBefore, peerChain } from "../../certificates/x509.ts";

export interface Trust {
  /** If present, these stand in for every authority. An empty list trusts nobody. */
  pins: readonly KeyObject[] | undefined;
  skipsVerification: boolean;
  checksCommonName: boolean;
}

/** The upstream's certificate is not one to trust. */
export class Untrusted extends Error {
  readonly code: string;
  readonly certificate: { subject: string; notAfter: number } | undefined;

  constructor(code: string, leaf: X509Certificate | undefined) {
    super(code);
    this.code = code;
    this.certificate = leaf && { subject: nameOf(leaf), notAfter: notAfter(leaf) };
  }
}

function nameFault(socket: TLSSocket, host: string, { checksCommonName }: Trust): string | undefined {
  const peer = socket.getPeerCertificate();
  if (!checksCommonName) return checkServerIdentity(host, peer) && "ERR_TLS_CERT_ALTNAME_INVALID";
  return String(peer.subject?.CN).toLowerCase() === host ? undefined : "COMMON_NAME_MISMATCH";
}

function dateFault(path: readonly X509Certificate[], now: number): string | undefined {
  if (path.some((certificate) => now > notAfter(certificate))) return "CERT_HAS_EXPIRED";
  return path.some((certificate) => now < notBefore(certificate)) ? "CERT_NOT_YET_VALID" : undefined;
}

/**
 * Anyone can send a pinned certificate along with their own, so a pin counts only as the leaf's key, or as one
 * that has signed the leaf's chain. The first names the server by itself; the second vouches for a name.
 */
function pinFault(
  socket: TLSSocket,
  host: string,
  chain: X509Certificate[],
  trust: Trust,
): string | undefined {
  const { pins = [], skipsVerification, checksCommonName } = trust;
  const isOwnKey = pins.some((pin) => isSameKey(chain[0]?.publicKey, pin));
  const signed = isOwnKey ? 0 : chain.findIndex((certificate) => pins.some((pin) => certificate.verify(pin)));
  if (signed < 0) return "PIN_MISMATCH";
  const needsName = checksCommonName || !(isOwnKey || skipsVerification);
  return (
    (skipsVerification ? undefined : dateFault(chain.slice(0, signed + 1), Date.now())) ??
    (needsName ? nameFault(socket, host, trust) : undefined)
  );
}

function authorityFault(socket: TLSSocket, [leaf, ...issuers]: X509Certificate[]): string | undefined {
  if (socket.authorized) return undefined;
  const code = String(socket.authorizationError);
  // It says where its issuer can be fetched, as a browser would do, so the server has left an intermediate out.
  return code.startsWith("UNABLE_TO_") && issuers.length === 0 && leaf?.infoAccess?.includes("CA Issuers")
    ? "INCOMPLETE_CHAIN"
    : code;
}

/** Returns the server's certificate, or throws `Untrusted`. OpenSSL has judged the chain, and nothing has judged the name. */
export function verifyServer(socket: TLSSocket, host: string, trust: Trust): X509Certificate | undefined {
  const chain = peerChain(socket);
  const [leaf] = chain;
  let fault: string | undefined;
  if (trust.pins) fault = pinFault(socket, host, chain, trust);
  else if (!trust.skipsVerification) fault = authorityFault(socket, chain) ?? nameFault(socket, host, trust);
  else if (trust.checksCommonName) fault = nameFault(socket, host, trust);
  if (fault) throw new Untrusted(fault, leaf);
  return leaf;
}
