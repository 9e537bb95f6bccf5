import type { GatewayConfig, NodeStatus } from "@postern/schema";
import type { Logger } from "pino";

const DEFAULT_SAMPLE_SIZE = 3;
const DEFAULT_WAIT_SECONDS = 10;

export interface ProbeResult {
  /** What is wrong, if anything. */
  fault?: string;
  /** 0 without an HTTP answer. */
  status: number;
  latencyMs: number;
}

export interface UptimeCheck {
  /** The same for the same test in a later plan, which then keeps what is known of the host. */
  id: string;
  apiId: string;
  host: string;
  /** While the host is down; 0 for the usual time. */
  retestMs: number;
  probe(): Promise<ProbeResult>;
  /** Gets each result that agrees with a settled verdict. */
  announce(result: ProbeResult, nextInMs: number): Promise<void>;
}

interface Watch {
  check: UptimeCheck;
  /** Why the host is down. */
  fault?: string;
  /** Results in a row that disagree with that. */
  streak: number;
  /** A host is taken to be up before any test has shown that. These have. */
  passes: number;
  timer?: NodeJS.Timeout;
}

/** Each worker tests for itself, so that what it knows holds for its own network, and needs no store. */
export class UptimeMonitor {
  downHosts: NodeStatus["downHosts"] = [];
  readonly #sampleSize: number;
  readonly #waitMs: number;
  readonly #log: Logger;
  readonly #watches = new Map<string, Watch>();

  constructor({ uptime_tests: { config } }: GatewayConfig, log: Logger) {
    this.#sampleSize = config.failure_trigger_sample_size || DEFAULT_SAMPLE_SIZE;
    this.#waitMs = (config.time_wait || DEFAULT_WAIT_SECONDS) * 1000;
    this.#log = log;
  }

  isDown(apiId: string, host: string): boolean {
    return this.downHosts.some((down) => down.host === host && down.apiId === apiId);
  }

  /** Runs just these checks from now on. */
  watch(checks: readonly UptimeCheck[]): void {
    const wanted = new Set(checks.map(({ id }) => id));
    for (const [id, { timer }] of this.#watches) {
      if (wanted.has(id)) continue;
      clearTimeout(timer);
      this.#watches.delete(id);
    }
    for (const check of checks.filter(({ id }) => !this.#watches.has(id))) {
      const watch = { check, streak: 0, passes: 0 };
      this.#watches.set(check.id, watch);
      void this.#run(watch);
    }
    this.#summarise();
  }

  async #run(watch: Watch): Promise<void> {
    const { id, apiId, host, retestMs } = watch.check;
    const result = await watch.check.probe();
    const { fault } = result;
    if (this.#watches.get(id) !== watch) return;
    watch.streak = Boolean(fault) === Boolean(watch.fault) ? 0 : watch.streak + 1;
    if (watch.streak >= this.#sampleSize) {
      watch.streak = 0;
      watch.fault = fault;
      this.#log.warn(`API ${apiId}: ${host} is ${fault ? `down (${fault})` : "up again"}`);
      this.#summarise();
    }
    watch.passes = fault ? 0 : watch.passes + 1;
    const nextInMs = (watch.fault && retestMs) || this.#waitMs;
    if (watch.fault ? fault : watch.passes >= this.#sampleSize) void watch.check.announce(result, nextInMs);
    watch.timer = setTimeout(() => void this.#run(watch), nextInMs).unref();
  }

  #summarise(): void {
    this.downHosts = [...this.#watches.values()].flatMap(({ check: { apiId, host }, fault }) =>
      fault ? [{ apiId, host, reason: fault }] : [],
    );
  }
}
