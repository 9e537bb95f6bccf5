import { encodeTraffic, TRAFFIC_LOG, type TrafficRecord } from "@postern/schema";
import type { Logs } from "@postern/store";

const FLUSH_MS = 250;
const BATCH_SIZE = 500;
const MAX_WAITING_BYTES = 8 * 1024 * 1024;

/** Writes records in batches, off the path of requests. A slow store costs records, which are counted, and never traffic. */
export class TrafficLog {
  readonly #logs: Logs;
  readonly #maxBytes: number;
  readonly #timer = setInterval(() => void this.flush(), FLUSH_MS).unref();
  readonly #waiting: { entry: string; count: number; since: number }[] = [];
  readonly #onDropped: (count: number, since: number) => void;
  #waitingBytes = 0;
  #records: TrafficRecord[] = [];
  #writing: Promise<void> | undefined;

  constructor(logs: Logs, maxBytes: number, onDropped: (count: number, since: number) => void) {
    this.#onDropped = onDropped;
    this.#logs = logs;
    this.#maxBytes = maxBytes;
  }

  add(record: TrafficRecord): void {
    if (this.#records.push(record) >= BATCH_SIZE) void this.flush();
  }

  flush(): Promise<void> {
    const count = this.#records.length;
    const since = this.#records[0]?.time ?? 0;
    if (count > 0 && this.#waitingBytes < MAX_WAITING_BYTES) {
      const entry = encodeTraffic(this.#records);
      this.#waiting.push({ entry, count, since });
      this.#waitingBytes += entry.length;
    } else if (count > 0) {
      this.#onDropped(count, since);
    }
    this.#records = [];
    this.#writing ??= this.#write().finally(() => {
      this.#writing = undefined;
    });
    return this.#writing;
  }

  async #write(): Promise<void> {
    for (let batch = this.#waiting.shift(); batch; batch = this.#waiting.shift()) {
      this.#waitingBytes -= batch.entry.length;
      try {
        await this.#logs.append(TRAFFIC_LOG, batch.entry, this.#maxBytes);
      } catch {
        // A write that timed out may still land, and sending it again would count its requests twice.
        this.#onDropped(batch.count, batch.since);
        return;
      }
    }
  }

  async stop(): Promise<void> {
    clearInterval(this.#timer);
    await this.#writing;
    await this.flush();
  }
}
