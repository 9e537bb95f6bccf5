import { TYK, type JsonObject } from "@postern/schema";
import type { FastifyInstance, FastifyRequest } from "fastify";
import type { StoredKey } from "../../keys/key-records.ts";
import { candidateTokens, keyId } from "../../keys/token.ts";
import type { Runtime } from "../../runtime.ts";
import { untilUncontested } from "../contention.ts";
import { bodyOf, ControlError, idOf, modified, queryOf } from "../protocol.ts";
import { newHmacSecret, passwordOf } from "./credentials.ts";
import { hasPolicyRights, NoRights, PoliciesFail, prepareKey, type Prepared } from "./preparation.ts";
import type { KeyService, NamedKey, Saved } from "./service.ts";
import { tykView } from "./views.ts";

const PAGE_SIZE = 1000;
const UNSAFE = "Failed to create key, ensure security settings are correct.";

/** Tyk's `/tyk/keys`, which names a key by its token, its custom name or its hash. */
export function tykKeyRoutes(app: FastifyInstance, runtime: Runtime, service: KeyService): void {
  const { keyRecords, apis } = runtime;
  const { config } = runtime.services;

  async function findByHash(hash: string): Promise<StoredKey | undefined> {
    if (!config.hash_keys)
      throw new ControlError(400, "Key requested by hash but key hashing is not enabled");
    const [key, another] = await keyRecords.withTykHash(hash);
    if (another) throw new ControlError(409, "Several keys have this hash. Name the key by its token");
    return key;
  }

  async function find(request: FastifyRequest, orgOfBody?: unknown): Promise<NamedKey | undefined> {
    if (queryOf(request, "hashed")) return findByHash(idOf(request));
    const orgOfApi = apis.definition(queryOf(request, "api_id") ?? "")?.[TYK].info.orgId;
    const org = queryOf(request, "org_id") ?? orgOfApi ?? (typeof orgOfBody === "string" ? orgOfBody : "");
    const tokens = candidateTokens(idOf(request), org, config);
    const key = await keyRecords.first(tokens.map(keyId));
    return key && { ...key, askedBy: tokens.find((token) => keyId(token) === key.trail[0]) };
  }

  /** Tyk answers these two faults differently on each route, and mostly with a 500. */
  function prepare(body: JsonObject, route: "create" | "save", previous?: StoredKey): Prepared {
    try {
      return prepareKey(body, previous?.session, runtime);
    } catch (error) {
      if (!(error instanceof NoRights || error instanceof PoliciesFail)) throw error;
      if (route === "save") throw new ControlError(500, UNSAFE, error.errors);
      if (error instanceof PoliciesFail)
        throw new ControlError(500, `Failed to create key - ${error.message}`, error.errors);
      throw new ControlError(
        400,
        "Failed to create key, keys must have at least one Access Rights record set.",
        error.errors,
      );
    }
  }

  /** A read shows the policies' rights. Stored as the key's own, they would outlive their removal from the policy. */
  function prepareUpdate(body: JsonObject, key: StoredKey): Prepared {
    const prepared = prepare(body, "save", key);
    const echoes =
      body.access_rights && [key, prepared].every(({ session }) => hasPolicyRights(session, runtime));
    return echoes ? prepare({ ...body, access_rights: key.session.access_rights }, "save", key) : prepared;
  }

  /** A token that is already in use has its key replaced. */
  async function add(prepared: Prepared, token: string): Promise<JsonObject> {
    const { key, warnings } = await untilUncontested(async (): Promise<Saved> => {
      const existing = await keyRecords.get(keyId(token));
      return existing?.id === keyId(token)
        ? service.update({ ...existing, askedBy: token }, prepared, true)
        : service.create(prepared, token);
    });
    const shown = config.hash_keys && passwordOf(key.session) ? "" : token;
    return { ...modified(shown, "added", warnings), ...(config.hash_keys && { key_hash: key.tykHash }) };
  }

  app.post("/tyk/keys/create", async (request) => {
    const prepared = prepare(bodyOf(request, 500, "Unmarshalling failed"), "create");
    const { session } = prepared;
    if (session.hmac_enabled) session.hmac_string = newHmacSecret();
    return add(prepared, service.tokenFor(session));
  });

  for (const path of ["/tyk/keys", "/tyk/keys/*"]) {
    app.post(path, async (request) => {
      if (queryOf(request, "hashed"))
        throw new ControlError(400, "A key cannot be created from its hash. Send its token");
      const prepared = prepare(bodyOf(request), "save");
      return add(prepared, service.tokenFor(prepared.session, idOf(request) || undefined));
    });
  }

  app.post("/tyk/keys/preview", async (request) =>
    tykView({ subject: "", session: prepare(bodyOf(request), "create").session }, runtime),
  );

  app.post("/tyk/keys/policy/:id", async (request) => {
    const { policy, apply_policies } = bodyOf(request);
    const { warnings } = await untilUncontested(async () => {
      const key = await findByHash(idOf(request));
      if (!key) throw new ControlError(404, "Key not found");
      const changed = {
        ...key.session,
        apply_policy_id: undefined,
        apply_policies: policy ? [policy] : apply_policies,
      };
      return service.update(key, prepareKey(changed, undefined, runtime), false);
    });
    return modified(idOf(request), "updated", warnings);
  });

  app.put("/tyk/keys/*", async (request) => {
    const body = bodyOf(request);
    const { warnings } = await untilUncontested(async () => {
      const key = await find(request, body.org_id);
      if (!key) throw new ControlError(404, "Key is not found");
      return service.edit(key, prepareUpdate(body, key), queryOf(request, "suppress_reset") !== "1");
    });
    return modified(idOf(request), "modified", warnings);
  });

  app.get("/tyk/keys/*", async (request) => {
    const key = await find(request);
    if (!key) throw new ControlError(404, "Key not found");
    return tykView(key, runtime);
  });

  app.delete("/tyk/keys/*", (request) =>
    untilUncontested(async () => {
      const key = await find(request);
      if (!key) throw new ControlError(404, "There is no such key found");
      await service.revoke(key);
      return modified(idOf(request), "deleted");
    }),
  );

  app.get("/tyk/keys", async (request) => {
    if (config.hash_keys && !config.enable_hashed_keys_listing) {
      throw new ControlError(404, "Hashed key listing is disabled in config (enable_hashed_keys_listing)");
    }
    const org = queryOf(request, "filter");
    const apiId = queryOf(request, "api_id");
    const names = new Set<string>();
    for (let offset = 0, total = 1; offset < total; offset += PAGE_SIZE) {
      const page = await keyRecords.search({ offset, limit: PAGE_SIZE });
      total = page.total;
      for (const key of page.keys) {
        const isWanted =
          (!org || key.session.org_id === org) &&
          (!apiId || runtime.services.keys.toCaller(key).accessTo(apiId));
        if (isWanted) names.add((!config.hash_keys && key.token) || key.tykHash);
      }
    }
    return { keys: [...names] };
  });
}
