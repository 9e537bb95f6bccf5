import { constants, PerformanceObserver, type NodeGCPerformanceDetail } from "node:perf_hooks";
import type { Vitals } from "@postern/schema";
import type { Family, Samples } from "./samples.ts";
import { SeriesTable } from "./series-table.ts";

export type ProcessFigures = Pick<
  Vitals,
  "memoryBytes" | "heapUsedBytes" | "heapLimitBytes" | "eventLoopDelayMs"
> & {
  eventLoopUtilization: number;
};

const GC_TYPES: Record<number, string> = {
  [constants.NODE_PERFORMANCE_GC_MAJOR]: "major",
  [constants.NODE_PERFORMANCE_GC_MINOR]: "minor",
  [constants.NODE_PERFORMANCE_GC_INCREMENTAL]: "incremental",
  [constants.NODE_PERFORMANCE_GC_WEAKCB]: "weakcb",
};

const PER_WORKER = { labels: ["worker"], namesService: true };

/** Node's counterparts of Go's runtime metrics, under OpenTelemetry's names for them. */
export function watchProcess(worker: number): (figures: ProcessFigures) => Samples {
  const collections = new SeriesTable({
    ...PER_WORKER,
    name: "v8js.gc.duration",
    type: "histogram",
    unit: "s",
    description: "Pauses for garbage collection.",
    labels: ["worker", "v8js.gc.type"],
    bounds: [0.001, 0.01, 0.1, 1, 10],
  });
  const cpu = new SeriesTable({
    ...PER_WORKER,
    name: "process.cpu.time",
    type: "counter",
    unit: "s",
    description: "Processor time that a worker has used.",
  });
  new PerformanceObserver((list) => {
    for (const entry of list.getEntries()) {
      const { kind } = (entry as unknown as { detail: NodeGCPerformanceDetail }).detail;
      collections.record([worker, GC_TYPES[kind] ?? "other"], entry.duration / 1000);
    }
  }).observe({ type: "gc" });
  let reportedMicroseconds = 0;

  const gauge = (name: string, unit: string, description: string, figure: number): Family => ({
    descriptor: { ...PER_WORKER, name, type: "gauge", unit, description },
    points: [{ labels: [worker], figures: [figure] }],
  });

  return ({ memoryBytes, heapUsedBytes, heapLimitBytes, eventLoopDelayMs, eventLoopUtilization }) => {
    const { user, system } = process.cpuUsage();
    cpu.record([worker], (user + system - reportedMicroseconds) / 1e6);
    reportedMicroseconds = user + system;
    return [
      collections.drain(),
      cpu.drain(),
      gauge("process.memory.usage", "By", "A worker's resident memory.", memoryBytes),
      gauge("v8js.memory.heap.used", "By", "The part of its heap that is in use.", heapUsedBytes),
      gauge("v8js.memory.heap.limit", "By", "The size at which its heap is full.", heapLimitBytes),
      gauge(
        "nodejs.eventloop.delay.p99",
        "s",
        "How late its timers ran, over 10 seconds.",
        eventLoopDelayMs / 1000,
      ),
      gauge(
        "nodejs.eventloop.utilization",
        "{share}",
        "The share of those 10 seconds in which it was busy.",
        eventLoopUtilization,
      ),
    ];
  };
}
