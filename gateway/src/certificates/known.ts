import type { Services } from "../services.ts";
import type { ApiRegistry } from "../state/api-registry.ts";
import type { Certificate } from "./certificate.ts";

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
