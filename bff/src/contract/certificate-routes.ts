import * as schema from "@postern/schema";
import { z } from "zod";

const status = z.object({ status: z.string(), message: z.string() });
const orgQuery = z.object({
  org_id: z.string().optional().describe("The organisation, which goes in front of the id."),
});

export const certificateContract = {
  "GET /api/certs": {
    query: orgQuery.extend({
      p: z.coerce.number().int().default(1).describe("The page, from 1. A negative one means everything."),
      mode: z.string().optional().describe("`detailed` for names and dates in place of ids."),
    }),
    response: z.object({ certs: z.array(z.unknown()), pages: z.number() }),
  },
  // The body is a form with files and perhaps a `passphrase`, or one file as it is.
  "POST /api/certs": { query: orgQuery, response: status.extend({ id: z.string() }) },
  "GET /api/certs/:id": { response: z.unknown().describe("An array if several ids are joined by commas.") },
  "DELETE /api/certs/:id": {
    query: z.object({
      force: z.stringbool().optional().describe("`true` to delete it although it is in use."),
    }),
    response: status,
  },

  "GET /api/postern/certificates": { response: z.array(schema.certificateSummaryModel) },
  "POST /api/postern/certificates": {
    body: schema.certificateUploadModel,
    response: schema.certificateDetailModel,
  },
  "POST /api/postern/certificates/preview": {
    body: schema.certificatePreviewRequestModel,
    response: schema.certificatePreviewModel,
  },
  "GET /api/postern/certificates/:id": { response: schema.certificateDetailModel },
  "POST /api/postern/certificates/:id/replace": {
    body: schema.certificateReplacementModel,
    response: schema.replacedCertificateModel,
  },
} as const;
