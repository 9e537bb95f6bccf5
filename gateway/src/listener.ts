import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { buildControlApi } from "./control/app.ts";
import { serveHostRoot } from "./features/protected-resource/host-root.ts";
import { answerHealth } from "./health.ts";
import { createHttpServer } from "./http/server.ts";
import type { Runtime } from "./runtime.ts";
import { drainSeconds } from "./settings.ts";

const DEFAULT_READ_SECONDS = 120;
// Longer than the idle timeouts of common load balancers, so that they, and not we, close a connection.
const KEEP_ALIVE_MS = 75_000;
const FIRST_BYTE_MS = 250;
const HOST_ROOT = /^\/(\.well-known|__tyk-as)\//;

export interface Listener {
  accept: (socket: Socket) => void;
  /** Resolves when running requests have ended or their time is up. */
  drain(): Promise<void>;
}

/** The gateway's one port: health checks, the Control API, and everything else to the data plane. */
export async function createListener(runtime: Runtime): Promise<Listener> {
  const { config, streams, entrance } = runtime.services;
  const control = await buildControlApi(runtime);
  const requestTimeout = Math.ceil((config.http_server_options.read_timeout || DEFAULT_READ_SECONDS) * 1000);
  const options = {
    requestTimeout,
    keepAliveTimeout: KEEP_ALIVE_MS,
    connectionsCheckingInterval: 1000,
  };
  let isStopping = false;

  const server = createHttpServer(options, (request, response) => {
    if (isStopping) response.shouldKeepAlive = false;
    const target = request.url ?? "/";
    // A client that takes the gateway for a forward proxy sends a whole URL.
    const url = target.startsWith("/") ? target : `/${target.replace(/^https?:\/\/[^/?]*\/?/i, "")}`;
    const cut = url.indexOf("?");
    const path = cut < 0 ? url : url.slice(0, cut);
    const query = cut < 0 ? "" : url.slice(cut + 1);
    if (path.startsWith("/tyk/")) control.routing(request, response);
    else if (path === "/hello" || path === "/ready") answerHealth(path, response, runtime, isStopping);
    else if (!(HOST_ROOT.test(path) && serveHostRoot(request, response, path, query, runtime)))
      entrance.route(request, response, path, query);
  });

  // The primary has the port. This starts the server's watch over slow and idle connections.
  server.emit("listening");
  const sockets = new Set<Socket>();

  function accept(socket: Socket): void {
    socket.allowHalfOpen = true;
    sockets.add(socket.once("close", () => sockets.delete(socket)));
    server.emit("connection", socket);
  }

  async function drain(): Promise<void> {
    isStopping = true;
    const startedAt = performance.now();
    do {
      streams.endListeners();
      server.closeIdleConnections();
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
