import { fileURLToPath } from "node:url";
import { environmentAdmin, GatewayClient, startDashboard, type DashboardSettings } from "@postern/bff";
import { createLog } from "../log.ts";
import { connectionOptions, httpsSettings } from "../settings/dashboard-tls.ts";
import { loadSettings, localUrl, type Settings } from "../settings/load.ts";
import { warnOfUnapplied } from "../settings/variables.ts";
import { stopRequested } from "../shutdown.ts";

const GATEWAY_VARIABLES = [
  "POSTERN_METRICS_PORT",
  "POSTERN_WORKERS",
  "POSTERN_PREVIOUS_SECRET",
  "POSTERN_CONTROL_SOCKET",
] as const;

export function besideBundle(name: string): string {
  return fileURLToPath(new URL(name, import.meta.url));
}

export function dashboardSettings({ variables, gateway }: Settings, publicUrl: string): DashboardSettings {
  const { listen_address, postern } = gateway.config;
  return {
    host: listen_address,
    port: variables.POSTERN_PORT,
    https: httpsSettings(variables),
    version: gateway.version,
    store: gateway.store,
    dataFolder: variables.POSTERN_DATA_DIR,
    publicUrl,
    prometheusUrl: variables.POSTERN_PROMETHEUS_URL,
    prometheusToken: variables.POSTERN_PROMETHEUS_TOKEN,
    prometheusCaFile: variables.POSTERN_PROMETHEUS_CA_FILE,
    analyticsDays: variables.POSTERN_ANALYTICS_DAYS,
    analyticsMaxBytes: variables.POSTERN_ANALYTICS_MAX_MB * 1024 * 1024,
    admin: environmentAdmin(variables),
    trustedProxies: postern.trusted_proxies,
    allowsLinkLocal: postern.allow_link_local_upstreams,
    webFolder: besideBundle("./web"),
    analyticsWorkerFile: besideBundle("./analytics-worker.js"),
  };
}

/** In one write, so that whoever waits for its first line has all of it. */
export function printBanner(
  { host, port, https, version }: DashboardSettings,
  { lines, setupToken }: { lines: string[]; setupToken: string | undefined },
): void {
  const url = localUrl(host, port, https !== undefined);
  const setup = setupToken
    ? ["", "Create the admin account with this one-time link:", `${url}/setup#token=${setupToken}`]
    : [];
  // Losing the reader of the banner is no reason to stop serving.
  process.stdout.on("error", () => {});
  process.stdout.write(
    ["", `Postern ${version}`, "", `Dashboard  ${url}`, ...lines, ...setup, "", ""].join("\n"),
  );
}

/** A Control API's own port serves no API, so clients are pointed at the gateway's other one. */
function clientsUrl(controlUrl: string, { gateway: { config } }: Settings): string {
  const url = new URL(controlUrl);
  if (url.port !== String(config.control_api_port)) return controlUrl;
  url.port = String(config.listen_port);
  return url.origin;
}

export async function dashboard(conf: string | undefined, demo: boolean): Promise<number> {
  const stop = stopRequested();
  const settings = await loadSettings(conf);
  const { POSTERN_GATEWAY_URL, POSTERN_PUBLIC_URL } = settings.variables;
  if (!POSTERN_GATEWAY_URL)
    throw new Error("Set POSTERN_GATEWAY_URL to the gateway's address, or use postern start to run both.");
  const url = new URL(POSTERN_GATEWAY_URL);
  if (url.username || url.password || url.search)
    throw new Error(
      "POSTERN_GATEWAY_URL must hold no credentials or query: the secret goes in TYK_GW_SECRET.",
    );
  const gateway = new GatewayClient(
    POSTERN_GATEWAY_URL,
    settings.gateway.config.secret,
    connectionOptions(settings.variables, url, settings.gateway.config.control_api_hostname),
  );
  const own = dashboardSettings(settings, POSTERN_PUBLIC_URL ?? clientsUrl(gateway.url, settings));
  const log = createLog(settings.gateway.config);
  for (const warning of settings.warnings) log.warn(warning);
  warnOfUnapplied(log, "dashboard", GATEWAY_VARIABLES);
  if (demo) log.warn("--demo: postern dashboard does not apply this flag. Use postern start --demo");

  const running = await startDashboard(own, gateway, log);
  printBanner(own, { lines: [`Gateway  ${gateway.url}`], setupToken: running.setupToken });
  await stop;
  await running.stop();
  return 0;
}
