import type { Inspection, InspectionRequest, IssuerMetadata, JsonObject } from "@postern/schema";
import type { FastifyInstance } from "fastify";
import { savedDefinition } from "../definitions/saved.ts";
import type { GatewayClient } from "../gateway/client.ts";
import { trialDraft } from "../gateway/documents.ts";
import { route } from "../http/route.ts";

/** The gateway may have to ask an identity provider several times. */
const PROVIDER_TIMEOUT_MS = 60_000;

/** The designer's helpers for tokens. The gateway does the work, as it is the one that must reach the issuer. */
export async function authRoutes(
  app: FastifyInstance,
  { gateway }: { gateway: GatewayClient },
): Promise<void> {
  const ask = <Answer>(path: string, body: unknown): Promise<Answer> =>
    gateway.call<Answer>("POST", `/postern/auth/${path}`, { body, timeoutMs: PROVIDER_TIMEOUT_MS });

  async function savedOf({ apiId, kind }: InspectionRequest): Promise<JsonObject | undefined> {
    if (kind) return savedDefinition(gateway, kind, apiId);
    return (await savedDefinition(gateway, "mcp", apiId)) ?? savedDefinition(gateway, "rest", apiId);
  }

  route(app, "POST /api/postern/auth/discover", "Read an issuer's metadata", ({ body }) =>
    ask<IssuerMetadata>("discover", body),
  );

  route(app, "POST /api/postern/auth/inspect", "Run a token through an API's checks", async ({ body }) => {
    const draft = body.draft && trialDraft(body.draft, await savedOf(body));
    return ask<Inspection>("inspect", { ...body, draft });
  });
}
