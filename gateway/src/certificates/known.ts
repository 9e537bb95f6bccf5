import { sharedGauge, type Family } from "../observe/metrics/samples.ts";
import type { Services } from "../services.ts";
import type { ApiRegistry } from "../state/api-registry.ts";
import type { Certificate } from "./certificate.ts";
import { nameOf, notAfter } from "./x509.ts";

const EXPIRY = {
  name: "postern.certificate.expiry.timestamp",
  unit: "s",
  description: "When each stored certificate, and each file in use, expires.",
  labels: ["id", "subject"],
} as const;

/** All in the store that have not been replaced, and the files that settings and served APIs name. */
export function knownCertificates(
  { certificates, settingCertificates }: Services,
  apis: ApiRegistry,
): Certificate[] {
  const all = [
    ...certificates.stored
      .all()
      .flatMap(({ id, value }) => (!value?.replacedBy && certificates.find(id)) || []),
    ...settingCertificates.inRole().map(({ certificate }) => certificate),
    ...apis.certificates(),
  ];
  return [...new Map(all.map((certificate) => [certificate.id, certificate])).values()];
}

export function expiryGauge(certificates: readonly Certificate[]): Family {
  return sharedGauge(
    EXPIRY,
    certificates.flatMap(({ id, chain: [leaf] }) =>
      leaf ? [[[id, nameOf(leaf)], notAfter(leaf) / 1000] as const] : [],
    ),
  );
}
