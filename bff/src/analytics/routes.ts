import { Readable } from "node:stream";
import type { FastifyInstance } from "fastify";
import { ApiError } from "../http/errors.ts";
import { route } from "../http/route.ts";
import type { Analytics } from "./analytics.ts";

export async function activityRoutes(
  app: FastifyInstance,
  { analytics }: { analytics: Analytics },
): Promise<void> {
  route(app, "GET /api/postern/activity/mcp", "MCP messages by time, proxy and primitive", ({ query }) =>
    analytics.fromSource("mcp", query),
  );

  route(
    app,
    "GET /api/postern/activity/mcp/callers",
    "MCP messages by key, and the newest ones",
    ({ query }) => analytics.fromLog("callers", query),
  );

  route(
    app,
    "GET /api/postern/activity/apis",
    "Requests by time, API, status and response flag",
    ({ query }) => analytics.fromSource("apis", query),
  );

  route(app, "GET /api/postern/activity/apis/breakdown", "Requests by endpoint and by key", ({ query }) =>
    analytics.fromLog("breakdown", query),
  );

  route(
    app,
    "GET /api/postern/activity/health",
    "The alerts, and the gateways' memory and load",
    ({ query }) => analytics.health(query),
  );

  route(
    app,
    "GET /api/postern/activity/attention",
    { summary: "Firing alerts and failing upstreams", access: "during-outage" },
    () => analytics.attention(),
  );

  route(app, "GET /api/postern/requests", "A page of the request log", ({ query }) =>
    analytics.fromLog("requests", query),
  );

  route(app, "GET /api/postern/requests/:id", "One request of the log", async ({ params }) => {
    const request = /^\d{1,15}$/.test(params.id) && (await analytics.fromLog("request", Number(params.id)));
    if (!request) throw new ApiError(404, "The request log does not hold this request, or no longer does");
    return request;
  });

  route(app, "GET /api/postern/requests.csv", "The request log as a CSV file", async ({ query }, reply) => {
    const lines = await analytics.csv(query);
    void reply
      .type("text/csv; charset=utf-8")
      .header("content-disposition", 'attachment; filename="requests.csv"');
    // The contract describes the text that the stream carries.
    return Readable.from(lines, { objectMode: false }) as unknown as string;
  });
}
