import * as schema from "@postern/schema";
import { z } from "zod";
import { apiTokenModel, newApiTokenModel, sessionStateModel, setupModel, signInModel } from "./accounts.ts";
import { analyticsContract } from "./analytics-routes.ts";
import { discoveryModel, discoveryRequestModel, reviewModel } from "./catalogue.ts";
import { certificateContract } from "./certificate-routes.ts";
import { oauthContract } from "./oauth-routes.ts";
import { authContract } from "./auth-routes.ts";
import { importPreviewModel, importRequestModel } from "./import.ts";
import { webhookContract } from "./webhook-routes.ts";

const findings = z.array(schema.findingModel);
const document = z.record(z.string(), z.unknown());

/** Tyk's envelope. Every error has this shape, with `Status: "Error"`. */
export const envelopeModel = z.object({
  Status: z.enum(["OK", "Error"]),
  Message: z.string(),
  Meta: z.string().nullable(),
  ID: z.string().optional(),
  Errors: findings
    .optional()
    .describe("Each fault, with its path in the definition, policy, session or body."),
  Warnings: findings.optional(),
});

/**
 * The routes that the dashboard uses. Definitions and policies are read with an `ETag`; a write that sends
 * it back as `If-Match` gets 412 if someone else was first. Secrets read as `HIDDEN`, and are kept if
 * written back that way.
 */
export const dashboardRoutes = {
  "GET /api/session": { response: sessionStateModel },
  "POST /api/session": { body: signInModel, response: sessionStateModel },
  "DELETE /api/session": { response: envelopeModel },
  "POST /api/setup": { body: setupModel, response: sessionStateModel },
  "GET /api/tokens": { response: z.array(apiTokenModel) },
  "POST /api/tokens": { body: newApiTokenModel, response: apiTokenModel.extend({ token: z.string() }) },
  "DELETE /api/tokens/:id": { response: envelopeModel },

  "POST /api/mcps": { body: document, response: envelopeModel },
  "GET /api/mcps/:id": { response: document },
  "PUT /api/mcps/:id": { body: document, response: envelopeModel },
  "DELETE /api/mcps/:id": { response: envelopeModel },
  "POST /api/apis/oas": { body: document, response: envelopeModel },
  "GET /api/apis/oas/:id": { response: document },
  "PUT /api/apis/oas/:id": { body: document, response: envelopeModel },
  "DELETE /api/apis/oas/:id": { response: envelopeModel },
  "DELETE /api/cache/:id": { response: envelopeModel },
  // The new id is in `Message`. One is generated if the policy has none.
  "POST /api/portal/policies": { body: document, response: envelopeModel },
  "GET /api/portal/policies/:id": { response: schema.policyModel },
  "PUT /api/portal/policies/:id": { body: document, response: envelopeModel },
  "DELETE /api/portal/policies/:id": { response: envelopeModel },

  "GET /api/postern/info": { response: z.object({ version: z.string(), gatewayUrl: z.string() }) },
  "GET /api/postern/apis": { response: z.array(schema.apiSummaryModel) },
  "GET /api/postern/apis/:id/usage": { response: schema.apiUsageModel },
  "POST /api/postern/validate": {
    body: z.object({ kind: z.enum(["mcp", "rest"]), definition: document }),
    response: z.object({ errors: findings, warnings: findings }),
  },
  "POST /api/postern/import": { body: importRequestModel, response: importPreviewModel },
  "POST /api/postern/discover": { body: discoveryRequestModel, response: discoveryModel },
  "PUT /api/postern/apis/:id/reviewed": { body: reviewModel, response: envelopeModel },
  "POST /api/postern/trial": { body: schema.trialRequestModel, response: schema.trialResultModel },
  "POST /api/postern/trial/rest": {
    body: schema.restTrialRequestModel,
    response: schema.restTrialResultModel,
  },
  "GET /api/postern/policies": { response: z.array(schema.policyDetailModel) },
  "GET /api/postern/keys": { query: schema.keyQueryModel, response: schema.keyPageModel },
  "POST /api/postern/keys": { body: schema.newKeyModel, response: schema.issuedKeyModel },
  "GET /api/postern/keys/:id": { response: schema.keyDetailModel },
  "PUT /api/postern/keys/:id": { body: schema.keyEditModel, response: schema.savedKeyModel },
  "POST /api/postern/keys/:id/rotate": { body: schema.rotationModel, response: schema.issuedKeyModel },
  "DELETE /api/postern/keys/:id": { response: envelopeModel },
  "GET /api/postern/cluster": { response: schema.clusterStatusModel },
  ...analyticsContract,
  ...certificateContract,
  ...oauthContract,
  ...authContract,
  ...webhookContract,
} as const;

type Routes = typeof dashboardRoutes;

export type Route = keyof Routes;
export type ResponseOf<R extends Route> = z.infer<Routes[R]["response"]>;
export type BodyOf<R extends Route> = Routes[R] extends { body: infer Model } ? z.input<Model> : never;
export type QueryOf<R extends Route> = Routes[R] extends { query: infer Model }
  ? Partial<z.infer<Model>>
  : never;
export type Envelope = z.infer<typeof envelopeModel>;
