import { checkPolicy, type JsonObject, type PolicyDetail } from "@postern/schema";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { registryOf } from "../features/oauth-server/registry.ts";
import type { Runtime } from "../runtime.ts";
import {
  bodyOf,
  ControlError,
  describeFindings,
  expectedVersion,
  idOf,
  modified,
  withVersion,
} from "./protocol.ts";
import { limitWarnings } from "./limit-warnings.ts";

const SAFE_ID = /^(?!\.+$)[\w.~-]+$/;

export function policyRoutes(app: FastifyInstance, runtime: Runtime): void {
  const { policies, keyRecords, apis } = runtime;
  const { follower, config } = runtime.services;
  const { clients } = registryOf(runtime.services);

  async function save(request: FastifyRequest, reply: FastifyReply, pathId?: string): Promise<JsonObject> {
    const checked = checkPolicy(bodyOf(request), (apiId) => apis.stored.get(apiId)?.kind);
    if (!checked.ok) throw new ControlError(400, describeFindings(checked.errors), checked.errors);
    const id = checked.value.id || pathId;
    if (!id) throw new ControlError(400, "Unable to create policy without id.");
    if (pathId !== undefined && id !== pathId) {
      throw new ControlError(
        400,
        "Request ID does not match that in policy! For Update operations these must match.",
      );
    }
    if (!config.allow_unsafe_policy_ids && !SAFE_ID.test(id)) {
      const message = "A policy id may hold only letters, digits and _ - . ~";
      throw new ControlError(400, message, [{ path: ["id"], message }]);
    }
    const version = await policies.put(id, { ...checked.value, id }, expectedVersion(request));
    await follower.confirm(version);
    withVersion(reply, version);
    return modified(id, pathId === undefined ? "added" : "modified", [
      ...checked.warnings,
      ...limitWarnings(checked.value, config),
    ]);
  }

  app.get("/tyk/policies", async () => policies.all().flatMap(({ value }) => value ?? []));
  app.get("/tyk/policies/:id", async (request, reply) => {
    const entry = policies.entry(idOf(request));
    if (!entry?.value) throw new ControlError(404, "Policy not found");
    return withVersion(reply, entry.version).send(entry.value);
  });
  app.post("/tyk/policies", (request, reply) => save(request, reply));
  app.put("/tyk/policies/:id", (request, reply) => save(request, reply, idOf(request)));
  app.delete("/tyk/policies/:id", async (request) => {
    const version = await policies.delete(idOf(request), expectedVersion(request));
    if (version === undefined) throw new ControlError(500, "Delete failed");
    await follower.confirm(version);
    return modified(idOf(request), "deleted");
  });

  app.get("/tyk/postern/policies", (): Promise<PolicyDetail[]> => {
    const readable = policies
      .all()
      .flatMap(({ id, version, value }) => (value ? [{ id, version, policy: value }] : []));
    return Promise.all(
      readable.map(async (entry) => ({
        ...entry,
        keyCount: await keyRecords.count({ policy: entry.id }),
        oauthClientCount: await clients.count("policy", entry.id),
      })),
    );
  });
}
