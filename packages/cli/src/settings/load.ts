import type { GatewaySettings } from "@postern/gateway/primary";
import { resolveConfigSecrets } from "@postern/gateway/secrets";
import { formatFinding, resolveConfig, valueAt, type Finding, type GatewayConfig } from "@postern/schema";
import { locate, readDocumentFile } from "../files.ts";
import { VERSION } from "../version.ts";
import { openDataFolder } from "./data-folder.ts";
import { storeOptions } from "./store-options.ts";
import { readVariables, type Variables } from "./variables.ts";

// Printed in Tyk's manual and in its example config.
const PUBLISHED_SECRET = "352d20ee67be67f6340b4c0605b044b7";

export interface Settings {
  variables: Variables;
  gateway: GatewaySettings;
  /** Where this machine reaches the gateway. */
  gatewayUrl: string;
  hasOwnSecret: boolean;
  warnings: string[];
}

/** The URL at which a listener is reached from its own machine. */
export function localUrl(host: string, port: number, isSecure = false): string {
  const reachable = host === "0.0.0.0" || host === "::" ? "127.0.0.1" : host;
  return `${isSecure ? "https" : "http"}://${reachable.includes(":") ? `[${reachable}]` : reachable}:${port}`;
}

/** The banner's lines for a gateway's listeners. */
export function gatewayAddresses({ gateway: { config, metricsPort }, gatewayUrl }: Settings): string[] {
  const { listen_address, listen_port, control_api_port, control_api_hostname, http_server_options } = config;
  const controlUrl = localUrl(
    control_api_hostname || listen_address,
    control_api_port || listen_port,
    http_server_options.use_ssl,
  );
  return [
    `Gateway  ${gatewayUrl}`,
    ...(controlUrl === gatewayUrl ? [] : [`Control API  ${controlUrl}/tyk`]),
    `Metrics  ${localUrl(listen_address, metricsPort)}/metrics`,
  ];
}

function readConfig(
  conf: string | undefined,
  environment: NodeJS.ProcessEnv,
): { config: GatewayConfig; warnings: string[] } {
  const file = /^(1|t|true)$/i.test(environment.TYK_GW_OMITCONFIGFILE ?? "") ? undefined : conf;
  const document = file === undefined ? undefined : readDocumentFile(file);
  const useTykDefaults = file?.endsWith(".conf") ?? false;
  const resolved = resolveConfig({ file: document?.value ?? {}, useTykDefaults, environment });
  const describe = (finding: Finding): string =>
    file && document && valueAt(document.value, finding.path) !== undefined
      ? locate(file, document, finding)
      : formatFinding(finding);
  if (!resolved.ok) throw new Error(resolved.errors.map((error) => `${describe(error)}.`).join("\n"));
  const warnings = resolved.warnings.map(describe);
  if (useTykDefaults)
    warnings.unshift(
      `${file} is named *.conf, so what it leaves out of path matching and key format has Tyk's defaults, which are looser`,
    );
  if (conf !== file) warnings.unshift(`${conf} is not read, because TYK_GW_OMITCONFIGFILE is set`);
  return { config: resolved.value, warnings };
}

/** Reads the config file, the environment and the data folder. Fails with what to do about a bad setting. */
export async function loadSettings(
  conf: string | undefined,
  environment: NodeJS.ProcessEnv = process.env,
): Promise<Settings> {
  const { variables, warnings } = readVariables(environment);
  const { config: written, warnings: configWarnings } = readConfig(conf, environment);
  const config = await resolveConfigSecrets(written);
  if (config.secret === PUBLISHED_SECRET)
    warnings.push(
      "The Control API secret is Tyk's published default: anyone who reaches the gateway controls it",
    );
  const store = storeOptions(config.storage, variables.POSTERN_REDIS_URL, variables.POSTERN_DATA_DIR);
  const generated = openDataFolder(variables.POSTERN_DATA_DIR);
  const host = variables.POSTERN_HOST ?? (config.listen_address || "127.0.0.1");
  const gatewayUrl = localUrl(host, config.listen_port, config.http_server_options.use_ssl);

  // Gateways on one Redis have only their settings in common. An embedded store sits beside its own secret.
  const shared = store.kind === "redis" ? config.secret : "";
  const current = config.security.private_certificate_encoding_secret || shared || generated.storeSecret;
  const earlier = new Set([generated.storeSecret, config.secret, variables.POSTERN_PREVIOUS_SECRET ?? ""]);
  return {
    variables,
    gateway: {
      config: { ...config, listen_address: host, secret: config.secret || generated.gatewaySecret },
      store,
      encryptionSecrets: [current, ...[...earlier].filter((secret) => secret !== "" && secret !== current)],
      publicUrl: variables.POSTERN_PUBLIC_URL ?? gatewayUrl,
      controlSocket: variables.POSTERN_CONTROL_SOCKET,
      metricsPort: variables.POSTERN_METRICS_PORT,
      workers: variables.POSTERN_WORKERS,
      version: VERSION,
    },
    gatewayUrl,
    hasOwnSecret: config.secret !== "",
    warnings: [...warnings, ...configWarnings],
  };
}
