import { z } from "zod";
import {
  basicFields,
  externalFields,
  jwtFields,
  locationFields,
  signatureFields,
  tokenFields,
} from "../auth/scheme-model.ts";
import { durationModel } from "../duration.ts";
import { oauthServerSchemeFields } from "./oauth-server-model.ts";
import { protectedResourceFields, protectedResourceSchemeFields } from "./protected-resource-model.ts";

/** Which of these fields apply follows from the scheme's type in `components.securitySchemes`. */
const schemeModel = z.looseObject({
  enabled: z.boolean().optional(),
  ...locationFields,
  ...tokenFields,
  ...basicFields,
  ...signatureFields,
  ...jwtFields,
  ...externalFields,
  ...oauthServerSchemeFields,
  ...protectedResourceSchemeFields,
});

export type SchemeSettings = z.infer<typeof schemeModel>;

export const authenticationModel = z.looseObject({
  enabled: z.boolean().describe("Off means that anyone who reaches the gateway may call this API."),
  stripAuthorizationData: z.boolean().optional().describe("Keep the caller's credentials from the upstream."),
  securitySchemes: z
    .record(z.string(), schemeModel)
    .optional()
    .describe("By the names in components.securitySchemes."),
  hmac: z
    .looseObject({ enabled: z.boolean().optional(), ...locationFields, ...signatureFields })
    .optional()
    .describe("Callers sign each request, with an HMAC secret or an RSA key."),
  certificateAuth: z
    .looseObject({ enabled: z.boolean().optional() })
    .optional()
    .describe("Callers are known by their TLS client certificate."),
  securityProcessingMode: z
    .string()
    .optional()
    .describe(
      "legacy (the default) demands every method of the first entry of security. compliant accepts any entry.",
    ),
  baseIdentityProvider: z
    .string()
    .optional()
    .describe(
      "In legacy mode, whose rights and limits apply: auth_token, basic_auth_user, hmac_key, jwt_claim or oauth_key.",
    ),
  security: z
    .array(z.array(z.string()).max(16))
    .max(32)
    .optional()
    .describe("In compliant mode, more alternatives. Each lists schemes, hmac or certificateAuth."),
  ...protectedResourceFields,
  customKeyLifetime: z
    .looseObject({
      enabled: z.boolean(),
      value: durationModel.optional(),
      respectValidity: z.boolean().optional().describe("Never delete a key before it expires."),
    })
    .optional()
    .describe("How long keys for this API are stored after they are written."),
});
