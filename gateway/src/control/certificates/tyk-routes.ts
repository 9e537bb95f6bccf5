import { isCertificateId, type JsonObject } from "@postern/schema";
import type { FastifyInstance } from "fastify";
import { breathe } from "../../breathe.ts";
import { fingerprintOf, type Certificate } from "../../certificates/certificate.ts";
import { notAfter, notBefore } from "../../certificates/x509.ts";
import type { Runtime } from "../../runtime.ts";
import { ControlError, idOf, queryOf } from "../protocol.ts";
import { alternativeNames, attribute } from "./names.ts";
import { notFound, type CertificateService } from "./service.ts";
import { readUpload, RefusedUpload } from "./uploads.ts";

/** Go's zero time, which Tyk gives a bare public key. */
const NO_TIME = "0001-01-01T00:00:00Z";

const TYK_MESSAGES: Record<string, string> = {
  "not-a-certificate": "Failed to decode certificate. It should be PEM encoded.",
  expired: "certificate is expired",
};

const NAME_LISTS = {
  Country: "C",
  Organization: "O",
  OrganizationalUnit: "OU",
  Locality: "L",
  Province: "ST",
  StreetAddress: "street",
  PostalCode: "postalCode",
};

const timeOf = (ms: number): string => new Date(ms).toISOString().replace(".000", "");
const commonName = (name: string | undefined): string => attribute(name, "CN").at(-1) ?? "";

function goName(name: string | undefined): JsonObject {
  const lists = Object.entries(NAME_LISTS).map(([field, type]) => {
    const values = attribute(name, type);
    return [field, values.length > 0 ? values : null] as const;
  });
  const [SerialNumber = ""] = attribute(name, "serialNumber");
  return { ...Object.fromEntries(lists), SerialNumber, CommonName: commonName(name) };
}

function commonFields({ id, chain: [leaf], privateKey }: Certificate): JsonObject {
  return {
    id,
    has_private: privateKey !== undefined,
    not_before: leaf ? timeOf(notBefore(leaf)) : NO_TIME,
    not_after: leaf ? timeOf(notAfter(leaf)) : NO_TIME,
    dns_names: leaf ? alternativeNames(leaf, "DNS") : [],
    is_ca: leaf?.ca ?? false,
  };
}

function basicsOf(certificate: Certificate): JsonObject {
  const [leaf] = certificate.chain;
  return {
    ...commonFields(certificate),
    issuer_cn: commonName(leaf?.issuer),
    subject_cn: commonName(leaf?.subject),
  };
}

function metadataOf(certificate: Certificate): JsonObject {
  const [leaf] = certificate.chain;
  const names = { issuer: goName(leaf?.issuer), subject: goName(leaf?.subject) };
  return { ...commonFields(certificate), fingerprint: fingerprintOf(certificate), ...names };
}

export function tykCertificateRoutes(
  app: FastifyInstance,
  runtime: Runtime,
  service: CertificateService,
): void {
  const { certificates } = runtime.services;
  const find = (id: string): Certificate | undefined =>
    isCertificateId(id) ? certificates.find(id) : undefined;

  app.post("/tyk/certs", async (request) => {
    const file = request.body instanceof Buffer ? request.body : Buffer.alloc(0);
    try {
      const id = await service.add(readUpload([file], { orgId: queryOf(request, "org_id") }));
      return { id, status: "ok", message: "Certificate added" };
    } catch (error) {
      if (!(error instanceof RefusedUpload)) throw error;
      const advice = error.reason === "passphrase-needed" ? " POST /tyk/postern/certificates takes one." : "";
      throw new ControlError(403, TYK_MESSAGES[error.reason] ?? error.message + advice);
    }
  });

  app.get("/tyk/certs", async (request) => {
    const orgId = queryOf(request, "org_id");
    const ids = certificates.stored
      .all()
      .filter(({ value }) => orgId === undefined || value?.orgId === orgId)
      .map(({ id }) => id)
      .toSorted();
    if (queryOf(request, "mode") !== "detailed") return { certs: ids };
    const certs: JsonObject[] = [];
    for (const id of ids) {
      const certificate = find(id);
      if (certificate) certs.push(basicsOf(certificate));
      await breathe();
    }
    return { certs };
  });

  app.get("/tyk/certs/:id", (request) => {
    const found = idOf(request)
      .split(",")
      .map(find)
      .map((certificate) => (certificate ? metadataOf(certificate) : null));
    if (found.length > 1) return found;
    if (!found[0]) throw notFound();
    return found[0];
  });

  app.delete("/tyk/certs/:id", async (request) => {
    await service.delete(idOf(request), { force: true });
    return { status: "ok", message: "removed" };
  });
}
