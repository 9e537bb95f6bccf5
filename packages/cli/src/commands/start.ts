import { join } from "node:path";
import { GatewayClient, GatewaySupervisor, startDashboard } from "@postern/bff";
import { drainSeconds } from "@postern/gateway/primary";
import type { Logger } from "pino";
import { removeDemoEntries } from "../demo/entries.ts";
import { createLog } from "../log.ts";
import { newControlSocket, type ControlSocket } from "../settings/control-socket.ts";
import { CONNECTION_VARIABLES } from "../settings/dashboard-tls.ts";
import { gatewayAddresses, loadSettings, type Settings } from "../settings/load.ts";
import { warnOfUnapplied } from "../settings/variables.ts";
import { stopRequested } from "../shutdown.ts";
import { besideBundle, dashboardSettings, printBanner } from "./dashboard.ts";

// More than the gateway gives its own workers after they have drained.
const CLEAN_UP_MS = 10_000;

function supervise(
  conf: string | undefined,
  { gateway }: Settings,
  socket: ControlSocket | undefined,
  log: Logger,
): GatewaySupervisor {
  const variables = Object.entries(process.env).filter(([name]) => !name.startsWith("POSTERN_ADMIN_"));
  const command = {
    file: besideBundle("./cli.js"),
    args: ["gateway", ...(conf === undefined ? [] : [`--conf=${conf}`])],
    environment: { ...Object.fromEntries(variables), POSTERN_CONTROL_SOCKET: socket?.path },
    prepare: () => socket?.clear(),
    graceMs: drainSeconds(gateway.config) * 1000 + CLEAN_UP_MS,
  };
  return new GatewaySupervisor(command, log);
}

/** Otherwise the gateway's own port serves the Control API to anyone with the secret. */
function needsSocket({ gateway: { config } }: Settings): boolean {
  return Boolean(
    config.http_server_options.use_ssl || config.control_api_port || config.control_api_hostname,
  );
}

function gatewayLines(settings: Settings): string[] {
  const { variables, hasOwnSecret } = settings;
  const secretsFile = join(variables.POSTERN_DATA_DIR, "secrets.json");
  return [
    ...gatewayAddresses(settings),
    ...(hasOwnSecret ? [] : ["", `The Control API secret is gatewaySecret in ${secretsFile}`]),
  ];
}

export async function start(conf: string | undefined, withDemo: boolean): Promise<number> {
  const stop = stopRequested();
  const settings = await loadSettings(conf);
  const own = dashboardSettings(settings, settings.gateway.publicUrl);
  const log = createLog(settings.gateway.config);
  for (const warning of settings.warnings) log.warn(warning);
  warnOfUnapplied(log, "start", [...CONNECTION_VARIABLES, "POSTERN_CONTROL_SOCKET"]);

  const socket = needsSocket(settings) ? newControlSocket() : undefined;
  const supervisor = supervise(conf, settings, socket, log);
  const gateway = new GatewayClient(settings.gatewayUrl, settings.gateway.config.secret, {
    socketPath: socket?.path,
  });
  const running: { stop(): Promise<void> }[] = socket ? [socket, supervisor] : [supervisor];
  try {
    const hasStarted = await Promise.race([supervisor.start().then(() => true), stop.then(() => false)]);
    if (!hasStarted) return 0;
    // A demo that was killed has left its entries behind.
    await removeDemoEntries(gateway, log);
    if (withDemo) running.push(await (await import("../demo/demo.ts")).startDemo(gateway, log));
    const dashboard = await startDashboard(own, gateway, log);
    running.push(dashboard);
    const demoLines = withDemo
      ? ["", "The demo is sending sample traffic. Its entries go when Postern stops."]
      : [];
    printBanner(own, { lines: [...gatewayLines(settings), ...demoLines], setupToken: dashboard.setupToken });
    await stop;
    return 0;
  } finally {
    for (const part of running.toReversed()) await part.stop();
  }
}
