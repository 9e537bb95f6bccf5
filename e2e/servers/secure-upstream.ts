import { once } from "node:events";
import {
  createSecureServer,
  type Http2ServerRequest,
  type Http2ServerResponse,
  type SecureServerOptions,
} from "node:http2";
import type { AddressInfo, Socket } from "node:net";
import { text } from "node:stream/consumers";
import type { TLSSocket } from "node:tls";

export interface SecureUpstream {
  url: string;
  port: number;
  /** How many requests have arrived. */
  requests(): number;
  close(): Promise<void>;
}

/** Answers with what it saw of the request and of its handshake. */
export async function describeRequest(
  request: Http2ServerRequest,
  response: Http2ServerResponse,
): Promise<void> {
  const socket = request.socket as TLSSocket;
  const seen = {
    client: socket.getPeerCertificate().subject?.CN,
    protocol: socket.getProtocol(),
    cipher: socket.getCipher().standardName,
    http: request.httpVersion,
    headers: request.headers,
    body: await text(request),
  };
  response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(seen));
}

/** An HTTPS server on loopback that speaks HTTP/1.1 and HTTP/2. */
export async function startSecureUpstream(
  options: SecureServerOptions,
  handler: (request: Http2ServerRequest, response: Http2ServerResponse) => unknown = describeRequest,
): Promise<SecureUpstream> {
  const sockets = new Set<Socket>();
  let requests = 0;
  const server = createSecureServer({ allowHTTP1: true, ...options }, (request, response) => {
    requests++;
    Promise.resolve(handler(request, response)).catch(() => response.destroy());
  });
  server.on("connection", (socket: Socket) => sockets.add(socket));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address() as AddressInfo;
  return {
    url: `https://127.0.0.1:${port}`,
    port,
    requests: () => requests,
    async close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
