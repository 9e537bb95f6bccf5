import { fork, type ChildProcess } from "node:child_process";
import type { Logger } from "pino";

const FIRST_DELAY_MS = 200;
const MAX_DELAY_MS = 10_000;
const STABLE_MS = 30_000;
const START_TIMEOUT_MS = 60_000;
const IS_WINDOWS = process.platform === "win32";

interface GatewayCommand {
  file: string;
  args: string[];
  environment: NodeJS.ProcessEnv;
  /** How long it may take to stop before it is killed. */
  graceMs: number;
  /** Runs before each start, to clear away what a killed gateway has left. */
  prepare(): void;
}

type StartReport = { type: "ready" } | { type: "failed"; reason: string };

/** Keeps a gateway running as a child process. The child stops when its channel closes, so it is never orphaned. */
export class GatewaySupervisor {
  readonly #command: GatewayCommand;
  readonly #log: Logger;
  #child: ChildProcess | undefined;
  #restart: NodeJS.Timeout | undefined;
  #delayMs = FIRST_DELAY_MS;
  #state: "starting" | "running" | "stopped" = "starting";

  constructor(command: GatewayCommand, log: Logger) {
    this.#command = command;
    this.#log = log;
  }

  /** Rejects if the first gateway cannot start. Later ones are tried again for ever. */
  start(): Promise<void> {
    return this.#fork();
  }

  #fork(): Promise<void> {
    const { file, args, environment } = this.#command;
    this.#command.prepare();
    // In its own process group, Ctrl-C reaches it only through `stop`, after the dashboard's last calls to it.
    const child = fork(file, args, {
      env: environment,
      detached: !IS_WINDOWS,
      stdio: ["ignore", "inherit", "inherit", "ipc"],
    });
    const forkedAt = performance.now();
    let reason: string | undefined;
    const deadline = setTimeout(() => {
      reason = `The gateway did not start within ${START_TIMEOUT_MS / 1000} s.`;
      child.kill("SIGKILL");
    }, START_TIMEOUT_MS);
    this.#child = child;
    return new Promise((resolve, reject) => {
      child.on("error", ({ message }) => {
        reason ??= `Cannot run the gateway: ${message}.`;
      });
      child.on("message", (report: StartReport) => {
        if (report.type === "failed") reason = report.reason;
        if (report.type !== "ready") return;
        clearTimeout(deadline);
        if (this.#state === "starting") this.#state = "running";
        resolve();
      });
      child.once("close", (code, signal) => {
        clearTimeout(deadline);
        reason ??= `The gateway ended with ${signal ?? `exit code ${code}`}.`;
        reject(new Error(reason));
        if (this.#state === "running") this.#replace(reason, performance.now() - forkedAt);
      });
    });
  }

  #replace(reason: string, livedMs: number): void {
    if (livedMs > STABLE_MS) this.#delayMs = FIRST_DELAY_MS;
    this.#log.error(`${reason} Starting it again in ${this.#delayMs} ms`);
    this.#restart = setTimeout(() => {
      // A failure is logged, and the next try planned, when the child closes.
      this.#fork().then(
        () => this.#log.info("The gateway is back"),
        () => {},
      );
    }, this.#delayMs);
    this.#delayMs = Math.min(2 * this.#delayMs, MAX_DELAY_MS);
  }

  async stop(): Promise<void> {
    this.#state = "stopped";
    clearTimeout(this.#restart);
    const child = this.#child;
    if (!child || child.exitCode !== null || child.signalCode !== null) return;
    const exited = new Promise((resolve) => child.once("exit", resolve));
    const killer = setTimeout(() => child.kill("SIGKILL"), this.#command.graceMs);
    // On Windows a signal would not let it drain.
    if (IS_WINDOWS && child.connected) child.disconnect();
    else child.kill("SIGTERM");
    await exited;
    clearTimeout(killer);
  }
}
