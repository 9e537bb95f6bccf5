import { randomUUID } from "node:crypto";
import { listenPathIdentity, TYK, valueAt, withValueAt } from "@postern/schema";
import type { ApiKind, Definition, Finding, JsonObject } from "@postern/schema";
import type { FastifyReply, FastifyRequest } from "fastify";
import { jqFaults } from "../features/body-transforms/index.ts";
import { breathe } from "../breathe.ts";
import { randomName } from "../keys/token.ts";
import { mountOf } from "../pipeline/compile.ts";
import type { Mount } from "../pipeline/plan.ts";
import { hostName } from "../routing/host-router.ts";
import type { Runtime } from "../runtime.ts";
import { buildWithSecrets, type Build, type StoredApi } from "../state/build-api.ts";
import { ClusterLock } from "../state/lock.ts";
import {
  ControlError,
  describeFindings,
  expectedVersion,
  modified,
  queryOf,
  withVersion,
} from "./protocol.ts";
import { missingVersions, withNewVersion, withoutVersion } from "./versions.ts";

const ID = [TYK, "info", "id"];

function invalid(errors: readonly Finding[]): ControlError {
  const isAboutId = errors.length === 1 && errors[0]?.path.join() === ID.join();
  return new ControlError(
    400,
    isAboutId
      ? "Invalid API ID"
      : `Validation of API Definition failed. Reason: ${describeFindings(errors)}.`,
    errors,
  );
}

/** Checks a document and compiles it, so that what is stored is known to load, given its secrets. */
export async function prove(
  stored: StoredApi,
  { services }: Runtime,
): Promise<Build & { definition: Definition }> {
  await breathe();
  const build = await buildWithSecrets(stored, services, { edition: randomUUID() });
  await breathe();
  if (!build.definition || build.errors.length > 0) throw invalid(build.errors);
  const filterFaults = stored.kind === "rest" ? await jqFaults(build.definition) : [];
  if (filterFaults.length > 0) throw invalid(filterFaults);
  return { ...build, definition: build.definition };
}

function withId(document: JsonObject, pathId: string | undefined): { id: string; document: JsonObject } {
  if (!document[TYK])
    throw new ControlError(400, `the payload should contain ${TYK}`, [
      { path: [TYK], message: "This field is required" },
    ]);
  const stated = valueAt(document, ID);
  if (pathId !== undefined && stated && stated !== pathId) {
    const message =
      "Request APIID does not match that in Definition! For Update operations these must match.";
    throw new ControlError(400, message, [{ path: ID, message: `The id cannot be changed from ${pathId}` }]);
  }
  if (stated) return { id: typeof stated === "string" ? stated : "", document };
  const id = pathId ?? randomName();
  return { id, document: withValueAt(document, ID, id) };
}

function placeOf(mount: Mount | undefined): string | undefined {
  return mount && !mount.isInternal
    ? hostName(mount.domain) + listenPathIdentity(mount.listenPath)
    : undefined;
}

/** Writes definitions one at a time across the cluster, since whether a listen path is free depends on all. */
export class DefinitionWriter {
  readonly #runtime: Runtime;
  readonly #lock: ClusterLock;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.#lock = new ClusterLock(runtime.store.records, "apis");
  }

  /** Runs while no gateway writes a definition, on state that is up to date. It must end within seconds. */
  exclusively<T>(work: () => Promise<T>): Promise<T> {
    return this.#lock.run(async () => {
      await this.#runtime.services.follower.catchUp();
      return work();
    });
  }

  assertExists(id: string, kind: ApiKind): void {
    const entry = this.#runtime.apis.stored.entry(id);
    if (!entry) throw new ControlError(404, "API not found");
    if (entry.value && entry.value.kind !== kind) {
      throw new ControlError(
        404,
        kind === "mcp" ? "API is not an MCP Proxy" : "API is an MCP Proxy. Use /tyk/mcps",
      );
    }
  }

  #assertFits(id: string, kind: ApiKind, mount: Mount | undefined): void {
    const { apis } = this.#runtime;
    if ((apis.stored.get(id)?.kind ?? kind) !== kind) {
      const message = `The id ${id} is already used by ${kind === "mcp" ? "a REST API" : "an MCP proxy"}`;
      throw new ControlError(409, message, [{ path: ID, message }]);
    }
    const place = placeOf(mount);
    for (const { id: otherId, value } of place === undefined ? [] : apis.stored.all()) {
      if (otherId === id || !value || placeOf(mountOf(value.document) ?? apis.plan(otherId)) !== place)
        continue;
      const name = String(valueAt(value.document, [TYK, "info", "name"]));
      const message = `The listen path is already used by "${name}" (${otherId})`;
      throw new ControlError(409, message, [{ path: [TYK, "server", "listenPath", "value"], message }]);
    }
  }

  /** Creates a definition, or with `pathId` replaces one. Returns when every gateway serves it. */
  async save(
    request: FastifyRequest,
    reply: FastifyReply,
    given: StoredApi & { pathId?: string },
  ): Promise<JsonObject> {
    const {
      apis,
      services: { follower, log },
    } = this.#runtime;
    const { kind, pathId } = given;
    if (pathId !== undefined) this.assertExists(pathId, kind);
    const { id, document } = withId(given.document, pathId);
    const { plan, definition, warnings, unresolved } = await prove({ kind, document }, this.#runtime);
    const check = (): ReturnType<typeof withNewVersion> => {
      if (pathId !== undefined) this.assertExists(pathId, kind);
      this.#assertFits(id, kind, plan ?? mountOf(document));
      return pathId === undefined ? withNewVersion(request, { id, kind }, apis.stored) : undefined;
    };
    if (queryOf(request, "dryRun") === "true") {
      check();
      return document;
    }
    const [version, last] = await this.exclusively(async () => {
      const base = check();
      const written = await apis.stored.put(id, { kind, document }, expectedVersion(request));
      return [written, base ? await apis.stored.put(base.id, base.value) : written];
    });
    await follower.confirm(last ?? 0);
    // Another gateway may well have a secret that this one lacks, so that is no reason to refuse.
    const notes = [
      ...warnings,
      ...missingVersions(definition, apis.stored),
      ...unresolved.map(({ path, message }) => ({
        path,
        message: `${message}. Until it has, this version is not served`,
      })),
    ];
    if (notes.length > 0) log.warn(`API ${id}: ${describeFindings(notes)}`);
    withVersion(reply, version ?? 0);
    return modified(id, pathId === undefined ? "added" : "modified", notes);
  }

  async delete(request: FastifyRequest, id: string, kind: ApiKind): Promise<JsonObject> {
    const {
      apis,
      services: { follower, cache },
    } = this.#runtime;
    this.assertExists(id, kind);
    const last = await this.exclusively(async () => {
      let version = await apis.stored.delete(id, expectedVersion(request));
      for (const base of withoutVersion(id, apis.stored))
        version = await apis.stored.put(base.id, base.value);
      await cache.invalidations.delete(id);
      return version;
    });
    await follower.confirm(last ?? 0);
    return modified(id, "deleted");
  }
}
