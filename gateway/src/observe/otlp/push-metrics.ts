import { setTimeout as sleep } from "node:timers/promises";
import { ValueType, type HrTime } from "@opentelemetry/api";
import { millisToHrTime } from "@opentelemetry/core";
import { ProtobufMetricsSerializer } from "@opentelemetry/otlp-transformer";
import {
  AggregationTemporality,
  DataPointType,
  type DataPoint,
  type MetricData,
} from "@opentelemetry/sdk-metrics";
import type { Family, Point } from "../metrics/samples.ts";
import type { Counter } from "../metrics/series-table.ts";
import { openExporter, type ExporterOptions } from "./exporter.ts";

// Collectors take 4 MiB in one gRPC message, unless told otherwise.
const MAX_POINTS = 1000;

interface Period {
  startTime: HrTime;
  endTime: HrTime;
  aggregationTemporality: AggregationTemporality;
}

function metricOf({ descriptor, points }: Family, { aggregationTemporality, ...times }: Period): MetricData {
  const { name, description, unit, type, bounds, labels: names } = descriptor;
  const valueType = type === "counter" && unit !== "s" ? ValueType.INT : ValueType.DOUBLE;
  const common = { descriptor: { name, description, unit, valueType }, aggregationTemporality };
  const pointsWith = <T>(valueOf: (figures: number[]) => T): DataPoint<T>[] =>
    points.map(({ labels, figures }) => ({
      ...times,
      attributes: labels
        ? Object.fromEntries(labels.map((value, index) => [names[index], String(value)]))
        : { "otel.metric.overflow": true },
      value: valueOf(figures),
    }));
  if (bounds) {
    const dataPoints = pointsWith((figures) => {
      const counts = figures.slice(0, -1);
      return {
        buckets: { boundaries: [...bounds], counts },
        sum: figures.at(-1),
        count: counts.reduce((a, b) => a + b),
      };
    });
    return { ...common, dataPointType: DataPointType.HISTOGRAM, dataPoints };
  }
  const dataPoints = pointsWith(([figure = 0]) => figure);
  return type === "gauge"
    ? { ...common, dataPointType: DataPointType.GAUGE, dataPoints }
    : { ...common, dataPointType: DataPointType.SUM, isMonotonic: true, dataPoints };
}

/** Groups that each fit one export. */
function* partsOf(families: readonly Family[]): Generator<Family[]> {
  let part: Family[] = [];
  let room = MAX_POINTS;
  for (const { descriptor, points } of families) {
    for (let start = 0; start < points.length; ) {
      const taken = points.slice(start, start + room);
      part.push({ descriptor, points: taken });
      start += taken.length;
      room -= taken.length;
      if (room > 0) continue;
      yield part;
      [part, room] = [[], MAX_POINTS];
    }
  }
  if (part.length > 0) yield part;
}

/** Remembers what the collector has taken, so that a push which fails loses nothing. */
class Deltas {
  readonly #sent = new Map<string, number[]>();

  of({ descriptor, points }: Family): Family {
    if (descriptor.type === "gauge") return { descriptor, points };
    const added = points.map(({ labels, figures }): Point => {
      const sent = this.#sent.get(descriptor.name + JSON.stringify(labels));
      return { labels, figures: figures.map((figure, index) => figure - (sent?.[index] ?? 0)) };
    });
    return { descriptor, points: added.filter(({ figures }) => figures.some(Boolean)) };
  }

  confirm({ descriptor, points }: Family): void {
    if (descriptor.type === "gauge") return;
    for (const { labels, figures } of points)
      this.#sent.set(descriptor.name + JSON.stringify(labels), figures);
  }
}

export interface PushOptions extends ExporterOptions {
  startedAt: number;
  collect(): Promise<Family[]>;
  failures: Counter;
}

/** Pushes a node's totals at every interval. Resolves with a function that pushes once more, and stops. */
export async function pushMetrics(options: PushOptions): Promise<() => Promise<void>> {
  const { export_interval, shutdown_timeout, temporality, retry } = options.config.opentelemetry.metrics;
  const exporter = await openExporter("metrics", options);
  const { resource, scope } = exporter;
  const policy = {
    firstPauseMs: retry.initial_interval || 5000,
    maxPauseMs: retry.max_interval || 30_000,
    maxElapsedMs: retry.enabled ? retry.max_elapsed_time || 60_000 : 0,
  };
  const deltas = temporality === "delta" ? new Deltas() : undefined;
  const aggregationTemporality = deltas ? AggregationTemporality.DELTA : AggregationTemporality.CUMULATIVE;
  let startTime = millisToHrTime(options.startedAt);
  let pushing: Promise<void> | undefined;

  async function push(): Promise<void> {
    const families = await options.collect();
    const period = { startTime, endTime: millisToHrTime(Date.now()), aggregationTemporality };
    for (const part of partsOf(families)) {
      const due = part
        .map((family) => deltas?.of(family) ?? family)
        .filter(({ points }) => points.length > 0);
      const metrics = due.map((family) => metricOf(family, period));
      const body =
        metrics.length > 0 &&
        ProtobufMetricsSerializer.serializeRequest({ resource, scopeMetrics: [{ scope, metrics }] });
      if (body && !(await exporter.send(body, policy))) return options.failures.count(1);
      for (const family of part) deltas?.confirm(family);
    }
    if (deltas) startTime = period.endTime;
  }

  const timer = setInterval(
    () => {
      pushing ??= push().finally(() => (pushing = undefined));
    },
    (export_interval || 60) * 1000,
  );

  return async () => {
    clearInterval(timer);
    exporter.hurry();
    const last = Promise.resolve(pushing).then(push);
    await Promise.race([last, sleep((shutdown_timeout || 30) * 1000, undefined, { ref: false })]);
    exporter.close();
  };
}
