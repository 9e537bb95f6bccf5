import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import type { DashboardSettings } from "../../settings.ts";
import type { PrometheusSettings } from "./client.ts";

function readAuthorities(file: string): string {
  try {
    const text = readFileSync(file, "utf8");
    // TLS would pass over a file that holds no certificate, and then trust nobody.
    if (!new X509Certificate(text).subject) throw new Error("its certificate has no subject");
    return text;
  } catch (error) {
    const cause = (error as Error).message;
    throw new Error(`POSTERN_PROMETHEUS_CA_FILE must be a PEM file of certificates: ${file}: ${cause}`, {
      cause: error,
    });
  }
}

/** Fails on settings that would have no effect. */
export function prometheusSettings(settings: DashboardSettings): PrometheusSettings | undefined {
  const { prometheusUrl: url, prometheusToken: token, prometheusCaFile: file } = settings;
  if (!url) {
    if (token || file)
      throw new Error(`POSTERN_PROMETHEUS_${token ? "TOKEN" : "CA_FILE"} needs POSTERN_PROMETHEUS_URL.`);
    return undefined;
  }
  const { protocol, username, password } = new URL(url);
  if (token && (username || password))
    throw new Error(
      "Give Prometheus either POSTERN_PROMETHEUS_TOKEN or a user in POSTERN_PROMETHEUS_URL, not both.",
    );
  if (token && !/^[!-~]+$/.test(token))
    throw new Error("POSTERN_PROMETHEUS_TOKEN must be the token alone, without spaces or line breaks.");
  if (file && protocol !== "https:")
    throw new Error("POSTERN_PROMETHEUS_CA_FILE needs an https POSTERN_PROMETHEUS_URL.");
  return { url, token, authorities: file ? readAuthorities(file) : undefined };
}
