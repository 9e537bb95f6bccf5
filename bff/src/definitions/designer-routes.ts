import { checkDefinition, restoreSecrets } from "@postern/schema";
import type {
  ApiKind,
  ApiSummary,
  ApiUsage,
  Finding,
  JsonObject,
  RestTrialResult,
  TrialRequest,
  TrialResult,
} from "@postern/schema";
import type { FastifyInstance } from "fastify";
import { pathTo, type GatewayClient } from "../gateway/client.ts";
import { trialDraft } from "../gateway/documents.ts";
import { hasStatus } from "../http/errors.ts";
import { route } from "../http/route.ts";
import type { WebhookCopies } from "../webhooks/copies.ts";
import { CONTROL_PATHS, identifyDefinition, savedDefinition } from "./saved.ts";

const TRIAL_TIMEOUT_MS = 90_000;

/** What a designer needs beside reading and writing its definition. */
export async function designerRoutes(
  app: FastifyInstance,
  { gateway, copies }: { gateway: GatewayClient; copies: WebhookCopies },
): Promise<void> {
  /** Faults that only the gateway can see, such as a listen path that is taken. */
  async function faultsInPlace(kind: ApiKind, body: JsonObject): Promise<readonly Finding[]> {
    try {
      await gateway.call("POST", CONTROL_PATHS[kind], { query: { dryRun: "true" }, body });
      return [];
    } catch (error) {
      if (!hasStatus(error, 400) && !hasStatus(error, 409)) throw error;
      return error.errors.length > 0 ? error.errors : [{ path: [], message: error.message }];
    }
  }

  route(app, "GET /api/postern/apis", "Summaries of every MCP proxy and REST API", () =>
    gateway.call<ApiSummary[]>("GET", "/postern/apis"),
  );

  route(app, "GET /api/postern/apis/:id/usage", "The keys and policies that name an API", ({ params }) =>
    gateway.call<ApiUsage>("GET", pathTo("/postern/apis", params.id, "/usage")),
  );

  route(app, "POST /api/postern/validate", "Check a definition without saving it", async ({ body }) => {
    const { kind, definition } = body;
    const saved = await savedDefinition(gateway, kind, identifyDefinition(definition).id);
    const filled = await copies.fill(definition);
    const restored = restoreSecrets(filled.document, saved);
    const { ok, errors, warnings } = checkDefinition(restored.document, kind);
    const faults = ok ? await faultsInPlace(kind, restored.document) : errors;
    return {
      errors: [...filled.errors, ...restored.errors, ...faults],
      warnings: [...filled.warnings, ...warnings],
    };
  });

  async function runTrial<Result>(
    path: string,
    kind: ApiKind,
    body: Pick<TrialRequest, "apiId" | "draft">,
  ): Promise<Result> {
    const draft = body.draft && trialDraft(body.draft, await savedDefinition(gateway, kind, body.apiId));
    return gateway.call<Result>("POST", path, { body: { ...body, draft }, timeoutMs: TRIAL_TIMEOUT_MS });
  }

  route(app, "POST /api/postern/trial", "Run one MCP call through a proxy, and trace it", ({ body }) =>
    runTrial<TrialResult>("/postern/trial", "mcp", body),
  );

  route(app, "POST /api/postern/trial/rest", "Run one request through a REST API, and trace it", ({ body }) =>
    runTrial<RestTrialResult>("/postern/trial/rest", "rest", body),
  );
}
