import { hash, type X509Certificate } from "node:crypto";
import type { IncomingMessage } from "node:http";
import type { TLSSocket } from "node:tls";
import type { Exchange } from "../pipeline/exchange.ts";
import { notAfter, notBefore, peerChain } from "./x509.ts";

/** The handshake has proved that the client holds its private key, and nothing else about it. */
export interface ClientCertificate {
  leaf: X509Certificate;
  /** Leaf first. */
  chain: X509Certificate[];
  /** SHA-256 in hex, as at the end of an id. */
  fingerprint: string;
  /** Unix milliseconds. */
  notBefore: number;
  notAfter: number;
}

/** What is known of a client's connection. It never changes, as the gateway does not renegotiate. */
export interface Connection {
  isSecure: boolean;
  certificate: ClientCertificate | undefined;
}

const PLAIN: Connection = { isSecure: false, certificate: undefined };
const CONNECTION = Symbol("connection");

// On the socket itself, because an HTTP/2 request sees it only through a proxy object.
type Marked = { [CONNECTION]?: Connection };

/** Called once for a socket, when its handshake is done. */
export function noteHandshake(socket: TLSSocket): ClientCertificate | undefined {
  const chain = peerChain(socket);
  const [leaf] = chain;
  const certificate = leaf && {
    leaf,
    chain,
    fingerprint: hash("sha256", leaf.raw),
    notBefore: notBefore(leaf),
    notAfter: notAfter(leaf),
  };
  (socket as Marked)[CONNECTION] = { isSecure: true, certificate };
  return certificate;
}

/** An HTTP/2 request outlives its hold on the socket, so it keeps the mark itself. */
export function shareConnection(socket: object, request: object): void {
  (request as Marked)[CONNECTION] = (socket as Marked)[CONNECTION];
}

export function connectionOfRequest(request: IncomingMessage): Connection {
  return (request as Marked)[CONNECTION] ?? (request.socket as Marked | null)?.[CONNECTION] ?? PLAIN;
}

/** A loop, or an item of a batch, has the connection of the request that began it. */
export function connectionOf(exchange: Exchange): Connection {
  return exchange.loop ? connectionOf(exchange.loop.from) : connectionOfRequest(exchange.request);
}

export function clientCertificateOf(exchange: Exchange): ClientCertificate | undefined {
  return connectionOf(exchange).certificate;
}
