import { isDeepStrictEqual } from "node:util";
import type { JsonObject } from "@postern/schema";
import type { FastifyInstance } from "fastify";
import { savedDefinition } from "../definitions/saved.ts";
import type { GatewayClient } from "../gateway/client.ts";
import { trialDraft } from "../gateway/documents.ts";
import { done } from "../http/envelope.ts";
import { ApiError, invalid } from "../http/errors.ts";
import { route } from "../http/route.ts";
import type { Baselines } from "./baselines.ts";
import type { Discoverer } from "./discoverer.ts";
import type { Inspection } from "./inspect.ts";
import { targetOf, type Target } from "./target.ts";
import { identityOf, inspectThroughGateway, needsGateway } from "./through-gateway.ts";

// A server that hangs would hang for the gateway too.
const PROMPT_MS = 4000;

export async function discoveryRoutes(
  app: FastifyInstance,
  {
    gateway,
    baselines,
    discoverer,
  }: { gateway: GatewayClient; baselines: Baselines; discoverer: Discoverer },
): Promise<void> {
  async function inspect(document: JsonObject, target: Target): Promise<Inspection> {
    if (needsGateway(document)) return inspectThroughGateway(document, gateway);
    const startedAt = performance.now();
    const direct = await discoverer.inspect(target);
    const wasTurnedAway = !direct.healthy && performance.now() - startedAt < PROMPT_MS;
    if (!wasTurnedAway || !/^https:/i.test(target.url)) return direct;
    // The gateway's own settings may name the private CA, or the client certificate, that it takes.
    const second = await inspectThroughGateway(document, gateway).catch(() => direct);
    return second.healthy ? second : direct;
  }

  route(app, "POST /api/postern/discover", "List what a proxy's MCP server offers", async ({ body }) => {
    const { apiId = "", draft } = body;
    if (!apiId && !draft) throw invalid([{ path: [], message: "Send apiId, draft or both" }]);
    const saved = await savedDefinition(gateway, "mcp", apiId);
    const document = draft ? trialDraft(draft, saved) : saved;
    if (!document) throw new ApiError(404, "API not found");
    const target = targetOf(document);
    const inspection = await inspect(document, target);
    if (!inspection.healthy) return inspection;
    const { primitives } = inspection;
    // Other credentials may see other tools, so only the saved ones set the baseline.
    const isAsSaved =
      saved !== undefined &&
      isDeepStrictEqual([target, identityOf(document)], [targetOf(saved), identityOf(saved)]);
    const isNew = saved && (await baselines.compare(apiId, target, isAsSaved ? primitives : undefined));
    return {
      ...inspection,
      primitives: primitives.map((primitive) => ({ ...primitive, isNew: isNew?.(primitive) ?? false })),
    };
  });

  route(
    app,
    "PUT /api/postern/apis/:id/reviewed",
    "Mark primitives as no longer new",
    async ({ params, body }) => {
      const saved = await savedDefinition(gateway, "mcp", params.id);
      if (!saved) throw new ApiError(404, "API not found");
      await baselines.replace(params.id, targetOf(saved), body.primitives);
      return done("Catalogue reviewed", { id: params.id });
    },
  );
}
