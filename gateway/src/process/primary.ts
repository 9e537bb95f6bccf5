import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type Server } from "node:net";
import type { Logger } from "pino";
import { controlPortOf, drainSeconds, type GatewaySettings } from "../settings.ts";
import { ConnectionQueue } from "./connections.ts";
import { listen } from "./listen.ts";
import { nodeMetrics } from "./node-metrics.ts";
import { WorkerSlot } from "./worker-slot.ts";

export { drainSeconds, type GatewaySettings };

// After draining, a worker still writes its last records and returns its leases.
const CLEAN_UP_MS = 5000;

export interface RunningGateway {
  stop(): Promise<void>;
}

/** Starts the workers from `workerFile`, which calls `runWorker`. The primary only accepts connections for them. */
export async function startGateway(
  settings: GatewaySettings,
  workerFile: string,
  log: Logger,
): Promise<RunningGateway> {
  const connections = new ConnectionQueue();
  const { config, controlSocket } = settings;
  const controlPort = controlPortOf(config);
  const doors: Server[] = [];
  function door(): Server {
    const server = createServer({ pauseOnConnect: true, noDelay: true }, (socket) => connections.add(socket));
    server.once("listening", () =>
      server.on("error", (error) => log.error(`A connection could not be accepted: ${error.message}`)),
    );
    doors.push(server);
    return server;
  }
  const node = { nodeId: randomBytes(6).toString("hex"), nodeStartedAt: Date.now() };
  const slots = Array.from(
    { length: settings.workers },
    (_, slot) => new WorkerSlot({ workerFile, settings, identity: { ...node, slot }, connections, log }),
  );
  const metrics = nodeMetrics(slots, settings, node, log);

  async function stop(): Promise<void> {
    for (const server of doors) server.close();
    const graceMs = drainSeconds(config) * 1000 + CLEAN_UP_MS;
    await Promise.all(slots.map((slot) => slot.stop(graceMs)));
    await metrics.stop();
  }

  try {
    await listen(door(), config.listen_address, config.listen_port, "TYK_GW_LISTENPORT");
    if (controlPort) await listen(door(), config.listen_address, controlPort, "TYK_GW_CONTROLAPIPORT");
    if (controlSocket) await once(door().listen(controlSocket), "listening");
    await metrics.start();
    const failure = (await Promise.allSettled(slots.map((slot) => slot.start()))).find(
      (result) => result.status === "rejected",
    );
    if (failure) throw failure.reason;
  } catch (error) {
    await stop();
    throw error;
  }
  return { stop };
}
