import type { Report } from "../findings.ts";
import { isObject, valueAt, withValueAt, type JsonObject } from "../json.ts";
import { isHostPattern } from "../tls/hosts.ts";
import { checkProtocol } from "../tls/protocol.ts";
import { splitPins } from "../tls/uses.ts";
import { isSet } from "../unapplied.ts";
import type { GatewayConfig } from "./model.ts";
import { serverTlsSettings } from "./tls-settings.ts";

const SERVER = "http_server_options";

/** Tyk's manual spells these settings in a way that its code does not read. Both are taken. */
const MANUAL_SPELLINGS: [written: string, setting: string][] = [
  ...[
    "enable_http2",
    "ssl_insecure_skip_verify",
    "ssl_min_version",
    "ssl_max_version",
    "ssl_ciphers",
    "ssl_disable_renegotiation",
  ].map((name): [string, string] => [`proxy.${name}`, `proxy_${name}`]),
  ["SSLForceCommonNameCheck", "ssl_force_common_name_check"],
  ["security.certificate.upstream", "security.certificates.upstream"],
];

export function withUsualSpellings(file: JsonObject): JsonObject {
  return MANUAL_SPELLINGS.reduce((settings, [written, setting]) => {
    const [from, to] = [written.split("."), setting.split(".")];
    const value = valueAt(settings, from);
    if (
      value === undefined ||
      isSet(valueAt(settings, to)) ||
      !isObject(valueAt(settings, from.slice(0, -1)))
    )
      return settings;
    return withValueAt(withValueAt(settings, from, undefined), to, value);
  }, file);
}

function checkServer({ http_server_options: server, security }: GatewayConfig, report: Report): void {
  const fail = (path: string, message: string): number =>
    report.errors.push({ path: path.split("."), message });
  if (security.control_api_use_mutual_tls) {
    if (!server.use_ssl) fail("security.control_api_use_mutual_tls", `Needs ${SERVER}.use_ssl`);
    if (security.certificates.control_api.length === 0)
      fail(
        "security.control_api_use_mutual_tls",
        "Needs security.certificates.control_api, or no client could get in",
      );
  } else if (security.certificates.control_api.length > 0) {
    const message = "Not applied: it needs security.control_api_use_mutual_tls";
    report.warnings.push({ path: ["security", "certificates", "control_api"], message });
  }
  if (server.use_ssl) {
    if (server.ssl_certificates.length + server.certificates.length === 0)
      fail(`${SERVER}.use_ssl`, "Needs a server certificate, in ssl_certificates or certificates");
    return checkProtocol(
      { min: server.min_version, max: server.max_version, ciphers: server.ssl_ciphers },
      { min: [SERVER, "min_version"], max: [SERVER, "max_version"], ciphers: [SERVER, "ssl_ciphers"] },
      report,
    );
  }
  for (const name of Object.keys(serverTlsSettings).filter((setting) => isSet(valueAt(server, [setting]))))
    report.warnings.push({ path: [SERVER, name], message: "Not applied: it needs use_ssl" });
}

export function checkTlsSettings(config: GatewayConfig, report: Report): void {
  checkServer(config, report);
  checkProtocol(
    {
      min: config.proxy_ssl_min_version,
      max: config.proxy_ssl_max_version,
      ciphers: config.proxy_ssl_ciphers,
    },
    { min: ["proxy_ssl_min_version"], max: ["proxy_ssl_max_version"], ciphers: ["proxy_ssl_ciphers"] },
    report,
  );
  const { pinned_public_keys, certificates } = config.security;
  const message = "Matches no host. Write one such as api.example.com, *.example.com:8443 or *";
  for (const [host, pins] of Object.entries(pinned_public_keys)) {
    const path = ["security", "pinned_public_keys", host];
    if (!isHostPattern(host)) report.errors.push({ path, message });
    else if (splitPins(pins).length === 0) report.errors.push({ path, message: "Name at least one key" });
  }
  for (const host of Object.keys(certificates.upstream).filter((name) => !isHostPattern(name)))
    report.warnings.push({ path: ["security", "certificates", "upstream", host], message });
}
