import { setTimeout as sleep } from "node:timers/promises";
import { TRAFFIC_LOG, VITALS_LOG } from "@postern/schema";
import type { Logs } from "@postern/store";
import type { Logger } from "pino";
import type { LogName } from "./built-in/ingest.ts";
import type { AnalyticsThread } from "./thread.ts";

const POLL_MS = 500;
const RETRY_MS = 2000;
/** How long a query waits for a backlog to be counted, before it answers with what has been. */
const CATCH_UP_MS = 2000;

const LOGS = {
  traffic: { name: TRAFFIC_LOG, batchSize: 20 },
  vitals: { name: VITALS_LOG, batchSize: 500 },
};

/** Follows the gateways' logs in the store. It only carries entries across; the worker decodes and counts them. */
export class LogTail {
  readonly #logs: Logs;
  readonly #log: Logger;
  readonly #thread: AnalyticsThread;
  readonly #stopping = new AbortController();
  readonly #tailing: Promise<void>;
  #round: Promise<void> | undefined;

  constructor(logs: Logs, thread: AnalyticsThread, log: Logger) {
    this.#logs = logs;
    this.#log = log;
    this.#thread = thread;
    this.#tailing = this.#tail();
  }

  /**
   * Whether there is still a backlog after a short wait. Fails if the log cannot be read: what is counted so
   * far would look like traffic that has stopped.
   */
  isBehind(): Promise<boolean> {
    return Promise.race([this.#catchUp().then(() => false), sleep(CATCH_UP_MS, true, { ref: false })]);
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#tailing;
    await this.#round?.catch(() => {});
  }

  #catchUp(): Promise<void> {
    this.#round ??= this.#readBoth().finally(() => {
      this.#round = undefined;
    });
    return this.#round;
  }

  async #readBoth(): Promise<void> {
    const cursors = await this.#thread.run("cursors", undefined);
    for (const log of ["vitals", "traffic"] as const) await this.#readToEnd(log, cursors[log]);
  }

  async #readToEnd(log: LogName, cursor: number): Promise<void> {
    const { name, batchSize } = LOGS[log];
    let after = cursor;
    while (!this.#stopping.signal.aborted) {
      const entries = await this.#logs.read(name, after, batchSize);
      if (entries.length === 0) return;
      // A log drops its oldest entries first, so none was missed if the one at the cursor is still there.
      const isCutOff = after > 0 && (await this.#logs.read(name, after - 1, 1))[0]?.position !== after;
      after = await this.#thread.run("ingest", { log, after, entries, isCutOff });
      if (entries.length < batchSize && after === entries.at(-1)?.position) return;
    }
  }

  async #tail(): Promise<void> {
    const { signal } = this.#stopping;
    let isFailing = false;
    while (!signal.aborted) {
      try {
        await this.#catchUp();
        if (isFailing) this.#log.info("Analytics follow the traffic log again");
        isFailing = false;
      } catch (error) {
        if (!isFailing)
          this.#log.error(`Analytics cannot follow the traffic log. ${(error as Error).message}`);
        isFailing = true;
      }
      await sleep(isFailing ? RETRY_MS : POLL_MS, undefined, { signal }).catch(() => {});
    }
  }
}
