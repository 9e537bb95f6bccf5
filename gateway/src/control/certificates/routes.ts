import {
  certificatePreviewRequestModel,
  certificateReplacementModel,
  certificateUploadModel,
  isCertificateId,
} from "@postern/schema";
import type { CertificatePreview, CertificateUpload, ReplacedCertificate } from "@postern/schema";
import type { FastifyInstance } from "fastify";
import type { Runtime } from "../../runtime.ts";
import type { DefinitionWriter } from "../definition-writer.ts";
import type { KeyService } from "../keys/service.ts";
import { bodyOf, ControlError, idOf, modified, parsed } from "../protocol.ts";
import { contentsOf } from "./describe.ts";
import { Replacement } from "./replacement.ts";
import { CertificateService, notFound } from "./service.ts";
import { tykCertificateRoutes } from "./tyk-routes.ts";
import { readEncodedUpload, type Upload } from "./uploads.ts";

const BASE = "/tyk/postern/certificates";
/** Room for the largest upload in base64, so that one a little larger is still told its limit. */
const UPLOAD = { bodyLimit: 4 * 1024 * 1024 };

export function certificateRoutes(
  app: FastifyInstance,
  runtime: Runtime,
  { writer }: { writer: DefinitionWriter; keys: KeyService },
): void {
  const { certificates, config } = runtime.services;
  const service = new CertificateService(runtime, writer);
  tykCertificateRoutes(app, runtime, service);

  function uploadFor(id: string, upload: CertificateUpload): Upload {
    return readEncodedUpload({ ...upload, orgId: id.slice(0, -64) });
  }

  function storedAs(id: string): Upload {
    const certificate = isCertificateId(id) && certificates.find(id);
    if (!certificate) throw notFound();
    return { ...certificate, orgId: id.slice(0, -64) };
  }

  async function previewReplacement(id: string, upload: Upload): Promise<CertificatePreview> {
    const replacement = new Replacement(runtime, id, upload);
    const contents = contentsOf(replacement.successor, config);
    const { effect } = service.preview(upload);
    try {
      return {
        ...contents,
        effect,
        warnings: [...(await replacement.check()).warnings, ...contents.warnings],
      };
    } catch (error) {
      if (!(error instanceof ControlError)) throw error;
      return { ...contents, effect, refusal: error.message };
    }
  }

  app.get(BASE, () => service.list());

  app.post(BASE, UPLOAD, async (request) =>
    service.detail(await service.add(readEncodedUpload(parsed(certificateUploadModel, bodyOf(request))))),
  );

  app.post(`${BASE}/preview`, UPLOAD, async (request): Promise<CertificatePreview> => {
    const { replaces, ...upload } = parsed(certificatePreviewRequestModel, bodyOf(request));
    if (replaces === undefined) return service.preview(readEncodedUpload(upload));
    return previewReplacement(replaces, uploadFor(replaces, upload));
  });

  app.get(`${BASE}/:id`, (request) => service.detail(idOf(request)));

  app.post(`${BASE}/:id/replace`, UPLOAD, async (request): Promise<ReplacedCertificate> => {
    const { id: successorId = "", upload, dryRun } = parsed(certificateReplacementModel, bodyOf(request));
    const id = idOf(request);
    const replacement = new Replacement(runtime, id, upload ? uploadFor(id, upload) : storedAs(successorId));
    return dryRun ? replacement.check() : replacement.run(writer);
  });

  app.delete(`${BASE}/:id`, async (request) => {
    await service.delete(idOf(request), { force: false });
    return modified(idOf(request), "deleted");
  });
}
