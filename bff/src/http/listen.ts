import type { Socket } from "node:net";
import { listenFailure } from "@postern/schema";
import type { FastifyInstance } from "fastify";

const DRAIN_MS = 5000;
const SWEEP_MS = 25;

/** Opens the port, and returns what closes it once the running requests have been answered. */
export async function listen(
  app: FastifyInstance,
  { host, port }: { host: string; port: number },
): Promise<() => Promise<void>> {
  const sockets = new Set<Socket>();
  // Over TLS a spare connection has read its handshake, and only the socket inside it has read nothing.
  for (const event of ["connection", "secureConnection"]) {
    app.server.on(event, (socket: Socket) => {
      sockets.add(socket.once("close", () => sockets.delete(socket)));
    });
  }
  await app.ready();
  await app.listen({ host, port }).catch((cause: Error) => {
    throw new Error(listenFailure(cause, host, port, "POSTERN_PORT"), { cause });
  });
  return async () => {
    const deadline = performance.now() + DRAIN_MS;
    const sweeper = setInterval(() => {
      app.server.closeIdleConnections();
      // Node does not count a connection as idle before its first request, and browsers open such spares.
      for (const socket of sockets)
        if (socket.bytesRead === 0 || performance.now() > deadline) socket.destroy();
    }, SWEEP_MS);
    await app.close();
    clearInterval(sweeper);
  };
}
