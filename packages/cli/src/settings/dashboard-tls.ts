import type { ConnectionOptions, DashboardSettings } from "@postern/bff";
import { CIPHER_SUITES, protocolOptions } from "@postern/schema";
import type { Variables } from "./variables.ts";

export const HTTPS_VARIABLES = [
  "POSTERN_DASHBOARD_CERT_FILE",
  "POSTERN_DASHBOARD_KEY_FILE",
  "POSTERN_DASHBOARD_MIN_TLS_VERSION",
  "POSTERN_DASHBOARD_CIPHERS",
] as const;

const CONNECTION_FILES = [
  "POSTERN_GATEWAY_CA_FILE",
  "POSTERN_GATEWAY_CERT_FILE",
  "POSTERN_GATEWAY_KEY_FILE",
] as const;

export const CONNECTION_VARIABLES = [
  "POSTERN_GATEWAY_URL",
  "POSTERN_GATEWAY_HOSTNAME",
  ...CONNECTION_FILES,
] as const;

export function httpsSettings(variables: Variables): DashboardSettings["https"] {
  const { POSTERN_DASHBOARD_CERT_FILE: certFiles, POSTERN_DASHBOARD_KEY_FILE: keyFiles } = variables;
  if (!certFiles) {
    const stray = HTTPS_VARIABLES.find((name) => variables[name]);
    if (stray)
      throw new Error(`${stray} is set without POSTERN_DASHBOARD_CERT_FILE: set both for HTTPS, or neither.`);
    return undefined;
  }
  if (keyFiles && keyFiles.length !== certFiles.length)
    throw new Error("POSTERN_DASHBOARD_KEY_FILE must name one file for each in POSTERN_DASHBOARD_CERT_FILE.");
  const { POSTERN_DASHBOARD_MIN_TLS_VERSION: min, POSTERN_DASHBOARD_CIPHERS: suites } = variables;
  const unknown = suites?.find(
    (suite) => !protocolOptions({ min, max: undefined, ciphers: [suite] }).ciphers,
  );
  if (unknown !== undefined)
    throw new Error(
      `POSTERN_DASHBOARD_CIPHERS: "${unknown}" is no TLS 1.2 suite that Postern has. One is ${CIPHER_SUITES[0]}.`,
    );
  if (suites && min === "1.3")
    throw new Error(
      "POSTERN_DASHBOARD_CIPHERS is for TLS 1.2, which POSTERN_DASHBOARD_MIN_TLS_VERSION turns off.",
    );
  const { minVersion, ciphers } = protocolOptions({ min, max: undefined, ciphers: suites });
  return {
    pairs: certFiles.map((certFile, index) => ({ certFile, keyFile: keyFiles?.[index] })),
    minVersion,
    ciphers,
  };
}

export function connectionOptions(
  variables: Variables,
  url: URL,
  controlHostname: string,
): ConnectionOptions {
  const { POSTERN_GATEWAY_CERT_FILE: certFile, POSTERN_GATEWAY_KEY_FILE: keyFile } = variables;
  const needsTls = CONNECTION_FILES.find((name) => variables[name]);
  if (needsTls && url.protocol !== "https:")
    throw new Error(`${needsTls} is set, so POSTERN_GATEWAY_URL must start with https://.`);
  if (keyFile && !certFile)
    throw new Error("POSTERN_GATEWAY_KEY_FILE is set without POSTERN_GATEWAY_CERT_FILE.");
  return {
    hostname: variables.POSTERN_GATEWAY_HOSTNAME ?? (controlHostname || undefined),
    caFile: variables.POSTERN_GATEWAY_CA_FILE,
    client: certFile ? { certFile, keyFile } : undefined,
  };
}
