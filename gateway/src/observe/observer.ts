import { traceSettings } from "@postern/schema";
import type { Exchange } from "../pipeline/exchange.ts";
import { perWorker, type Services } from "../services.ts";
import { AccessLog } from "./access-log.ts";
import { RequestMetrics } from "./metrics/request-metrics.ts";
import type { Family, Samples } from "./metrics/samples.ts";
import { counter } from "./metrics/series-table.ts";
import { recordOf, trackingOf } from "./record.ts";
import type { Tracer } from "./traces/tracer.ts";
import { TrafficLog } from "./traffic-log.ts";

/** Turns each exchange that ends into one record, and gives that to the metrics, the logs and the trace. */
export class Observer {
  /** Traffic records that were lost, and of which the dashboard has not been told. */
  readonly losses = { dropped: 0, droppedSince: 0 };
  readonly #services: Services;
  readonly #metrics: RequestMetrics;
  readonly #traffic: TrafficLog;
  readonly #accessLog: AccessLog | undefined;
  readonly #dropped = {
    records: counter("postern.traffic.records.dropped", "Traffic records that the store could not take."),
    spans: counter("postern.spans.dropped", "Spans that the collector did not take."),
    lines: counter(
      "postern.access_log.lines.dropped",
      "Lines of the access log that its reader did not take.",
    ),
  };
  #tracer: Tracer | undefined;

  constructor(services: Services) {
    const { config, store } = services;
    this.#services = services;
    this.#metrics = new RequestMetrics(config.opentelemetry.metrics);
    this.#traffic = new TrafficLog(store.logs, config.postern.traffic_log_bytes, (count, since) => {
      this.#dropped.records.count(count);
      this.losses.dropped += count;
      this.losses.droppedSince ||= since;
    });
    if (config.access_logs.enabled) this.#accessLog = new AccessLog(config, this.#dropped.lines.count);
  }

  /** Loads what only tracing needs, before the first request. */
  async start(nodeId: string): Promise<void> {
    if (!traceSettings(this.#services.config).enabled) return;
    const { startTracer } = await import("./traces/tracer.ts");
    this.#tracer = await startTracer(this.#services, nodeId, this.#dropped.spans.count);
  }

  begin(exchange: Exchange): void {
    this.#accessLog?.begin(exchange);
    if (this.#tracer && !exchange.trial?.isSetup) this.#tracer.begin(exchange);
  }

  end(exchange: Exchange): void {
    const { trial, loop, plan, trace } = exchange;
    if (trial?.isSetup) return;
    const tracking = trackingOf(exchange);
    // A loop within one API is one request to it, which the outer exchange records.
    const isRequest = !(loop?.isInternal && loop.from.plan.id === plan.id);
    const isMeasured = isRequest && tracking !== false;
    if (!isMeasured && !trace && !this.#accessLog) return;
    const isKept = isMeasured && (tracking ?? plan.logsTraffic);
    const record = recordOf(exchange, isKept || trace !== undefined || this.#metrics.readsEndpoint);
    if (isMeasured) this.#metrics.observe(record, exchange);
    if (isKept) this.#traffic.add(record);
    if (isRequest) this.#accessLog?.add(record, exchange);
    this.#tracer?.end(record, exchange);
  }

  samples(): Samples {
    const streams: Family = {
      descriptor: {
        name: "postern.open_streams",
        type: "gauge",
        unit: "{stream}",
        description: "Event streams that are open.",
        labels: [],
      },
      points: [{ labels: [], figures: [this.#services.streams.size] }],
    };
    return [...this.#metrics.samples(), ...Object.values(this.#dropped).map(({ drain }) => drain()), streams];
  }

  async stop(): Promise<void> {
    await Promise.allSettled([this.#traffic.stop(), this.#accessLog?.stop(), this.#tracer?.stop()]);
  }
}

export const observerOf = perWorker((services) => new Observer(services));
