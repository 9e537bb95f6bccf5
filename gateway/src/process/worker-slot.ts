import { fork, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import type { Logger } from "pino";
import type { Samples } from "../observe/metrics/samples.ts";
import type { GatewaySettings, WorkerIdentity } from "../settings.ts";
import type { ConnectionQueue, Taker } from "./connections.ts";
import type { ToPrimary, ToWorker } from "./messages.ts";

const FIRST_DELAY_MS = 100;
const MAX_DELAY_MS = 5000;
const STABLE_MS = 30_000;
const SAMPLE_TIMEOUT_MS = 2000;
const OFFER_TIMEOUT_MS = 100;

export interface SlotOptions {
  workerFile: string;
  settings: GatewaySettings;
  identity: WorkerIdentity;
  connections: ConnectionQueue;
  log: Logger;
}

/** Keeps one worker running. */
export class WorkerSlot {
  /** Gets each report of the worker, and an empty one when it has ended. */
  onSamples: ((samples: Samples) => void) | undefined;
  readonly #options: SlotOptions;
  #worker: ChildProcess | undefined;
  #restart: NodeJS.Timeout | undefined;
  #delayMs = FIRST_DELAY_MS;
  #isWanted = false;

  constructor(options: SlotOptions) {
    this.#options = options;
  }

  /** Rejects if the first worker cannot start. Later ones are tried again for ever. */
  async start(): Promise<void> {
    await this.#fork();
    this.#isWanted = true;
  }

  #send(message: ToWorker): void {
    // A worker that has just died is dealt with when its exit is seen.
    this.#worker?.send(message, () => {});
  }

  #fork(): Promise<void> {
    const { workerFile, settings, identity, connections } = this.#options;
    const worker = fork(workerFile);
    const forkedAt = performance.now();
    let reason: string | undefined;
    let offer = 0;
    let settleOffer: ((isTaken: boolean) => void) | undefined;
    const taker: Taker = {
      offer: (socket) =>
        new Promise((resolve) => {
          const message: ToWorker = { type: "connection", offer: ++offer };
          // A worker that is out of descriptors never sees the offer. It does see one without a socket, and
          // its answer to that gives the connection up and puts the worker back in line.
          const reminder = setTimeout(() => worker.send(message, () => {}), OFFER_TIMEOUT_MS);
          settleOffer = (isTaken) => {
            clearTimeout(reminder);
            resolve(isTaken);
          };
          worker.send(message, socket, { keepOpen: true }, () => {});
        }),
    };
    this.#worker = worker;
    return new Promise((resolve, reject) => {
      worker.on("error", () => {});
      worker.on("message", (message: ToPrimary) => {
        switch (message.type) {
          case "waiting":
            return this.#send({ type: "start", settings, identity });
          case "ready":
            connections.join(taker);
            return resolve();
          case "taken":
            return message.offer === offer ? settleOffer?.(true) : undefined;
          case "leaving":
            return connections.leave(taker);
          case "failed":
            reason = message.reason;
            return;
          case "samples":
            this.onSamples?.(message.samples);
            worker.emit("sampled");
        }
      });
      worker.once("close", (code, signal) => {
        reason ??= `A gateway worker ended with ${signal ?? `exit code ${code}`}.`;
        reject(new Error(reason));
        connections.leave(taker);
        settleOffer?.(false);
        this.#worker = undefined;
        this.onSamples?.([]);
        if (this.#isWanted) this.#replace(reason, performance.now() - forkedAt);
      });
    });
  }

  #replace(reason: string, livedMs: number): void {
    if (livedMs > STABLE_MS) this.#delayMs = FIRST_DELAY_MS;
    this.#options.log.error(`${reason} Starting another worker in ${this.#delayMs} ms`);
    this.#restart = setTimeout(() => void this.#fork().catch(() => {}), this.#delayMs);
    this.#delayMs = Math.min(2 * this.#delayMs, MAX_DELAY_MS);
  }

  /** Asks for a report, and waits for it a short while. A late one still counts, the next time. */
  async sample(): Promise<void> {
    if (!this.#worker) return;
    this.#send({ type: "sample" });
    await once(this.#worker, "sampled", { signal: AbortSignal.timeout(SAMPLE_TIMEOUT_MS) }).catch(() => {});
  }

  async stop(graceMs: number): Promise<void> {
    this.#isWanted = false;
    clearTimeout(this.#restart);
    const child = this.#worker;
    if (!child) return;
    const killer = setTimeout(() => child.kill("SIGKILL"), graceMs);
    // The signal reaches a worker that is not yet listening for messages. On Windows it would not let one drain.
    if (process.platform === "win32") this.#send({ type: "stop" });
    else child.kill("SIGTERM");
    await once(child, "close");
    clearTimeout(killer);
  }
}
