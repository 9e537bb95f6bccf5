import type { FieldPath, Report } from "../findings.ts";
import { isHostPattern } from "../tls/hosts.ts";
import { checkProtocol } from "../tls/protocol.ts";
import { isSet } from "../unapplied.ts";
import { POSTERN, TYK, type Definition } from "./model.ts";

const UPSTREAM = [TYK, "upstream"];

function checkHosts(
  entries: readonly { domain: string }[],
  path: FieldPath,
  findings: Report["errors"],
): void {
  for (const [index, { domain }] of entries.entries()) {
    if (isHostPattern(domain)) continue;
    const message = "Matches no host. Write one such as api.example.com, *.example.com:8443 or *";
    findings.push({ path: [...path, index, "domain"], message });
  }
}

function isProxyUrl(text: string): boolean {
  const url = URL.parse(text);
  return url !== null && /^https?:$/.test(url.protocol) && url.pathname === "/" && url.search === "";
}

function checkPins({ [TYK]: { upstream } }: Definition, { errors }: Report): void {
  if (!upstream.certificatePinning?.enabled) return;
  const path = [...UPSTREAM, "certificatePinning", "domainToPublicKeysMapping"];
  const pins = upstream.certificatePinning.domainToPublicKeysMapping ?? [];
  checkHosts(pins, path, errors);
  if (pins.length === 0) errors.push({ path, message: "Pin the keys of at least one host" });
  for (const [index, { publicKeys }] of pins.entries())
    if (!isSet(publicKeys))
      errors.push({ path: [...path, index, "publicKeys"], message: "Choose at least one key" });
}

/** A URL that is filled in at run time may well be https. */
function speaksOnlyPlainHttp({ [TYK]: { upstream, middleware } }: Definition): boolean {
  const targets = upstream.loadBalancing?.enabled ? (upstream.loadBalancing.targets ?? []) : [upstream];
  return (
    targets.every(({ url }) => /^http:\/\/(?!reference\.invalid)/i.test(url)) &&
    !upstream.serviceDiscovery?.enabled &&
    !Object.values(middleware?.operations ?? {}).some(({ urlRewrite }) => urlRewrite?.enabled)
  );
}

function checkUpstream(definition: Definition, report: Report): void {
  const { mutualTLS, certificatePinning, tlsTransport = {}, proxy } = definition[TYK].upstream;
  const at = (field: string): FieldPath => [...UPSTREAM, "tlsTransport", field];
  checkProtocol(
    { min: tlsTransport.minVersion, max: tlsTransport.maxVersion, ciphers: tlsTransport.ciphers },
    { min: at("minVersion"), max: at("maxVersion"), ciphers: at("ciphers") },
    report,
  );
  if (mutualTLS?.enabled)
    checkHosts(
      mutualTLS.domainToCertificateMapping ?? [],
      [...UPSTREAM, "mutualTLS", "domainToCertificateMapping"],
      report.warnings,
    );
  if (proxy?.enabled && !isProxyUrl(proxy.url ?? ""))
    report.errors.push({
      path: [...UPSTREAM, "proxy", "url"],
      message: "Must be a URL without a path, such as http://proxy.example.com:3128",
    });
  if (speaksOnlyPlainHttp(definition)) {
    const settings: [FieldPath, unknown][] = [
      [[...UPSTREAM, "mutualTLS"], mutualTLS],
      [[...UPSTREAM, "certificatePinning"], certificatePinning],
      [[...UPSTREAM, "tlsTransport"], tlsTransport],
      [[POSTERN, "upstreamTls"], definition[POSTERN]?.upstreamTls],
    ];
    for (const [path] of settings.filter(([, value]) => isSet(value)))
      report.warnings.push({ path, message: "Not applied: the upstream's URL is not https" });
  } else if (tlsTransport.insecureSkipVerify && !certificatePinning?.enabled) {
    const message = "Anyone on the network can pose as the upstream. Trust its authority, or pin its key";
    report.warnings.push({ path: at("insecureSkipVerify"), message });
  }
}

/** A section that asks for nothing needs no switch. Any other must not be left off by an oversight. */
function checkSwitches({ [TYK]: { server, upstream } }: Definition, { errors, warnings }: Report): void {
  const sections: [FieldPath, { enabled?: boolean } | undefined, Report["errors"]][] = [
    [[TYK, "server", "clientCertificates"], server.clientCertificates, errors],
    [[...UPSTREAM, "certificatePinning"], upstream.certificatePinning, errors],
    [[...UPSTREAM, "proxy"], upstream.proxy, errors],
    [[...UPSTREAM, "mutualTLS"], upstream.mutualTLS, warnings],
  ];
  for (const [path, section, findings] of sections)
    if (section?.enabled === undefined && isSet(section))
      findings.push({
        path: [...path, "enabled"],
        message: "Set this to true, or the section is not applied",
      });
}

export function checkTls(definition: Definition, report: Report): void {
  checkSwitches(definition, report);
  checkPins(definition, report);
  checkUpstream(definition, report);
}
