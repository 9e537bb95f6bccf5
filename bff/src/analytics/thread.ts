import { Worker } from "node:worker_threads";
import type { Logger } from "pino";
import { ApiError } from "../http/errors.ts";
import type { FromWorker, Jobs, ThreadSetup, ToWorker } from "./jobs.ts";

const MAX_WAITING_JOBS = 200;

/** Runs jobs on a source's thread. A thread that has died is replaced at the next job. */
export class AnalyticsThread {
  readonly #workerFile: string;
  readonly #setup: ThreadSetup;
  readonly #log: Logger;
  readonly #waiting = new Map<number, { resolve(output: unknown): void; reject(error: Error): void }>();
  #worker: Worker | undefined;
  #lastId = 0;

  constructor(workerFile: string, setup: ThreadSetup, log: Logger) {
    this.#workerFile = workerFile;
    this.#setup = setup;
    this.#log = log;
  }

  run<Job extends keyof Jobs>(
    job: Job,
    input: Jobs[Job]["input"],
    isBehind = false,
  ): Promise<Jobs[Job]["output"]> {
    // Ingest has one job waiting at most, and must go on however many queries there are.
    if (this.#waiting.size >= MAX_WAITING_JOBS && job !== "cursors" && job !== "ingest")
      return Promise.reject(this.#unavailable("too many queries are waiting"));
    const message: ToWorker<Job> = { id: ++this.#lastId, job, input, isBehind };
    this.#worker ??= this.#spawn();
    this.#worker.postMessage(message);
    return new Promise((resolve, reject) => this.#waiting.set(message.id, { resolve, reject }));
  }

  async stop(): Promise<void> {
    if (this.#worker) await this.run("close", undefined).catch(() => {});
    await this.#worker?.terminate();
  }

  #unavailable(reason: string): ApiError {
    const subject = "prometheus" in this.#setup ? "The figures from Prometheus" : "The built-in analytics";
    return new ApiError(503, `${subject} are not available: ${reason}.`);
  }

  #spawn(): Worker {
    const worker = new Worker(this.#workerFile, { workerData: this.#setup });
    let reason = "their thread has ended";
    worker.on("message", (message: FromWorker) => {
      if ("warning" in message) return this.#log.warn(message.warning);
      const waiter = this.#waiting.get(message.id);
      this.#waiting.delete(message.id);
      if ("output" in message) return waiter?.resolve(message.output);
      const { failure, status, errors } = message;
      waiter?.reject(status ? new ApiError(status, failure, errors) : this.#unavailable(failure));
    });
    worker.on("error", ({ message }) => {
      reason = message;
    });
    worker.once("exit", () => {
      this.#worker = undefined;
      for (const waiter of this.#waiting.values()) waiter.reject(this.#unavailable(reason));
      this.#waiting.clear();
    });
    return worker;
  }
}
