import type { FastifyInstance } from "fastify";
import { registryOf } from "../features/oauth-server/registry.ts";
import type { Runtime } from "../runtime.ts";
import type { DefinitionWriter } from "./definition-writer.ts";
import { ControlError, idOf, largeBodyOf, queryOf, withVersion } from "./protocol.ts";
import { basesOf, listVersions } from "./versions.ts";

const ROUTES = [
  ["/tyk/apis/oas", "rest"],
  ["/tyk/mcps", "mcp"],
] as const;

export function definitionRoutes(
  app: FastifyInstance,
  { apis: { stored }, services }: Runtime,
  writer: DefinitionWriter,
): void {
  for (const [base, kind] of ROUTES) {
    app.get(base, async (request) => {
      const kinds = queryOf(request, "include_types")?.split(",").includes("mcp") ? [kind, "mcp"] : [kind];
      return stored
        .all()
        .flatMap(({ value }) => (value && kinds.includes(value.kind) ? [value.document] : []));
    });
    app.get(`${base}/:id`, async (request, reply) => {
      const id = idOf(request);
      writer.assertExists(id, kind);
      const entry = stored.entry(id);
      if (!entry?.value) throw new ControlError(500, "The stored definition cannot be decrypted");
      const [baseApi] = basesOf(id, stored);
      if (baseApi) reply.header("x-tyk-base-api-id", baseApi.id);
      return withVersion(reply, entry.version).send(entry.value.document);
    });
    app.post(base, async (request, reply) =>
      writer.save(request, reply, { kind, document: await largeBodyOf(request) }),
    );
    app.put(`${base}/:id`, async (request, reply) =>
      writer.save(request, reply, { kind, document: await largeBodyOf(request), pathId: idOf(request) }),
    );
    app.delete(`${base}/:id`, async (request) => {
      const answer = await writer.delete(request, idOf(request), kind);
      await registryOf(services).dropClientsOf(idOf(request));
      return answer;
    });
  }

  for (const [base, kind] of [...ROUTES, ["/tyk/apis", "rest"]] as const) {
    app.get(`${base}/:id/versions`, async (request) => {
      writer.assertExists(idOf(request), kind);
      return { status: "ok", apis: listVersions(idOf(request), stored) };
    });
  }

  app.delete("/tyk/cache/:id", async (request) => {
    if (!stored.entry(idOf(request))) throw new ControlError(404, "API not found");
    await services.follower.confirm(await services.cache.invalidations.put(idOf(request), true));
    return { status: "ok", message: "cache invalidated" };
  });
}
