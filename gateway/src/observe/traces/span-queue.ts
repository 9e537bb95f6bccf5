import { setTimeout as sleep } from "node:timers/promises";
import { ProtobufTraceSerializer } from "@opentelemetry/otlp-transformer";
import { traceSettings, type GatewayConfig } from "@postern/schema";
import type { Exporter, RetryPolicy } from "../otlp/exporter.ts";
import { readableSpan, type Span } from "./spans.ts";

const RETRY: RetryPolicy = { firstPauseMs: 500, maxPauseMs: 2000, maxElapsedMs: 2000 };
const STOP_MS = 3000;

/** How many spans a collector that took an export says that it threw away. */
function rejectedIn(answer: Uint8Array): number {
  try {
    return Number(ProtobufTraceSerializer.deserializeResponse(answer).partialSuccess?.rejectedSpans ?? 0);
  } catch {
    return 0;
  }
}

/** Exports spans in batches, one at a time. A slow collector costs spans, which are counted, and never traffic. */
export class SpanQueue {
  readonly #exporter: Exporter;
  readonly #onDropped: (spans: number) => void;
  readonly #maxSpans: number;
  readonly #batchSize: number;
  readonly #waitMs: number;
  readonly #spans: Span[] = [];
  #timer: NodeJS.Timeout | undefined;
  #exporting: Promise<void> | undefined;
  #isStopping = false;

  constructor(config: GatewayConfig, exporter: Exporter, onDropped: (spans: number) => void) {
    const { span_processor_type, span_batch_config: batches } = traceSettings(config);
    this.#exporter = exporter;
    this.#onDropped = onDropped;
    this.#maxSpans = batches.max_queue_size || 2048;
    this.#batchSize = Math.min(batches.max_export_batch_size || 512, this.#maxSpans);
    this.#waitMs = span_processor_type === "simple" ? 0 : (batches.batch_timeout || 5) * 1000;
  }

  /** The spans of one request are kept or dropped together. */
  add(spans: readonly Span[]): void {
    const queue = this.#spans;
    if (queue.length > 0 && queue.length + spans.length > this.#maxSpans)
      return this.#onDropped(spans.length);
    const wasShort = queue.length < this.#batchSize;
    const isFull = queue.push(...spans) >= this.#batchSize;
    if (!this.#exporting && (!this.#timer || (wasShort && isFull))) this.#schedule();
  }

  #schedule(): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(
      () => void this.#flush(),
      this.#spans.length >= this.#batchSize ? 0 : this.#waitMs,
    );
  }

  #flush(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    return (this.#exporting ??= this.#export(this.#spans.splice(0, this.#batchSize)).finally(() => {
      this.#exporting = undefined;
      if (this.#spans.length > 0 && !this.#isStopping) this.#schedule();
    }));
  }

  async #export(batch: Span[]): Promise<void> {
    const body = ProtobufTraceSerializer.serializeRequest(
      batch.map((span) => readableSpan(span, this.#exporter)),
    );
    const answer = body && (await this.#exporter.send(body, RETRY));
    this.#onDropped(answer ? Math.min(Math.max(0, rejectedIn(answer)), batch.length) : batch.length);
  }

  async #drain(): Promise<void> {
    while (this.#exporting || this.#spans.length > 0) await this.#flush();
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    this.#exporter.hurry();
    await Promise.race([this.#drain(), sleep(STOP_MS)]);
    this.#onDropped(this.#spans.splice(0).length);
    this.#exporter.close();
  }
}
