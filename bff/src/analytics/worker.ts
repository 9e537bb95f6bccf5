import { parentPort, workerData } from "node:worker_threads";
import { ApiError } from "../http/errors.ts";
import { builtInRunner } from "./built-in/runner.ts";
import type { FromWorker, ThreadSetup, ToWorker } from "./jobs.ts";
import { prometheusRunner } from "./prometheus/runner.ts";

/** The main function of a source's thread. */
export function runAnalyticsWorker(): void {
  const setup = workerData as ThreadSetup;
  const tell = (message: FromWorker): void => parentPort?.postMessage(message);
  const run =
    "prometheus" in setup
      ? prometheusRunner(setup.prometheus)
      : builtInRunner(setup.file, setup.retention, (warning) => tell({ warning }));

  parentPort?.on("message", (message: ToWorker) => {
    const { id } = message;
    run(message).then(
      (output) => tell({ id, output }),
      (error: Error) => {
        const answer = error instanceof ApiError && { status: error.status, errors: error.errors };
        tell({ id, failure: error.message, ...answer });
      },
    );
  });
}
