import type { GatewayConfig } from "../config/model.ts";
import { POSTERN, TYK } from "../definition/model.ts";
import type { FieldPath } from "../findings.ts";
import { isObject, valueAt } from "../json.ts";

export type CertificateRole =
  "server" | "allowList" | "upstreamClient" | "upstreamAuthority" | "pin" | "signing" | "controlApi";

export interface CertificateReference {
  /** Of the text that holds the reference. */
  path: FieldPath;
  /** An id, or the path of a file. */
  reference: string;
  role: CertificateRole;
  /** False under a switch that is off. */
  enabled: boolean;
}

type Place = [role: CertificateRole, path: string];

const DEFINITION_PLACES: Place[] = [
  ["server", `${TYK}.server.customDomain.certificates.*`],
  ["allowList", `${TYK}.server.clientCertificates.allowlist.*`],
  ["upstreamClient", `${TYK}.upstream.mutualTLS.domainToCertificateMapping.*.certificate`],
  ["pin", `${TYK}.upstream.certificatePinning.domainToPublicKeysMapping.*.publicKeys.*`],
  ["signing", `${TYK}.upstream.authentication.requestSigning.certificateId`],
  ["signing", `${TYK}.upstream.authentication.upstreamRequestSigning.certificateId`],
  ["upstreamAuthority", `${POSTERN}.upstreamTls.authorities.*`],
];

const CONFIG_PLACES: Place[] = [
  ["server", "http_server_options.ssl_certificates.*"],
  ["allowList", "security.certificates.apis.*"],
  ["controlApi", "security.certificates.control_api.*"],
  ["upstreamClient", "security.certificates.upstream.*"],
  ["pin", "security.pinned_public_keys.*"],
  ["upstreamAuthority", "postern.upstream_authorities.*"],
];

function textsAt(
  value: unknown,
  [name, ...rest]: string[],
  path: FieldPath,
  enabled: boolean,
): Omit<CertificateReference, "role">[] {
  if (name === undefined)
    return typeof value === "string" && value ? [{ path, reference: value, enabled }] : [];
  // As in Tyk, signing has its own switch, whatever that of `authentication` says.
  const isOn = enabled && (path.at(-1) === "authentication" || !(isObject(value) && value.enabled === false));
  const all = Array.isArray(value) ? [...value.keys()] : Object.keys(isObject(value) ? value : {});
  return (name === "*" ? all : [name]).flatMap((key) =>
    textsAt(valueAt(value, [key]), rest, [...path, key], isOn),
  );
}

function referencesAt(document: unknown, places: Place[]): CertificateReference[] {
  return places.flatMap(([role, path]) =>
    textsAt(document, path.split("."), [], true).map((found) => ({ ...found, role })),
  );
}

/** Reads any document, so that one which fails its checks has its uses too. */
export function certificateReferences(definition: unknown): CertificateReference[] {
  return referencesAt(definition, DEFINITION_PLACES);
}

/** The pins of one host are written as one text, with commas. */
export function splitPins(text: string): string[] {
  return text.split(",").flatMap((pin) => pin.trim() || []);
}

export function configCertificateReferences(config: GatewayConfig): CertificateReference[] {
  return referencesAt(config, CONFIG_PLACES).flatMap((found) =>
    found.role === "pin" ? splitPins(found.reference).map((reference) => ({ ...found, reference })) : [found],
  );
}

/** An id ends in a SHA-256 fingerprint. Anything else is the path of a file. */
export function isCertificateId(reference: string): boolean {
  return /^[^/\\]*[\da-f]{64}$/.test(reference);
}
