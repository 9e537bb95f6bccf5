import { Worker } from "node:worker_threads";

const MAX_WAITING_PER_CLIENT = 64;
const MAX_WAITING_CLIENTS = 256;
const MAX_WAIT_MS = 10_000;

/** Undefined if the password could not be checked now. */
export type Match = boolean | undefined;

interface Job {
  password: string;
  hash: string;
  queuedAt: number;
  resolve(match: Match): void;
}

/** Runs bcrypt off the event loop. Clients take turns, so that one who guesses delays the others very little. */
export class PasswordThread {
  readonly #waiting = new Map<string, Job[]>();
  #worker: Worker | undefined;
  #running: Job | undefined;

  compare(password: string, hash: string, client: string): Promise<Match> {
    const jobs = this.#waiting.get(client) ?? [];
    if (
      jobs.length >= MAX_WAITING_PER_CLIENT ||
      (jobs.length === 0 && this.#waiting.size >= MAX_WAITING_CLIENTS)
    )
      return Promise.resolve(undefined);
    return new Promise((resolve) => {
      jobs.push({ password, hash, queuedAt: performance.now(), resolve });
      this.#waiting.set(client, jobs);
      this.#runNext();
    });
  }

  #runNext(): void {
    for (const [client, jobs] of this.#waiting) {
      if (this.#running) return;
      const job = jobs.shift();
      this.#waiting.delete(client);
      if (jobs.length > 0) this.#waiting.set(client, jobs);
      if (!job || performance.now() - job.queuedAt > MAX_WAIT_MS) {
        job?.resolve(undefined);
        continue;
      }
      this.#running = job;
      this.#worker ??= this.#start();
      this.#worker.postMessage([job.password, job.hash]);
    }
  }

  #finish(match: Match): void {
    this.#running?.resolve(match);
    this.#running = undefined;
    this.#runNext();
  }

  #start(): Worker {
    // The build puts every entry, and every chunk, in one folder.
    const worker = new Worker(new URL("./password-worker.js", import.meta.url), { env: {} });
    worker.on("message", (match: boolean) => this.#finish(match));
    // An exit follows every error.
    worker.on("error", () => {});
    worker.on("exit", () => {
      this.#worker = undefined;
      this.#finish(undefined);
    });
    worker.unref();
    return worker;
  }
}
