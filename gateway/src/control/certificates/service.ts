import { isCertificateId } from "@postern/schema";
import type {
  CertificateDetail,
  CertificatePreview,
  CertificateSummary,
  CertificateUses,
} from "@postern/schema";
import { breathe } from "../../breathe.ts";
import { toStored } from "../../certificates/certificate.ts";
import type { Runtime } from "../../runtime.ts";
import { ControlError } from "../protocol.ts";
import type { DefinitionWriter } from "../definition-writer.ts";
import { contentsOf, factsOf, pemOf, unreadableContents } from "./describe.ts";
import { expiredRefusal, mergeWith, missingFrom, RefusedUpload, type Upload } from "./uploads.ts";
import { UseIndex, usesInWords, usesView } from "./uses.ts";

const COUNTS_AT_ONCE = 100;

export function notFound(): ControlError {
  return new ControlError(404, "Certificate with given SHA256 fingerprint not found");
}

function bySoonestExpiry(a: CertificateSummary, b: CertificateSummary): number {
  const never = Number.MAX_SAFE_INTEGER;
  return (a.expiresAt ?? never) - (b.expiresAt ?? never) || a.name.localeCompare(b.name);
}

/** Reads and writes the store of certificates. Each write returns once every worker has it. */
export class CertificateService {
  readonly #runtime: Runtime;
  readonly #writer: DefinitionWriter;

  constructor(runtime: Runtime, writer: DefinitionWriter) {
    this.#runtime = runtime;
    this.#writer = writer;
  }

  async #uses(id: string, index: UseIndex): Promise<CertificateUses> {
    return usesView(index.of(id), await this.#runtime.keyRecords.count({ certificate: id }));
  }

  async #summary(id: string, index: UseIndex): Promise<CertificateSummary> {
    const { certificates, config } = this.#runtime.services;
    const isFile = !isCertificateId(id);
    const certificate = isFile ? index.of(id).file : certificates.find(id);
    return {
      ...(certificate ? factsOf({ ...certificate, id }, config) : unreadableContents(id)),
      isFile,
      replacedBy: index.of(id).settings.length > 0 ? certificates.stored.get(id)?.replacedBy : undefined,
      uses: await this.#uses(id, index),
    };
  }

  /** With the files that definitions and settings name, which expire too. */
  async list(): Promise<CertificateSummary[]> {
    const index = new UseIndex(this.#runtime);
    const ids = [
      ...this.#runtime.services.certificates.stored.all().map(({ id }) => id),
      ...index.references.filter((reference) => index.of(reference).file),
    ];
    const summaries: CertificateSummary[] = [];
    for (let start = 0; start < ids.length; start += COUNTS_AT_ONCE) {
      const batch = ids.slice(start, start + COUNTS_AT_ONCE);
      summaries.push(...(await Promise.all(batch.map((id) => this.#summary(id, index)))));
      await breathe();
    }
    return summaries.toSorted(bySoonestExpiry);
  }

  /** A path is only ever looked up among those in use, so this reads no file of a caller's choosing. */
  async detail(id: string): Promise<CertificateDetail> {
    const { certificates, config } = this.#runtime.services;
    const index = new UseIndex(this.#runtime);
    const { file } = index.of(id);
    if (!file && !certificates.stored.entry(id)) throw notFound();
    const certificate = file ?? certificates.find(id);
    return {
      ...(certificate ? contentsOf(certificate, config) : unreadableContents(id)),
      ...(await this.#summary(id, index)),
      pem: certificate ? pemOf(certificate) : "",
    };
  }

  preview(upload: Upload): CertificatePreview {
    const { certificates, config } = this.#runtime.services;
    const stored = certificates.find(upload.id);
    const { merged, effect } = mergeWith(stored, upload);
    const differs = missingFrom(merged.chain, upload.chain).length > 0;
    const duplicate = differs
      ? "A bundle that begins with this certificate is already stored. To change what it holds, replace it."
      : "This certificate is already stored.";
    const refusal = expiredRefusal(upload)?.message ?? (effect === "none" ? duplicate : undefined);
    return { ...contentsOf(merged, config), effect, refusal };
  }

  async add(upload: Upload): Promise<string> {
    const { certificates, follower } = this.#runtime.services;
    const { id, orgId } = upload;
    const expired = expiredRefusal(upload);
    if (expired) throw expired;
    const version = await this.#writer.exclusively(() => {
      const { merged, effect } = mergeWith(certificates.find(id), upload);
      // Scripts for Tyk read the id out of these words.
      if (effect === "none")
        throw new RefusedUpload(409, "duplicate", `Certificate with ${id} id already exists`);
      return certificates.stored.put(id, { ...certificates.stored.get(id), ...toStored(merged, orgId) });
    });
    await follower.confirm(version);
    return id;
  }

  /** With `force`, whatever names it is left to fail closed. */
  async delete(id: string, { force }: { force: boolean }): Promise<void> {
    const { certificates, follower, log } = this.#runtime.services;
    const version = await this.#writer.exclusively(async () => {
      if (!certificates.stored.entry(id)) return force ? undefined : Promise.reject(notFound());
      const users = usesInWords(await this.#uses(id, new UseIndex(this.#runtime)));
      if (users && !force)
        throw new ControlError(
          409,
          `The certificate is used by ${users}. Replace it, or take it out of each first.`,
        );
      if (users) log.warn(`Certificate ${id} is deleted although it is used by ${users}`);
      return certificates.stored.delete(id);
    });
    await follower.confirm(version ?? 0);
  }
}
