import { fileURLToPath } from "node:url";
import { startGateway } from "@postern/gateway/primary";
import { createLog } from "../log.ts";
import { CONNECTION_VARIABLES, HTTPS_VARIABLES } from "../settings/dashboard-tls.ts";
import { gatewayAddresses, loadSettings } from "../settings/load.ts";
import { warnOfUnapplied } from "../settings/variables.ts";
import { stopRequested } from "../shutdown.ts";

const DASHBOARD_VARIABLES = [
  "POSTERN_PORT",
  ...HTTPS_VARIABLES,
  ...CONNECTION_VARIABLES,
  "POSTERN_PROMETHEUS_URL",
  "POSTERN_PROMETHEUS_TOKEN",
  "POSTERN_PROMETHEUS_CA_FILE",
  "POSTERN_ANALYTICS_DAYS",
  "POSTERN_ANALYTICS_MAX_MB",
  "POSTERN_ADMIN_EMAIL",
  "POSTERN_ADMIN_PASSWORD",
  "POSTERN_ADMIN_TOKEN",
] as const;

/** What a gateway that was started with an IPC channel tells its parent, in place of printing it. */
export type StartReport = { type: "ready" } | { type: "failed"; reason: string };

function report(message: StartReport): Promise<void> {
  return new Promise((resolve) => process.send?.(message, undefined, undefined, () => resolve()));
}

export async function gateway(conf: string | undefined): Promise<number> {
  const isSupervised = process.send !== undefined;
  const stop = stopRequested();
  try {
    const loaded = await loadSettings(conf);
    const { gateway: settings, warnings } = loaded;
    const log = createLog(settings.config);
    if (!isSupervised) {
      for (const warning of warnings) log.warn(warning);
      warnOfUnapplied(log, "gateway", DASHBOARD_VARIABLES);
    }
    const running = await startGateway(
      settings,
      fileURLToPath(new URL("./gateway-worker.js", import.meta.url)),
      log,
    );
    if (isSupervised) await report({ type: "ready" });
    else console.log(gatewayAddresses(loaded).join("\n"));
    await stop;
    await running.stop();
    return 0;
  } catch (error) {
    if (!isSupervised) throw error;
    await report({ type: "failed", reason: (error as Error).message });
    return 1;
  }
}
