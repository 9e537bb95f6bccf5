import type { FieldPath, Report } from "../findings.ts";
import { cipherFault, cipherList } from "./ciphers.ts";

/** A version as settings write it (771) or as definitions do ("1.2"). Nothing, 0 and "" leave it open. */
type Version = string | number | undefined;

export interface Protocol {
  min: Version;
  max: Version;
  ciphers: readonly string[] | undefined;
}

export interface ProtocolOptions {
  minVersion: "TLSv1.2" | "TLSv1.3";
  maxVersion: "TLSv1.2" | "TLSv1.3";
  ciphers: string | undefined;
}

const VERSIONS = [
  ["769", "1.0", "1"],
  ["770", "1.1"],
  ["771", "1.2"],
  ["772", "1.3"],
];

/** The x of TLS 1.x, or -1 if this names no version. */
function minorOf(version: Version): number | undefined {
  const name = String(version).replace(/^TLS ?v?/i, "");
  return version ? VERSIONS.findIndex((names) => names.includes(name)) : undefined;
}

/** What `node:tls` takes. A list of ciphers that leaves TLS 1.2 none leaves only TLS 1.3. */
export function protocolOptions({ min, max, ciphers = [] }: Protocol): ProtocolOptions {
  const list = cipherList(ciphers);
  return {
    minVersion: minorOf(min) === 3 || (ciphers.length > 0 && list === "") ? "TLSv1.3" : "TLSv1.2",
    maxVersion: [0, 1, 2].includes(minorOf(max) ?? 3) ? "TLSv1.2" : "TLSv1.3",
    ciphers: list || undefined,
  };
}

export function checkProtocol(
  protocol: Protocol,
  paths: Record<keyof Protocol, FieldPath>,
  report: Report,
): void {
  for (const bound of ["min", "max"] as const) {
    const minor = minorOf(protocol[bound]) ?? 2;
    if (minor < 0)
      report.warnings.push({
        path: paths[bound],
        message: 'Not applied: write TLS 1.2 ("1.2" or 771) or 1.3 ("1.3" or 772)',
      });
    else if (minor < 2)
      report.warnings.push({
        path: paths[bound],
        message: "Taken as TLS 1.2, the oldest that Postern speaks",
      });
  }
  for (const [index, suite] of (protocol.ciphers ?? []).entries()) {
    const fault = cipherFault(suite);
    if (fault) report.warnings.push({ path: [...paths.ciphers, index], message: `Not applied: ${fault}` });
  }
  const { minVersion, maxVersion, ciphers } = protocolOptions(protocol);
  const isOnlyNewest = minorOf(protocol.min) === 3;
  if (minVersion > maxVersion) {
    report.errors.push(
      isOnlyNewest
        ? { path: paths.max, message: "Must not be older than the minimum version" }
        : { path: paths.ciphers, message: "None of these can be used with TLS 1.2" },
    );
  } else if (isOnlyNewest && ciphers) {
    report.warnings.push({
      path: paths.ciphers,
      message: "Not applied: these are for TLS 1.2, which is off",
    });
  }
}
