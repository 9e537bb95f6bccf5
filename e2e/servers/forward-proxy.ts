import { once } from "node:events";
import { createServer, request as send, type RequestListener } from "node:http";
import { createServer as createSecureServer, type ServerOptions } from "node:https";
import { connect, type AddressInfo, type Socket } from "node:net";

export interface ForwardProxy {
  url: string;
  /** The method and target of each request that it passed on. */
  seen: string[];
  close(): Promise<void>;
}

/** A forward proxy that takes every host name for loopback, and lets in only `user:password`. */
export async function startForwardProxy(credentials: string, tls?: ServerOptions): Promise<ForwardProxy> {
  const expected = `Basic ${Buffer.from(credentials).toString("base64")}`;
  const seen: string[] = [];
  const sockets = new Set<Socket>();
  const passOn: RequestListener = (request, response) => {
    const { "proxy-authorization": given, ...headers } = request.headers;
    if (given !== expected) return void response.writeHead(407).end();
    const { port, pathname, search } = new URL(request.url ?? "");
    seen.push(`${request.method} ${request.url}`);
    const options = {
      host: "127.0.0.1",
      port,
      path: pathname + search,
      method: request.method,
      headers,
      agent: false,
    };
    request.pipe(
      send(options, (answer) => answer.pipe(response.writeHead(answer.statusCode ?? 502, answer.headers))),
    );
  };
  const server = tls ? createSecureServer(tls, passOn) : createServer(passOn);
  server.on("connect", ({ url = "", headers }, client: Socket) => {
    sockets.add(client.on("error", () => {}));
    if (headers["proxy-authorization"] !== expected) return void client.end("HTTP/1.1 407 No\r\n\r\n");
    seen.push(`CONNECT ${url}`);
    const upstream = connect(Number(url.split(":")[1]), "127.0.0.1", () => {
      client.write("HTTP/1.1 200 OK\r\n\r\n");
      client.pipe(upstream).pipe(client);
    });
    sockets.add(upstream.on("error", () => client.destroy()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `${tls ? "https" : "http"}://127.0.0.1:${(server.address() as AddressInfo).port}`,
    seen,
    async close() {
      for (const socket of sockets) socket.destroy();
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}
