import * as schema from "@postern/schema";
import { z } from "zod";

// `routes.ts` has the whole envelope, and imports this file.
const done = z.looseObject({ Status: z.enum(["OK", "Error"]), Message: z.string() });
const client = schema.oauthClientModel;

/** Those under `/api/apis` are Tyk's. A secret is in the answer to a creation or a rotation, and in no other. */
export const oauthContract = {
  "GET /api/apis/oauth/:apiId": {
    query: z.object({
      p: z.coerce.number().int().default(1).describe("The page, from 1. A negative one means everything."),
      q: z.string().max(256).optional().describe("Part of a description."),
    }),
    response: z.object({ apps: z.array(client), pages: z.number() }),
  },
  "POST /api/apis/oauth/:apiId": { body: schema.newOAuthClientModel, response: client },
  "GET /api/apis/oauth/:apiId/:clientId": { response: client },
  "PUT /api/apis/oauth/:apiId/:clientId": { body: schema.oauthClientEditModel, response: client },
  "PUT /api/apis/oauth/:apiId/:clientId/rotate": { response: client },
  "DELETE /api/apis/oauth/:apiId/:clientId": { response: done },
  "GET /api/apis/oauth/:apiId/:clientId/tokens": {
    response: z.array(z.object({ code: z.string().describe("The token's hash."), expires: z.number() })),
  },
  "POST /api/apis/oauth/:clientId/revoke": { body: z.object({ token: z.string().min(1) }), response: done },
  "POST /api/apis/oauth/:clientId/revoke_all": {
    body: z.object({ client_secret: z.string().min(1) }),
    response: done,
  },
  "GET /api/postern/oauth/:apiId/:clientId/tokens": {
    query: schema.oauthTokenQueryModel,
    response: schema.oauthTokenPageModel,
  },
  "DELETE /api/postern/oauth/:apiId/:clientId/tokens": { response: done },
  "DELETE /api/postern/oauth/:apiId/:clientId/tokens/:tokenId": { response: done },
} as const;
