import { TYK, type CertificateRole, type Definition, type FieldPath, type Finding } from "@postern/schema";
import type { Certificate } from "./certificate.ts";
import type { Certificates, Lookup } from "./certificates.ts";

const MEANWHILE: Record<CertificateRole, string> = {
  server: "clients get another certificate",
  allowList: "it admits nobody",
  controlApi: "it admits nobody",
  upstreamClient: "the upstream is shown no certificate",
  upstreamAuthority: "it vouches for no upstream",
  pin: "it matches no upstream",
  signing: "requests cannot be signed, and fail",
};

/** Why a certificate cannot play a role, if it cannot. */
export function unfitness({ chain, privateKey }: Certificate, role: CertificateRole): string | undefined {
  if (role !== "pin" && chain.length === 0) return "This is only a public key, and a certificate is needed";
  const needsKey = role === "server" || role === "upstreamClient" || role === "signing";
  return needsKey && !privateKey ? "This certificate comes without its private key" : undefined;
}

export function fitFor(lookup: Lookup, role: CertificateRole): Lookup {
  const fault = lookup.certificate && unfitness(lookup.certificate, role);
  return fault ? { fault } : lookup;
}

/** Gives one plan its certificates, and tells when any of them has changed. */
export class PlanCertificates {
  readonly warnings: Finding[] = [];
  readonly #certificates: Certificates;
  readonly #orgId: string;
  readonly #used: { lookUp: () => Lookup; found: Certificate | undefined }[] = [];

  constructor(certificates: Certificates, definition: Definition) {
    this.#certificates = certificates;
    this.#orgId = definition[TYK].info.orgId ?? "";
  }

  #use(lookUp: () => Lookup, role: CertificateRole): Lookup {
    const lookup = lookUp();
    this.#used.push({ lookUp, found: lookup.certificate });
    return fitFor(lookup, role);
  }

  /** One that is missing is no error: it may be uploaded after its API, and its absence lets nobody in. */
  named(reference: string, role: CertificateRole, path: FieldPath): Certificate | undefined {
    const { certificate, fault } = this.#use(() => this.#certificates.lookUp(reference, this.#orgId), role);
    if (fault) this.warnings.push({ path, message: `${fault}. Until that changes, ${MEANWHILE[role]}` });
    return certificate;
  }

  allNamed(references: readonly string[] | undefined, role: CertificateRole, path: FieldPath): Certificate[] {
    return (references ?? []).flatMap(
      (reference, index) => this.named(reference, role, [...path, index]) ?? [],
    );
  }

  /** What is wrong with these is reported once, at the start. */
  ofSettings(references: readonly string[], role: CertificateRole): Certificate[] {
    return references.flatMap(
      (reference) => this.#use(() => this.#certificates.ofSetting(reference), role).certificate ?? [],
    );
  }

  get all(): Certificate[] {
    return this.#used.flatMap(({ found }) => found ?? []);
  }

  get isOutdated(): boolean {
    return this.#used.some(({ lookUp, found }) => lookUp().certificate !== found);
  }
}
