import { hideSecrets, valueAt } from "@postern/schema";
import type { IssuedKey, JsonObject, KeyDetail, KeyPage, Session } from "@postern/schema";
import type { FastifyInstance } from "fastify";
import type { ListQuery, TykKey, TykKeyQuery } from "../contract/script-routes.ts";
import { pathTo, type GatewayClient, type Modified } from "../gateway/client.ts";
import { withSecrets } from "../gateway/documents.ts";
import { done } from "../http/envelope.ts";
import { ApiError, invalid, unlessMissing } from "../http/errors.ts";
import { pageBounds, pageCount } from "../http/paging.ts";
import { route } from "../http/route.ts";

const KEYS = "/keys";
const MAX_GATEWAY_PAGE = 1000;

/** How the Control API is to read a key's name. */
type Lookup = Pick<TykKeyQuery, "hashed" | "org_id" | "api_id">;

const isOn = (flag: string | undefined): boolean => flag !== undefined && !/^(|0|false)$/i.test(flag);

function shown(session: Session, { key, key_hash, warnings }: Modified): TykKey {
  return { api_model: {}, key_id: key, key_hash, data: hideSecrets(session), Warnings: warnings };
}

function orgOf({ org_id }: JsonObject): string | undefined {
  return typeof org_id === "string" ? org_id : undefined;
}

/** Tyk's `/api/keys`, which names a key by its token, its custom name or its hash. */
export async function tykKeyRoutes(
  app: FastifyInstance,
  { gateway }: { gateway: GatewayClient },
): Promise<void> {
  const read = (name: string, query: Lookup = {}): Promise<Session> =>
    gateway.call<Session>("GET", pathTo(KEYS, name), { query });

  async function find(name: string, query: TykKeyQuery): Promise<{ session: Session; lookup: Lookup }> {
    const byToken = { org_id: query.org_id, api_id: query.api_id };
    const byHash = { hashed: "true" };
    const mayBeHash = isOn(query.auto_guess) && /^[0-9a-f]+$/.test(name);
    for (const lookup of isOn(query.hashed) ? [byHash] : mayBeHash ? [byToken, byHash] : [byToken]) {
      const session = await read(name, lookup).catch(unlessMissing);
      if (session) return { session, lookup };
    }
    throw new ApiError(404, "Key not found");
  }

  async function search({ p, q }: ListQuery): Promise<KeyPage> {
    const { offset, limit } = pageBounds(p);
    const keys: KeyDetail[] = [];
    for (let skipped = 0; ; skipped += MAX_GATEWAY_PAGE) {
      const query = { q, offset: offset + skipped, limit: Math.min(limit, MAX_GATEWAY_PAGE) };
      const page = await gateway.call<KeyPage>("GET", "/postern/keys", { query });
      keys.push(...page.keys);
      if (skipped + MAX_GATEWAY_PAGE >= Math.min(limit, page.total)) return { keys, total: page.total };
    }
  }

  route(app, "GET /api/keys/detailed", "List keys, each named by its hash", async ({ query }) => {
    const { keys, total } = await search(query);
    return {
      keys: keys.map(({ id, session }) => shown(session, { key: id, key_hash: id })),
      pages: pageCount(query.p, total),
    };
  });

  route(app, "POST /api/keys", "Issue a key", async ({ body }) => {
    const created = await gateway.call<Modified>("POST", `${KEYS}/create`, { body: withSecrets(body) });
    const session = await (created.key
      ? read(created.key)
      : read(created.key_hash ?? "", { hashed: "true" }));
    return shown(session, created);
  });

  route(
    app,
    "POST /api/keys/preview",
    "A key with its policies applied, without saving it",
    async ({ body }) => shown(await gateway.call<Session>("POST", `${KEYS}/preview`, { body }), { key: "" }),
  );

  route(app, "POST /api/keys/:id", "Issue a key with a custom name", async ({ params: { id }, body }) => {
    const lookup = { org_id: orgOf(body) };
    if (await read(id, lookup).catch(unlessMissing))
      throw new ApiError(409, "A key with this name already exists");
    const created = await gateway.call<Modified>("POST", pathTo(KEYS, id), { body: withSecrets(body) });
    return shown(await read(created.key || id, lookup), created);
  });

  route(
    app,
    "POST /api/apis/keys/basic/:id",
    "Add a Basic user of this name",
    async ({ params: { id }, body }) => {
      const path = ["basic_auth_data", "password"];
      if (!valueAt(body, path)) throw invalid([{ path, message: "This field is required" }]);
      const { key, warnings } = await gateway.call<IssuedKey>("POST", "/postern/keys", {
        body: { username: id, session: withSecrets(body) },
      });
      return shown(await read(key.id, { hashed: "true" }), { key: id, key_hash: key.id, warnings });
    },
  );

  route(
    app,
    "GET /api/keys/:id",
    "Read a key, with its policies applied",
    async ({ params: { id }, query }) => {
      const { session, lookup } = await find(id, query);
      return shown(session, { key: id, key_hash: lookup.hashed && id });
    },
  );

  route(app, "PUT /api/keys/:id", "Replace a key", async ({ params: { id }, query, body }) => {
    const { session, lookup } = await find(id, { org_id: query.api_id ? undefined : orgOf(body), ...query });
    const { warnings } = await gateway.call<Modified>("PUT", pathTo(KEYS, id), {
      query: { ...lookup, suppress_reset: isOn(query.suppress_reset) ? "1" : undefined },
      body: withSecrets(body, session),
    });
    return shown(await read(id, lookup), { key: id, key_hash: lookup.hashed && id, warnings });
  });

  route(app, "DELETE /api/keys/:id", "Revoke a key", async ({ params: { id }, query }) => {
    await gateway.call("DELETE", pathTo(KEYS, id), { query: (await find(id, query)).lookup });
    return done("Key deleted successfully.");
  });
}
