import { createServer } from "node:http";
import { pipeline } from "node:stream/promises";
import { collectorSettings } from "@postern/schema";
import type { Logger } from "pino";
import { exposition } from "../observe/exposition.ts";
import { NodeTotals } from "../observe/metrics/node-totals.ts";
import type { Family } from "../observe/metrics/samples.ts";
import { counter } from "../observe/metrics/series-table.ts";
import type { GatewaySettings, WorkerIdentity } from "../settings.ts";
import { listen } from "./listen.ts";
import type { WorkerSlot } from "./worker-slot.ts";

const STALLED_MS = 60_000;

export interface NodeMetrics {
  start(): Promise<void>;
  /** Call it after the workers have stopped, when their last counts are in. */
  stop(): Promise<void>;
}

/** Adds the workers' metrics up, serves them at `/metrics`, and pushes them by OTLP if that is on. */
export function nodeMetrics(
  slots: readonly WorkerSlot[],
  { config, version, metricsPort }: GatewaySettings,
  { nodeId, nodeStartedAt }: Omit<WorkerIdentity, "slot">,
  log: Logger,
): NodeMetrics {
  const totals = new NodeTotals();
  const failures = counter(
    "postern.metric_pushes.failed",
    "Pushes of metrics that the collector did not take.",
  );
  const serviceName = collectorSettings(config, "metrics").resource_name;
  let collecting: Promise<Family[]> | undefined;
  let stopPushing: (() => Promise<void>) | undefined;
  for (const [index, slot] of slots.entries()) slot.onSamples = (samples) => totals.take(index, samples);

  async function gather(): Promise<Family[]> {
    await Promise.all(slots.map((slot) => slot.sample()));
    // The primary's own counts take a place after the workers'.
    totals.take(slots.length, [failures.drain()]);
    return totals.families();
  }

  /** Those who ask at the same time share one round of questions to the workers. */
  const collect = (): Promise<Family[]> => (collecting ??= gather().finally(() => (collecting = undefined)));

  const server = createServer((request, response) => {
    if (request.url?.split("?")[0] !== "/metrics") return void response.writeHead(404).end("Not Found");
    response.setHeader("content-type", "text/plain; version=0.0.4; charset=utf-8");
    collect()
      .then((families) => pipeline(exposition(families, serviceName), response))
      .catch(() => response.destroy());
  });

  // A reader that stalls would keep its copy of every series.
  server.setTimeout(STALLED_MS);

  return {
    async start() {
      await listen(server, config.listen_address, metricsPort, "POSTERN_METRICS_PORT");
      if (!config.opentelemetry.metrics.enabled) return;
      const { pushMetrics } = await import("../observe/otlp/push-metrics.ts");
      stopPushing = await pushMetrics({
        config,
        version,
        nodeId,
        log,
        startedAt: nodeStartedAt,
        collect,
        failures,
      });
    },
    async stop() {
      server.close().closeAllConnections();
      await stopPushing?.();
    },
  };
}
