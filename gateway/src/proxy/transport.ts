import { entriesFor, POSTERN, protocolOptions, splitPins, TYK } from "@postern/schema";
import type { Dispatcher } from "undici";
import type { Certificate } from "../certificates/certificate.ts";
import type { CompileContext } from "../pipeline/step.ts";
import { portOf, type TlsSettings } from "./transport/connect.ts";
import { routeSignature, type Route } from "./upstreams.ts";

const UPSTREAM = [TYK, "upstream"];

/** How an API reaches its upstreams: its own TLS settings over the gateway's, and its proxy. */
export interface Transport {
  dispatcherFor(url: URL): Dispatcher;
  /** Changes when anything about the way to this URL does. */
  signatureFor(url: URL): string;
}

interface ByHost {
  domain: string;
  certificates: Certificate[];
}

/** Any entry of the API that covers a host beats every entry of the gateway. */
function compileLookup(own: ByHost[], ofGateway: ByHost[]): (url: URL) => Certificate[] | undefined {
  return (url) => {
    const found = [own, ofGateway].map((entries) => entriesFor(entries, url.hostname, portOf(url)));
    return found.find((entries) => entries.length > 0)?.flatMap(({ certificates }) => certificates);
  };
}

function compileIdentities({
  definition,
  certificates,
  services,
}: CompileContext): (url: URL) => Certificate[] | undefined {
  const { mutualTLS } = definition[TYK].upstream;
  const path = [...UPSTREAM, "mutualTLS", "domainToCertificateMapping"];
  return compileLookup(
    ((mutualTLS?.enabled && mutualTLS.domainToCertificateMapping) || []).map(
      ({ domain, certificate = "" }, index) => ({
        domain,
        certificates: [
          certificates.named(certificate, "upstreamClient", [...path, index, "certificate"]) ?? [],
        ].flat(),
      }),
    ),
    Object.entries(services.config.security.certificates.upstream).map(([domain, reference]) => ({
      domain,
      certificates: certificates.ofSettings([reference], "upstreamClient"),
    })),
  );
}

function compilePins({
  definition,
  certificates,
  services,
}: CompileContext): (url: URL) => Certificate[] | undefined {
  const { certificatePinning: pinning } = definition[TYK].upstream;
  const path = [...UPSTREAM, "certificatePinning", "domainToPublicKeysMapping"];
  return compileLookup(
    ((pinning?.enabled && pinning.domainToPublicKeysMapping) || []).map(({ domain, publicKeys }, index) => ({
      domain,
      certificates: certificates.allNamed(publicKeys, "pin", [...path, index, "publicKeys"]),
    })),
    Object.entries(services.config.security.pinned_public_keys).map(([domain, references]) => ({
      domain,
      certificates: certificates.ofSettings(splitPins(references), "pin"),
    })),
  );
}

function compileCommon({
  definition,
  certificates,
  services: { config },
}: CompileContext): Omit<TlsSettings, "identity" | "pins"> {
  const own = definition[TYK].upstream.tlsTransport ?? {};
  const protocol = protocolOptions({
    min: own.minVersion || config.proxy_ssl_min_version,
    max: own.maxVersion || config.proxy_ssl_max_version,
    ciphers: own.ciphers?.length ? own.ciphers : config.proxy_ssl_ciphers,
  });
  if (protocol.minVersion > protocol.maxVersion) {
    const message =
      "Together with the gateway's proxy_ssl_* settings this leaves no TLS version, so every handshake fails";
    certificates.warnings.push({ path: [...UPSTREAM, "tlsTransport"], message });
  }
  return {
    protocol,
    authorities: [
      ...certificates.allNamed(definition[POSTERN]?.upstreamTls?.authorities, "upstreamAuthority", [
        POSTERN,
        "upstreamTls",
        "authorities",
      ]),
      ...certificates.ofSettings(config.postern.upstream_authorities, "upstreamAuthority"),
    ],
    renegotiates: !config.proxy_ssl_disable_renegotiation,
    skipsVerification: own.insecureSkipVerify === true || config.proxy_ssl_insecure_skip_verify,
    checksCommonName: own.forceCommonNameCheck === true || config.ssl_force_common_name_check,
  };
}

function compileTransport(context: CompileContext): Transport {
  const { definition, services } = context;
  const { proxy } = definition[TYK].upstream;
  const common = compileCommon(context);
  const identitiesFor = compileIdentities(context);
  const pinsFor = compilePins(context);
  const routeTo = (url: URL): Route => ({
    tls: {
      ...common,
      identity: identitiesFor(url)?.[0],
      pins: pinsFor(url)?.map(({ publicKey }) => publicKey),
    },
    http2: definition[POSTERN]?.upstreamTls?.http2 ?? services.config.proxy_enable_http2,
    proxy: proxy?.enabled ? new URL(proxy.url ?? "") : undefined,
  });
  return {
    dispatcherFor: (url) => services.upstreams.routed(url, routeTo(url)),
    signatureFor: (url) => routeSignature(routeTo(url)),
  };
}

const transports = new WeakMap<CompileContext, Transport>();

export function transportOf(context: CompileContext): Transport {
  const transport = transports.get(context) ?? compileTransport(context);
  transports.set(context, transport);
  return transport;
}
