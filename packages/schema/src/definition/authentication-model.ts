import { z } from "zod";
import { durationModel } from "../duration.ts";
import { oauthServerSchemeFields } from "./oauth-server-model.ts";
import { protectedResourceFields, protectedResourceSchemeFields } from "./protected-resource-model.ts";

const tokenLocationModel = z.looseObject({ enabled: z.boolean(), name: z.string().optional() });

const tokenSchemeModel = z.looseObject({
  enabled: z.boolean().optional(),
  header: tokenLocationModel.optional().describe("Read the key from this header."),
  query: tokenLocationModel.optional().describe("Read the key from this query parameter."),
  cookie: tokenLocationModel.optional().describe("Read the key from this cookie."),
  ...oauthServerSchemeFields,
  ...protectedResourceSchemeFields,
});

export const authenticationModel = z.looseObject({
  enabled: z.boolean().describe("Off means that anyone who reaches the gateway may call this API."),
  stripAuthorizationData: z.boolean().optional().describe("Keep the caller's key from the upstream."),
  securitySchemes: z
    .record(z.string(), tokenSchemeModel)
    .optional()
    .describe("By the names in components.securitySchemes."),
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
