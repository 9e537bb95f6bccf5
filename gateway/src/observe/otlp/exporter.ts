import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { resourceFromAttributes, type Resource } from "@opentelemetry/resources";
import { collectorSettings, type GatewayConfig } from "@postern/schema";
import type { Logger } from "pino";
import { addressOf, ExportFailure, type Signal } from "./collector.ts";

const REPORT_INTERVAL_MS = 60_000;

export interface RetryPolicy {
  firstPauseMs: number;
  maxPauseMs: number;
  /** No try starts later than this after the first. */
  maxElapsedMs: number;
}

export interface Exporter {
  resource: Resource;
  scope: { name: string; version: string };
  /** The collector's answer, or nothing if the export was given up. It never rejects. */
  send(body: Uint8Array, retry: RetryPolicy): Promise<Uint8Array | undefined>;
  /** From now on each export gets one try, and one that is waiting for its next is given up. */
  hurry(): void;
  close(): void;
}

export interface ExporterOptions {
  config: GatewayConfig;
  version: string;
  nodeId: string;
  log: Logger;
}

export async function openExporter(
  signal: Signal,
  { config, version, nodeId, log }: ExporterOptions,
): Promise<Exporter> {
  const settings = collectorSettings(config, signal);
  const address = addressOf(settings, signal);
  const { openCollector } = await (settings.exporter === "http"
    ? import("./http-collector.ts")
    : import("./grpc-collector.ts"));
  const collector = openCollector(address);
  const hurried = new AbortController();
  let reportedAt = Number.NEGATIVE_INFINITY;

  function report(error: unknown): void {
    if (performance.now() - reportedAt < REPORT_INTERVAL_MS) return;
    reportedAt = performance.now();
    log.warn(
      `The collector at ${address.url.host} did not take ${signal}: ${(error as Error).message.slice(0, 300)}`,
    );
  }

  async function send(
    body: Uint8Array,
    { firstPauseMs, maxPauseMs, maxElapsedMs }: RetryPolicy,
  ): Promise<Uint8Array | undefined> {
    const deadline = performance.now() + maxElapsedMs;
    for (let pauseMs = Math.min(firstPauseMs, maxPauseMs); ; pauseMs = Math.min(2 * pauseMs, maxPauseMs)) {
      try {
        return await collector.send(body);
      } catch (error) {
        report(error);
        if (!(error instanceof ExportFailure && error.isPassing) || performance.now() + pauseMs > deadline)
          return undefined;
      }
      if (!(await sleep(pauseMs, true, { signal: hurried.signal }).catch(() => false))) return undefined;
    }
  }

  const { node_is_segmented, tags } = config.db_app_conf_options;
  return {
    resource: resourceFromAttributes({
      "service.name": settings.resource_name,
      "service.version": version,
      "service.instance.id": nodeId,
      "host.name": hostname(),
      "tyk.gw.id": nodeId,
      ...(node_is_segmented && { "tyk.gw.tags": tags }),
    }),
    scope: { name: "postern", version },
    send,
    hurry: () => hurried.abort(),
    close: () => collector.close(),
  };
}
