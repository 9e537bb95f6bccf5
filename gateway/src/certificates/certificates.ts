import { inOtherOrganisations, isCertificateId, type GatewayConfig } from "@postern/schema";
import type { Logger } from "pino";
import { fileWithin } from "../files.ts";
import type { Mirror } from "../state/mirror.ts";
import { CertificateFiles, type Lookup } from "./certificate-files.ts";
import { fromStored, type Certificate, type StoredCertificate } from "./certificate.ts";

export type { Lookup };

const MAX_REPLACEMENTS = 1000;
const NO_SUCH_ID: Lookup = { fault: "No certificate has this id" };

/** Finds certificates by id or path. A result is the same object for as long as its certificate is unchanged. */
export class Certificates {
  readonly stored: Mirror<StoredCertificate>;
  readonly #folder: string;
  readonly #files: CertificateFiles;
  readonly #parsed = new WeakMap<StoredCertificate, Certificate>();
  /** Where each name last led, so that a file which is away for a moment is still the same file. */
  readonly #places = new Map<string, string>();

  constructor(stored: Mirror<StoredCertificate>, config: GatewayConfig, log: Logger) {
    this.stored = stored;
    this.#folder = config.postern.certificate_path;
    this.#files = new CertificateFiles(log);
  }

  #withId(id: string): Certificate | undefined {
    const stored = this.stored.get(id);
    if (!stored) return undefined;
    const certificate = this.#parsed.get(stored) ?? { id, ...fromStored(stored) };
    this.#parsed.set(stored, certificate);
    return certificate;
  }

  /** For a definition or a key: an id of its organisation, or a file in the certificate folder. */
  lookUp(reference: string, orgId = ""): Lookup {
    if (reference === "") return { fault: "No certificate is chosen" };
    if (isCertificateId(reference)) {
      const certificate = this.#withId(reference);
      const isForeign = inOtherOrganisations(this.stored.get(reference)?.orgId, orgId);
      return certificate && !isForeign ? { certificate } : NO_SUCH_ID;
    }
    const path = fileWithin(this.#folder, reference) ?? this.#places.get(reference);
    if (path) {
      this.#places.set(reference, path);
      return this.#files.read([path]);
    }
    return {
      fault: this.#folder
        ? "There is no such file inside the gateway's postern.certificate_path"
        : "This is no certificate's id, and the gateway has no folder for files: set postern.certificate_path",
    };
  }

  find(reference: string, orgId?: string): Certificate | undefined {
    return this.lookUp(reference, orgId).certificate;
  }

  /** For a setting: an id, which leads to whatever has replaced it, or any files. */
  ofSetting(...references: [string, ...string[]]): Lookup {
    let [id] = references;
    if (!isCertificateId(id)) return this.#files.read(references.filter(Boolean));
    for (let hops = 0; hops < MAX_REPLACEMENTS; hops++) {
      const successor = this.stored.get(id)?.replacedBy;
      if (successor === undefined || !this.stored.get(successor)) break;
      id = successor;
    }
    const certificate = this.#withId(id);
    return certificate ? { certificate } : NO_SUCH_ID;
  }
}
