import { MAX_CERTIFICATE_BYTES } from "@postern/schema";
import type {
  CertificateDetail,
  CertificatePreview,
  CertificateSummary,
  ReplacedCertificate,
} from "@postern/schema";
import type { FastifyInstance } from "fastify";
import { pathTo, type GatewayClient } from "../gateway/client.ts";
import { ApiError, hasStatus } from "../http/errors.ts";
import { pageOf } from "../http/paging.ts";
import { route } from "../http/route.ts";
import { uploadIn } from "./form.ts";

const TYK_CERTS = "/certs";
const CERTIFICATES = "/postern/certificates";

/** Scripts for Tyk know every refused upload as a 403. */
function asTykRefusal(error: unknown): never {
  if (!hasStatus(error, 400) && !hasStatus(error, 409)) throw error;
  throw new ApiError(403, `Could not create certificate: ${error.message}`, error.errors);
}

/** A plugin of its own, so that only this route's body is left as bytes. */
async function tykUploadRoute(app: FastifyInstance, { gateway }: { gateway: GatewayClient }): Promise<void> {
  app.removeAllContentTypeParsers();
  app.addContentTypeParser(
    "*",
    { parseAs: "buffer", bodyLimit: 2 * MAX_CERTIFICATE_BYTES },
    (_request, body, done) => done(null, body),
  );
  route(app, "POST /api/certs", "Store a certificate, from a form or a file", async (request) => {
    const body = {
      ...(await uploadIn(request.body, request.headers["content-type"])),
      orgId: request.query.org_id,
    };
    const { id } = await gateway.call<CertificateDetail>("POST", CERTIFICATES, { body }).catch(asTykRefusal);
    return { id, status: "ok", message: "Certificate added" };
  });
}

export async function certificateRoutes(
  app: FastifyInstance,
  { gateway }: { gateway: GatewayClient },
): Promise<void> {
  await app.register(tykUploadRoute, { gateway });

  route(app, "GET /api/certs", "List certificates", async ({ query: { p, ...query } }) => {
    const { certs } = await gateway.call<{ certs: (string | { id: string })[] }>("GET", TYK_CERTS, { query });
    const { items, pages } = pageOf(certs, { p }, (one) => ({
      id: typeof one === "string" ? one : one.id,
      name: "",
    }));
    return { certs: items, pages };
  });

  route(app, "GET /api/certs/:id", "Read a certificate's metadata", ({ params }) =>
    gateway.call("GET", pathTo(TYK_CERTS, params.id)),
  );

  route(app, "DELETE /api/certs/:id", "Delete a certificate that nothing uses", async ({ params, query }) => {
    await gateway.call("DELETE", pathTo(query.force ? TYK_CERTS : CERTIFICATES, params.id));
    return { status: "ok", message: "removed" };
  });

  route(app, "GET /api/postern/certificates", "Every certificate with its uses, soonest expiry first", () =>
    gateway.call<CertificateSummary[]>("GET", CERTIFICATES),
  );

  route(app, "POST /api/postern/certificates", "Store a certificate", ({ body }) =>
    gateway.call<CertificateDetail>("POST", CERTIFICATES, { body }),
  );

  route(app, "POST /api/postern/certificates/preview", "Read an upload without storing it", ({ body }) =>
    gateway.call<CertificatePreview>("POST", `${CERTIFICATES}/preview`, { body }),
  );

  route(app, "GET /api/postern/certificates/:id", "A certificate with its chain and uses", ({ params }) =>
    gateway.call<CertificateDetail>("GET", pathTo(CERTIFICATES, params.id)),
  );

  route(
    app,
    "POST /api/postern/certificates/:id/replace",
    "Move every use to another certificate",
    ({ params, body }) =>
      gateway.call<ReplacedCertificate>("POST", pathTo(CERTIFICATES, params.id, "/replace"), { body }),
  );
}
