import { monitorEventLoopDelay, performance } from "node:perf_hooks";
import { getHeapStatistics } from "node:v8";
import { encodeVitals, VITALS_INTERVAL_MS, VITALS_LOG, type Vitals } from "@postern/schema";
import type { Runtime } from "../runtime.ts";
import { configSamples } from "./metrics/config-metrics.ts";
import { watchProcess, type ProcessFigures } from "./metrics/process-metrics.ts";
import type { Samples } from "./metrics/samples.ts";
import { observerOf } from "./observer.ts";

const MAX_LOG_BYTES = 2 * 1024 * 1024;
const TICK_MS = 20;

export interface WorkerVitals {
  samples(): Samples;
  stop(): Promise<void>;
}

/** Watches the worker itself, for the metrics and, by way of the store, for the dashboard. */
export function startVitals(runtime: Runtime, worker: number): WorkerVitals {
  const { services, store, apis, policies } = runtime;
  const { losses } = observerOf(services);
  const processSamples = services.config.opentelemetry.metrics.runtime_metrics
    ? watchProcess(worker)
    : undefined;
  const { hostname } = runtime.report().node;
  const delays = monitorEventLoopDelay({ resolution: TICK_MS });
  delays.enable();
  let busyness = performance.eventLoopUtilization();
  let loop = { eventLoopDelayMs: 0, eventLoopUtilization: 0 };
  let writing: Promise<void> | undefined;

  function closeInterval(): void {
    loop = {
      // What is measured is the time between two ticks.
      eventLoopDelayMs: Math.max(0, delays.percentile(99) / 1e6 - TICK_MS),
      eventLoopUtilization: performance.eventLoopUtilization(busyness).utilization,
    };
    delays.reset();
    busyness = performance.eventLoopUtilization();
  }

  function figures(): ProcessFigures {
    const { used_heap_size, heap_size_limit } = getHeapStatistics();
    return {
      ...loop,
      memoryBytes: process.memoryUsage.rss(),
      heapUsedBytes: used_heap_size,
      heapLimitBytes: heap_size_limit,
    };
  }

  async function write(): Promise<void> {
    const { memoryBytes, heapUsedBytes, heapLimitBytes, eventLoopDelayMs } = figures();
    const vitals: Vitals = {
      memoryBytes,
      heapUsedBytes,
      heapLimitBytes,
      eventLoopDelayMs,
      ...losses,
      time: Date.now(),
      node: `${hostname}:${services.config.listen_port}`,
      worker,
      pid: process.pid,
      openStreams: services.streams.size,
      apisLoaded: apis.status.apisLoaded,
      policiesLoaded: policies.all().length,
    };
    try {
      await store.logs.append(VITALS_LOG, encodeVitals(vitals), MAX_LOG_BYTES);
      losses.dropped -= vitals.dropped;
      losses.droppedSince = losses.dropped > 0 ? vitals.time : 0;
    } catch {
      // The follower reports a store that is away, and the losses go with the next entry.
    }
  }

  function beat(): Promise<void> {
    return (writing ??= write().finally(() => (writing = undefined)));
  }

  void beat();
  const timer = setInterval(() => {
    closeInterval();
    void beat();
  }, VITALS_INTERVAL_MS).unref();

  return {
    samples: () => [
      ...configSamples(services, apis.status.apisLoaded, policies.all().length),
      ...(processSamples?.(figures()) ?? []),
    ],
    async stop() {
      clearInterval(timer);
      await writing;
      await beat();
    },
  };
}
