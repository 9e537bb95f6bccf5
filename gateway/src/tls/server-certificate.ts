import { entriesFor } from "@postern/schema";
import type { Certificate } from "../certificates/certificate.ts";
import { notAfter } from "../certificates/x509.ts";

export interface ConfiguredCertificate {
  certificate: Certificate;
  /** The name that it was set for, or empty. */
  domain: string;
}

/** While an old and a new certificate are both listed, the order does not matter once the old has expired. */
function firstValid(certificates: readonly Certificate[], now: number): Certificate | undefined {
  return certificates.find(({ chain: [leaf] }) => leaf && notAfter(leaf) >= now) ?? certificates[0];
}

function covering(certificates: readonly Certificate[], name: string): Certificate[] {
  // OpenSSL takes a name that starts with a dot for a pattern, and throws on some others.
  if (!/^[\w-][\w.-]*$/.test(name)) return [];
  const fit = (wildcards: boolean): Certificate[] =>
    certificates.filter(({ chain: [leaf] }) => leaf?.checkHost(name, { wildcards, partialWildcards: false }));
  return [...fit(false), ...fit(true)];
}

/** Those of the APIs under the name come first, then those of the settings; in each, exact names before wildcards. */
export function chooseServerCertificate(
  name: string,
  ofApis: readonly Certificate[],
  configured: readonly ConfiguredCertificate[],
  now: number,
): Certificate | undefined {
  const all = configured.map(({ certificate }) => certificate);
  const assigned = entriesFor(
    configured.filter(({ domain }) => domain !== ""),
    name,
  );
  const [byName, byDefault] = assigned[0]?.domain === "*" ? [[], assigned] : [assigned, []];
  const fitting = [
    ...covering(ofApis, name),
    ...byName.map(({ certificate }) => certificate),
    ...covering(all, name),
  ];
  return (
    firstValid(fitting, now) ??
    firstValid([...ofApis, ...byDefault.map(({ certificate }) => certificate), ...all], now)
  );
}
