import type { RequestListener } from "node:http";
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { buildControlApi } from "./control/app.ts";
import { serveHostRoot } from "./features/protected-resource/host-root.ts";
import { answerHealth } from "./health.ts";
import { createHttp2Door } from "./http/http2.ts";
import { createHttpServer } from "./http/server.ts";
import { NOT_FOUND } from "./pipeline/refusal.ts";
import { refuseRequest } from "./pipeline/render-refusal.ts";
import type { Runtime } from "./runtime.ts";
import { drainSeconds } from "./settings.ts";
import { Handshakes } from "./tls/handshakes.ts";
import { termsFor } from "./tls/terms.ts";

const DEFAULT_READ_SECONDS = 120;
// Longer than the idle timeouts of common load balancers, so that they, and not we, close a connection.
const KEEP_ALIVE_MS = 75_000;
// The one route under a listen path that takes the Control API's secret.
const AUTHORIZE_CLIENT = /\/tyk\/oauth\/authorize-client\/?$/;
const FIRST_BYTE_MS = 250;
const HOST_ROOT = /^\/(\.well-known|__tyk-as)\//;

export interface Listener {
  accept: (socket: Socket) => void;
  /** Resolves when running requests have ended or their time is up. */
  drain(): Promise<void>;
}

/** Health checks, the Control API where it is served, and everything else to the data plane. */
async function createDispatch(runtime: Runtime, isStopping: () => boolean): Promise<RequestListener> {
  const { control, entrance } = runtime.services;
  const controlApi = await buildControlApi(runtime);
  return (request, response) => {
    if (isStopping()) response.shouldKeepAlive = false;
    const target = request.url ?? "/";
    // A client that takes the gateway for a forward proxy sends a whole URL.
    const url = target.startsWith("/") ? target : `/${target.replace(/^https?:\/\/[^/?]*\/?/i, "")}`;
    const cut = url.indexOf("?");
    const path = cut < 0 ? url : url.slice(0, cut);
    const query = cut < 0 ? "" : url.slice(cut + 1);
    if (path.startsWith("/tyk/")) {
      if (control.isHere(request)) controlApi.routing(request, response);
      // Never to an API, whose upstream would get the secret of a script that has the wrong address.
      else refuseRequest(response, NOT_FOUND);
    } else if (path === "/hello" || path === "/ready") answerHealth(path, response, runtime, isStopping());
    else if (!(HOST_ROOT.test(path) && serveHostRoot(request, response, path, query, runtime))) {
      if (control.doorOf(request) === "control" && !AUTHORIZE_CLIENT.test(path))
        refuseRequest(response, NOT_FOUND);
      else entrance.route(request, response, path, query);
    }
  };
}

/** Speaks TLS, HTTP/1.1 and HTTP/2 on the connections that the primary hands over. */
export async function createListener(runtime: Runtime): Promise<Listener> {
  const { config, streams, control } = runtime.services;
  const { read_timeout, use_ssl } = config.http_server_options;
  const timeouts = {
    requestTimeout: Math.ceil((read_timeout || DEFAULT_READ_SECONDS) * 1000),
    keepAliveTimeout: KEEP_ALIVE_MS,
  };
  let isStopping = false;
  const dispatch = await createDispatch(runtime, () => isStopping);
  const server = createHttpServer({ ...timeouts, connectionsCheckingInterval: 1000 }, dispatch);
  const http2 = createHttp2Door(timeouts, dispatch);
  // The primary has the port. This starts the server's watch over slow and idle connections.
  server.emit("listening");
  const sockets = new Set<Socket>();

  function speakHttp(socket: Socket): void {
    socket.allowHalfOpen = true;
    server.emit("connection", socket);
  }

  const handshakes = new Handshakes(runtime.services, (socket) => {
    if (socket.alpnProtocol === "h2") http2.accept(socket);
    else speakHttp(socket);
    watch(socket);
  });

  function watch(socket: Socket): void {
    sockets.add(socket.once("close", () => sockets.delete(socket)));
  }

  function accept(socket: Socket): void {
    const door = control.enter(socket);
    watch(socket);
    if (door === "private") Object.defineProperty(socket, "remoteAddress", { value: "127.0.0.1" });
    if (use_ssl && door !== "private") void handshakes.begin(socket, (name) => termsFor(name, door, runtime));
    else speakHttp(socket);
  }

  async function drain(): Promise<void> {
    isStopping = true;
    const startedAt = performance.now();
    do {
      streams.endListeners();
      server.closeIdleConnections();
      http2.close();
      await sleep(25);
      const elapsed = performance.now() - startedAt;
      for (const socket of sockets) {
        // Clients open connections ahead of need, and Node does not count one that never spoke as idle.
        if (elapsed >= (socket.bytesRead === 0 ? FIRST_BYTE_MS : drainSeconds(config) * 1000))
          socket.destroy();
      }
    } while (sockets.size > 0);
  }

  return { accept, drain };
}
