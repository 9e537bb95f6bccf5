import { createServer } from "node:http";
import type { Logger } from "pino";
import { exposition, sumSamples } from "../observe/exposition.ts";
import type { GatewaySettings } from "../settings.ts";
import { listen } from "./listen.ts";
import type { WorkerSlot } from "./worker-slot.ts";

export interface NodeMetrics {
  start(): Promise<void>;
  /** Call it after the workers have stopped, when their last counts are in. */
  stop(): Promise<void>;
}

export function nodeMetrics(
  slots: readonly WorkerSlot[],
  settings: GatewaySettings,
  _node: { nodeId: string; nodeStartedAt: number },
  _log: Logger,
): NodeMetrics {
  const server = createServer((request, response) => {
    if (request.url?.split("?")[0] !== "/metrics") return void response.writeHead(404).end("Not Found");
    void Promise.all(slots.map((slot) => slot.samples())).then((samples) =>
      response
        .writeHead(200, { "content-type": "text/plain; version=0.0.4; charset=utf-8" })
        .end(exposition(sumSamples(samples))),
    );
  });
  return {
    start: () => listen(server, settings.config.listen_address, settings.metricsPort, "POSTERN_METRICS_PORT"),
    stop: async () => server.close().closeAllConnections(),
  };
}
