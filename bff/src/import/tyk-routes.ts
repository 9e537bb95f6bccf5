import {
  exportFileName,
  hideSecrets,
  importDefinition,
  patchDefinition,
  withoutExtensions,
} from "@postern/schema";
import type { Checked, Finding, JsonObject, OpenApi } from "@postern/schema";
import type { FastifyInstance, FastifyRequest } from "fastify";
import { CONTROL_PATHS, ID_PATH } from "../definitions/saved.ts";
import { pathTo, type GatewayClient, type Modified } from "../gateway/client.ts";
import { conditionOf, createDocument, withEtag, withSecrets } from "../gateway/documents.ts";
import { done } from "../http/envelope.ts";
import { ApiError, hasStatus, invalid, staleWrite } from "../http/errors.ts";
import { route } from "../http/route.ts";
import type { WebhookCopies } from "../webhooks/copies.ts";
import { readInThread } from "./reader.ts";

const PATH = CONTROL_PATHS.rest;
const MAX_PATCH_TRIES = 10;

function definitionOf(made: Checked<JsonObject>): JsonObject {
  if (!made.ok) throw invalid(made.errors);
  return made.value;
}

function joined(first: readonly Finding[], second: readonly Finding[] = []): Finding[] | undefined {
  return first.length + second.length > 0 ? [...first, ...second] : undefined;
}

/** Tyk's import, PATCH and export. */
export async function tykImportRoutes(
  app: FastifyInstance,
  { gateway, copies }: { gateway: GatewayClient; copies: WebhookCopies },
): Promise<void> {
  const readings = new WeakMap<FastifyRequest, OpenApi>();

  // These bodies can be megabytes of YAML, so they are read in a thread.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, async (request: FastifyRequest, source: Buffer) => {
    const reading = await readInThread({ source });
    if (!reading.ok)
      throw invalid(
        reading.errors.map(({ path, message, line }) => ({
          path,
          message: line ? `Line ${line}: ${message}` : message,
        })),
      );
    readings.set(request, reading);
    return reading.document;
  });

  function openApiOf(request: FastifyRequest): OpenApi {
    const openApi = readings.get(request);
    if (!openApi) throw invalid([{ path: [], message: "The body must be an OpenAPI document" }]);
    return openApi;
  }

  route(
    app,
    "POST /api/apis/oas/import",
    "Create a REST API from an OpenAPI document",
    async (request, reply) => {
      const { apiID, base_api_id, base_api_version_name, new_version_name, set_default } = request.query;
      const made = importDefinition(openApiOf(request), request.query);
      const message = `An API with the id ${apiID} already exists`;
      const target = {
        path: PATH,
        query: { base_api_id, base_api_version_name, new_version_name, set_default },
        taken: new ApiError(409, message, [{ path: ID_PATH, message }]),
      };
      const { key: id, warnings } = withEtag(
        reply,
        await createDocument(gateway, target, definitionOf(made)),
      );
      return done("API created", { id, warnings: joined(made.warnings, warnings) });
    },
  );

  route(app, "PATCH /api/apis/oas/:id", "Replace the OpenAPI part of a REST API", async (request, reply) => {
    const { id } = request.params;
    const [openApi, etag] = [openApiOf(request), conditionOf(request)];
    for (let tries = 1; ; tries++) {
      const stored = await gateway.versioned<JsonObject>("GET", pathTo(PATH, id));
      if (etag !== undefined && etag !== stored.etag) throw staleWrite();
      // Secrets are hidden and then put back, so that they do not follow the API to a new upstream host.
      const made = patchDefinition(hideSecrets(stored.body), openApi, request.query);
      // The write depends on the version whose middleware it keeps, or it could undo someone's change.
      const headers = { "if-match": stored.etag };
      try {
        const patched = await copies.save("rest", definitionOf(made), (filled) =>
          gateway.versioned<Modified>("PUT", pathTo(PATH, id), {
            body: withSecrets(filled, stored.body),
            headers,
          }),
        );
        const { warnings } = withEtag(reply, patched);
        return done("API updated", { id, warnings: joined(made.warnings, warnings) });
      } catch (error) {
        if (!hasStatus(error, 412) || tries === MAX_PATCH_TRIES) throw error;
      }
    }
  });

  route(
    app,
    "GET /api/apis/oas/:id/export",
    "Download a REST API's definition",
    async ({ params, query }, reply) => {
      const stored = await gateway.call<JsonObject>("GET", pathTo(PATH, params.id));
      void reply
        .type("application/octet-stream")
        .header("content-disposition", `attachment;filename="${exportFileName(query.mode, params.id)}"`)
        .serializer((document: unknown) => JSON.stringify(document, null, 2));
      return query.mode ? withoutExtensions(stored) : hideSecrets(stored);
    },
  );
}
