import { definitionJsonSchema, hideSecrets, valueAt, type ApiKind, type JsonObject } from "@postern/schema";
import type { FastifyInstance, FastifyRequest } from "fastify";
import type { ListQuery } from "../contract/script-routes.ts";
import type { Baselines } from "../discovery/baselines.ts";
import { pathTo, type GatewayClient } from "../gateway/client.ts";
import { conditionOf, createDocument, replaceDocument, withEtag } from "../gateway/documents.ts";
import { done } from "../http/envelope.ts";
import { ApiError } from "../http/errors.ts";
import { pageOf } from "../http/paging.ts";
import { route } from "../http/route.ts";
import type { WebhookCopies } from "../webhooks/copies.ts";
import { CONTROL_PATHS, ID_PATH, identifyDefinition } from "./saved.ts";

const KINDS = [
  { kind: "mcp", base: "/api/mcps", noun: "an MCP proxy" },
  { kind: "rest", base: "/api/apis/oas", noun: "a REST API" },
] as const;

const VERSIONING = [
  "base_api_id",
  "base_api_version_name",
  "new_version_name",
  "version_name",
  "set_default",
];

/** The gateway decides what these mean. A write must never go ahead as if they had not been sent. */
function writeQueryOf({ query }: FastifyRequest): Record<string, string | undefined> {
  if (valueAt(query, ["dryRun"]) === "true")
    throw new ApiError(400, "To check a definition without saving it, use POST /api/postern/validate");
  return Object.fromEntries(VERSIONING.map((name) => [name, valueAt(query, [name]) as string | undefined]));
}

function idTaken(document: JsonObject): ApiError {
  const message = `An API with the id ${identifyDefinition(document).id} already exists`;
  return new ApiError(409, message, [{ path: ID_PATH, message }]);
}

export async function definitionRoutes(
  app: FastifyInstance,
  { gateway, baselines, copies }: { gateway: GatewayClient; baselines: Baselines; copies: WebhookCopies },
): Promise<void> {
  async function list(kind: ApiKind, query: ListQuery): Promise<{ items: JsonObject[]; pages: number }> {
    const all = await gateway.call<JsonObject[]>("GET", CONTROL_PATHS[kind]);
    const { items, pages } = pageOf(all, query, identifyDefinition);
    return { items: items.map(hideSecrets), pages };
  }

  route(app, "GET /api/mcps", "List MCP proxies", async ({ query }) => {
    const { items, pages } = await list("mcp", query);
    return { mcps: items, pages };
  });

  route(app, "GET /api/apis/oas", "List REST APIs", async ({ query }) => {
    const { items, pages } = await list("rest", query);
    return { apis: items, pages };
  });

  route(app, "GET /api/schemas/apidefs/mcp", "The JSON Schema of a definition", async ({ query }, reply) => {
    if (query.pretty)
      void reply.type("application/json").serializer((schema: unknown) => JSON.stringify(schema, null, 2));
    return definitionJsonSchema();
  });

  route(app, "DELETE /api/cache/:id", "Empty an API's cache", async ({ params: { id } }) => {
    await gateway.call("DELETE", pathTo("/cache", id));
    return done("cache invalidated", { id });
  });

  for (const { kind, base, noun } of KINDS) {
    const path = CONTROL_PATHS[kind];

    route(app, `POST ${base}`, `Create ${noun}`, async (request, reply) => {
      const target = { path, query: writeQueryOf(request), taken: idTaken(request.body) };
      const created = await copies.save(kind, request.body, (filled) =>
        createDocument(gateway, target, filled),
      );
      const { key: id, warnings } = withEtag(reply, created);
      // An earlier proxy of this id may have been deleted straight through the Control API.
      if (kind === "mcp") await baselines.forget(id);
      return done("API created", { id, warnings });
    });

    route(app, `GET ${base}/:id`, `Read ${noun}`, async ({ params }, reply) =>
      hideSecrets(withEtag(reply, await gateway.versioned<JsonObject>("GET", pathTo(path, params.id)))),
    );

    route(app, `GET ${base}/:id/versions`, `List the versions of ${noun}`, async ({ params, query }) => {
      const { apis } = await gateway.call<{ apis: { id: string; name: string }[] }>(
        "GET",
        pathTo(path, params.id, "/versions"),
      );
      const { items, pages } = pageOf(apis, query, (version) => version);
      return { apis: items, pages };
    });

    route(app, `PUT ${base}/:id`, `Replace ${noun}`, async (request, reply) => {
      const { id } = request.params;
      const target = { path: pathTo(path, id), query: writeQueryOf(request), etag: conditionOf(request) };
      const replaced = await copies.save(kind, request.body, (filled) =>
        replaceDocument(gateway, target, () => filled),
      );
      const { warnings } = withEtag(reply, replaced);
      return done("API updated", { id, warnings });
    });

    route(app, `DELETE ${base}/:id`, `Delete ${noun}`, async (request) => {
      const { id } = request.params;
      await gateway.call("DELETE", pathTo(path, id), { headers: { "if-match": conditionOf(request) } });
      if (kind === "mcp") await baselines.forget(id);
      return done("API deleted", { id });
    });
  }
}
