import { policyModel, sessionModel, findingModel } from "@postern/schema";
import { z } from "zod";
import { exportQueryModel, importQueryModel, patchQueryModel } from "./import.ts";
import { envelopeModel } from "./routes.ts";

const document = z.record(z.string(), z.unknown());
const pages = z.number().describe("How many pages there are.");

const listQueryModel = z.object({
  p: z.coerce.number().int().default(1).describe("The page, from 1. A negative one means everything."),
  q: z.string().max(256).optional().describe("Part of a name."),
});

const keyQueryModel = z.object({
  hashed: z.string().optional().describe("`true` if the key is named by its hash."),
  auto_guess: z.string().optional().describe("`true` to try the name as a token, then as a hash."),
  username: z.string().optional(),
  org_id: z.string().optional().describe("The organisation of a key that is named by its custom name."),
  api_id: z.string().optional().describe("An API of that organisation."),
  suppress_reset: z.string().optional().describe("`1` to keep the quota and rate counters on an update."),
});

const keyModel = z.object({
  key_id: z.string(),
  key_hash: z.string().optional(),
  data: sessionModel,
  api_model: z.object({}),
  Warnings: z.array(findingModel).optional(),
});

const policyListModel = z.object({ Data: z.array(policyModel), Pages: pages });

/** The routes that only scripts use: mostly Tyk's Dashboard API. */
export const scriptRoutes = {
  "GET /api/health": { response: envelopeModel },
  "GET /api/openapi.json": { response: document },

  "GET /api/mcps": { query: listQueryModel, response: z.object({ mcps: z.array(document), pages }) },
  "POST /api/apis/oas/import": { query: importQueryModel, body: document, response: envelopeModel },
  "PATCH /api/apis/oas/:id": { query: patchQueryModel, body: document, response: envelopeModel },
  "GET /api/apis/oas/:id/export": { query: exportQueryModel, response: document },
  "GET /api/schemas/apidefs/mcp": {
    query: z.object({
      mcpVersion: z
        .string()
        .regex(/^3\.[01](\.\d+)?$/, "Must be 3.0 or 3.1")
        .optional(),
      pretty: z.stringbool().optional(),
    }),
    response: document,
  },
  "GET /api/apis/oas": { query: listQueryModel, response: z.object({ apis: z.array(document), pages }) },
  "GET /api/apis/oas/:id/versions": {
    query: listQueryModel,
    response: z.object({ apis: z.array(document), pages }),
  },
  "GET /api/mcps/:id/versions": {
    query: listQueryModel,
    response: z.object({ apis: z.array(document), pages }),
  },

  "GET /api/portal/policies": { query: listQueryModel, response: policyListModel },
  "GET /api/portal/policies/search": { query: listQueryModel, response: policyListModel },

  "GET /api/keys/detailed": { query: listQueryModel, response: z.object({ keys: z.array(keyModel), pages }) },
  "POST /api/keys": { body: document, response: keyModel },
  "POST /api/keys/preview": { body: document, response: keyModel },
  "POST /api/keys/:id": { body: document, response: keyModel },
  "POST /api/apis/keys/basic/:id": { body: document, response: keyModel },
  "GET /api/keys/:id": { query: keyQueryModel, response: keyModel },
  "PUT /api/keys/:id": { query: keyQueryModel, body: document, response: keyModel },
  "DELETE /api/keys/:id": { query: keyQueryModel, response: envelopeModel },
} as const;

export type ListQuery = z.infer<typeof listQueryModel>;
export type TykKeyQuery = z.infer<typeof keyQueryModel>;
export type TykKey = z.infer<typeof keyModel>;
