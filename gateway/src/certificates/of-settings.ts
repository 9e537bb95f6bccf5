import { configCertificateReferences, formatPath, isCertificateId } from "@postern/schema";
import type { CertificateRole, FieldPath, GatewayConfig } from "@postern/schema";
import type { Logger } from "pino";
import type { Certificate } from "./certificate.ts";
import type { Certificates, Lookup } from "./certificates.ts";
import { fitFor } from "./for-plan.ts";

interface Named {
  role: CertificateRole;
  path: FieldPath;
  references: [string, ...string[]];
  /** The name that a server certificate was set for. */
  domain?: string;
}

/** The certificates that the gateway's settings name, as they are at this moment. */
export class SettingCertificates {
  readonly #certificates: Certificates;
  readonly #named: Named[];

  constructor(certificates: Certificates, config: GatewayConfig) {
    const { use_ssl, certificates: byName } = config.http_server_options;
    const named: Named[] = [
      ...byName.map(
        ({ domain_name, cert_file, key_file }, index): Named => ({
          role: "server",
          path: ["http_server_options", "certificates", index],
          references: [cert_file, key_file],
          domain: domain_name,
        }),
      ),
      ...configCertificateReferences(config).map(
        ({ role, path, reference }): Named => ({ role, path, references: [reference] }),
      ),
    ];
    this.#certificates = certificates;
    this.#named = named.filter(({ role }) => use_ssl || role !== "server");
  }

  #lookUp({ references, role }: Named): Lookup {
    return fitFor(this.#certificates.ofSetting(...references), role);
  }

  inRole(role?: CertificateRole): { certificate: Certificate; domain: string }[] {
    return this.#named.flatMap((named) => {
      const certificate = (role ?? named.role) === named.role && this.#lookUp(named).certificate;
      return certificate ? [{ certificate, domain: named.domain ?? "" }] : [];
    });
  }

  /** A server's own file must be there. An id can be uploaded later, and a missing one of any role lets nobody in. */
  checkAtStart(log: Logger): void {
    for (const named of this.#named) {
      const { fault } = this.#lookUp(named);
      const [reference] = named.references;
      if (!fault) continue;
      const message = `${formatPath(named.path)}: ${reference}: ${fault}.`;
      const isVital = named.role === "server" || named.role === "controlApi";
      if (isVital && !isCertificateId(reference)) throw new Error(message);
      log.warn(message);
    }
  }
}
