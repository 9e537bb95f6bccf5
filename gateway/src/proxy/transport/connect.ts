import type { X509Certificate } from "node:crypto";
import { once } from "node:events";
import { connect, isIP, type LookupFunction, type Socket } from "node:net";
import { connect as connectTls, type TLSSocket } from "node:tls";
import type { buildConnector } from "undici";
import { secureContextOf, type ClientTls } from "./secure-context.ts";
import { verifyServer, type Trust } from "./trust.ts";

export const CONNECT_TIMEOUT_MS = 10_000;
const KEEP_ALIVE_MS = 60_000;

export type TlsSettings = ClientTls & Trust;

export function failure(code: string, message = code): Error {
  return Object.assign(new Error(message), { code });
}

export function bareHost({ hostname }: URL): string {
  return hostname.replace(/^\[|\]$/g, "");
}

export function portOf({ port, protocol }: URL): string {
  return port || (protocol === "https:" ? "443" : "80");
}

async function ready<T extends Socket>(socket: T, event: string): Promise<T> {
  const timer = setTimeout(() => socket.destroy(failure("UND_ERR_CONNECT_TIMEOUT")), CONNECT_TIMEOUT_MS);
  // Node leaves a socket open after a TLS alert, and the plain close that follows would hide the cause.
  socket.on("error", () => socket.destroy());
  try {
    await once(socket, event);
    return socket;
  } finally {
    clearTimeout(timer);
  }
}

export function dial(url: URL, lookup: LookupFunction | undefined): Promise<Socket> {
  const options = {
    noDelay: true,
    keepAlive: true,
    keepAliveInitialDelay: KEEP_ALIVE_MS,
    autoSelectFamily: true,
  };
  // undici's own size, which spares a large answer many small reads.
  const buffered = { highWaterMark: 64 * 1024 };
  return ready(
    connect({ host: bareHost(url), port: Number(portOf(url)), lookup, ...options, ...buffered }),
    "connect",
  );
}

/** No session is resumed: the chain that pins are checked against would be missing from it. */
export async function secure(
  plain: Socket,
  url: URL,
  settings: TlsSettings,
  protocols: string[],
): Promise<{ socket: TLSSocket; leaf: X509Certificate | undefined }> {
  const host = bareHost(url).replace(/\.$/, "");
  let socket: TLSSocket | undefined;
  try {
    socket = connectTls({
      socket: plain,
      servername: isIP(host) ? undefined : host,
      secureContext: secureContextOf(settings),
      ALPNProtocols: protocols,
      // `verifyServer` decides, before a byte of a request is written.
      rejectUnauthorized: false,
      checkServerIdentity: () => undefined,
    });
    await ready(socket, "secureConnect");
    return { socket, leaf: verifyServer(socket, host, settings) };
  } catch (error) {
    (socket ?? plain).destroy();
    throw (error as NodeJS.ErrnoException).code === "ECONNRESET" ? failure("HANDSHAKE_CUT") : error;
  }
}

export function connectorOf(open: () => Promise<Socket>): buildConnector.connector {
  return (_options, done) => {
    open().then(
      (socket) => done(null, socket),
      (error: Error) => done(error, null),
    );
  };
}
