import { previewImport, type ApiSummary, type Reading, type ReadingJob } from "@postern/schema";
import type { FastifyInstance } from "fastify";
import type { GatewayClient } from "../gateway/client.ts";
import { invalid } from "../http/errors.ts";
import { route } from "../http/route.ts";
import type { DashboardSettings } from "../settings.ts";
import type { WebhookCopies } from "../webhooks/copies.ts";
import { fetchDocument, FetchFailure } from "./fetch-document.ts";
import { readInThread } from "./reader.ts";
import { tykImportRoutes } from "./tyk-routes.ts";

function fromBase64(text: string): Buffer {
  // Node's decoder skips what it cannot read, which would turn a wrong field into a puzzling document.
  if (/[^\w+/=\s-]/.test(text)) throw invalid([{ path: ["base64"], message: "Must be base64" }]);
  return Buffer.from(text, "base64");
}

export async function importRoutes(
  app: FastifyInstance,
  {
    gateway,
    settings,
    copies,
  }: { gateway: GatewayClient; settings: DashboardSettings; copies: WebhookCopies },
): Promise<void> {
  async function takenListenPaths(): Promise<string[]> {
    const apis = await gateway.call<ApiSummary[]>("GET", "/postern/apis");
    return apis.map(({ listenPath }) => listenPath);
  }

  route(app, "POST /api/postern/import", "Show what importing a document would give", async ({ body }) => {
    const { text = "", base64, url, draft } = body;
    let job: ReadingJob = { source: base64 === undefined ? text : fromBase64(base64) };
    try {
      if (url !== undefined) job = await fetchDocument(url, settings.allowsLinkLocal);
    } catch (error) {
      if (!(error instanceof FetchFailure)) throw error;
      const failed: Reading = { ok: false, errors: [{ path: [], message: error.message }], warnings: [] };
      return previewImport(failed, {});
    }
    const reading = await readInThread(job);
    const taken = reading.ok && !draft ? await takenListenPaths() : [];
    return previewImport(reading, { draft, url: job.url, takenListenPaths: taken });
  });

  await app.register(tykImportRoutes, { gateway, copies });
}
