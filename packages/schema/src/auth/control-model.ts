// The designer's helpers, under /tyk/postern/auth.
import { z } from "zod";
import { SIGNING_METHODS } from "./scheme-model.ts";

export const MAX_JWT_LENGTH = 16_384;

export const inspectionRequestModel = z.object({
  apiId: z.string(),
  kind: z.enum(["mcp", "rest"]).optional().describe("That of the saved API, unless given."),
  draft: z.record(z.string(), z.unknown()).optional().describe("Use this definition, not the saved one."),
  scheme: z.string().optional().describe("A JWT or external OAuth scheme. The first one, unless given."),
  token: z.string().trim().min(1).max(MAX_JWT_LENGTH),
});

const tokenCheckModel = z.object({
  name: z.string(),
  result: z.enum(["passed", "failed", "warned", "skipped"]).describe("A non-blocking rule that fails warns."),
  detail: z.string(),
});

const tokenPolicyModel = z.object({
  id: z.string(),
  name: z.string().optional().describe("Absent if there is no such policy."),
  reason: z.string().describe("Why the token gets it."),
});

export const inspectionModel = z.object({
  scheme: z.string(),
  refusal: z
    .object({ status: z.number(), message: z.string() })
    .optional()
    .describe("What the method answers. Absent if it accepts the token."),
  checks: z.array(tokenCheckModel),
  header: z.record(z.string(), z.unknown()).optional(),
  claims: z.record(z.string(), z.unknown()).optional().describe("As the token states them, verified or not."),
  identity: z.string().optional(),
  policies: z.array(tokenPolicyModel),
});

export const issuerRequestModel = z.object({
  issuer: z.string().trim().min(1).max(2048).describe("An issuer's URL, or that of its metadata."),
});

export const issuerMetadataModel = z.object({
  issuer: z.string(),
  jwksUri: z.string().optional(),
  introspectionEndpoint: z.string().optional(),
  tokenEndpoint: z.string().optional(),
  scopes: z.array(z.string()),
  signingMethods: z.array(z.enum(SIGNING_METHODS)).describe("Those of the keys that it publishes."),
});

export type InspectionRequest = z.infer<typeof inspectionRequestModel>;
export type TokenCheck = z.infer<typeof tokenCheckModel>;
export type TokenPolicy = z.infer<typeof tokenPolicyModel>;
export type Inspection = z.infer<typeof inspectionModel>;
export type IssuerMetadata = z.infer<typeof issuerMetadataModel>;
