import { keyEditModel, keyQueryModel, newKeyModel, rotationModel } from "@postern/schema";
import type { IssuedKey, KeyPage, SavedKey, Session } from "@postern/schema";
import { VersionConflict } from "@postern/store";
import type { FastifyInstance, FastifyRequest } from "fastify";
import type { StoredKey } from "../../keys/key-records.ts";
import { keyId } from "../../keys/token.ts";
import type { Runtime } from "../../runtime.ts";
import { KEYS } from "../../state/collections.ts";
import { untilUncontested } from "../contention.ts";
import { bodyOf, ControlError, idOf, modified, parsed } from "../protocol.ts";
import { lacksHmacSecret, newHmacSecret, passwordOf } from "./credentials.ts";
import { prepareKey } from "./preparation.ts";
import type { KeyService } from "./service.ts";
import { detailView } from "./views.ts";

function fault(status: number, message: string, ...path: string[]): ControlError {
  return new ControlError(status, message, [{ path, message }]);
}

/** What a new key is stored under, the field that says so, and the fault if another key has that name. */
function namingOf(
  session: Session,
  { username, customToken }: { username?: string; customToken?: string },
): { field: string; name?: string; taken: string } {
  if (username !== undefined && !passwordOf(session))
    throw fault(400, "A user needs a password", "basic_auth_data", "password");
  if (passwordOf(session)) {
    const name = username ?? customToken;
    if (!name || name.includes(":")) throw fault(400, "A user needs a name, without a colon", "username");
    return { field: "username", name, taken: "A user or a key with this name already exists" };
  }
  if (session.certificate) return { field: "certificate", taken: "This certificate already has a key" };
  return { field: "customToken", name: customToken, taken: "A key with this token already exists" };
}

/** Keys by their ids, for callers that hold no tokens: search, live quotas, versioned edits and rotation. */
export function managedKeyRoutes(app: FastifyInstance, runtime: Runtime, service: KeyService): void {
  const { keyRecords } = runtime;
  const base = "/tyk/postern/keys";

  async function find(request: FastifyRequest): Promise<StoredKey> {
    const key = await keyRecords.get(idOf(request));
    if (!key) throw new ControlError(404, "Key not found");
    // An id from before a rotation stands for the key itself here, so that a revoke from a stale page is whole.
    return key.trail.length > 1 ? ((await keyRecords.get(key.id)) ?? key) : key;
  }

  app.get(base, async (request): Promise<KeyPage> => {
    const { keys, total } = await keyRecords.search(parsed(keyQueryModel, request.query));
    return { keys: await Promise.all(keys.map((key) => detailView(key, runtime))), total };
  });

  app.post(base, async (request): Promise<IssuedKey> => {
    const { session: input, ...names } = parsed(newKeyModel, bodyOf(request));
    const prepared = prepareKey(input, undefined, runtime);
    const { session } = prepared;
    const { field, name, taken } = namingOf(session, names);
    const hmacSecret = lacksHmacSecret(session) ? newHmacSecret() : undefined;
    if (hmacSecret) session.hmac_string = hmacSecret;
    const token = service.tokenFor(session, name, field);
    if (await keyRecords.get(keyId(token))) throw fault(409, taken, field);
    const { key, warnings } = await service.create(prepared, token);
    const hasToken = !session.certificate && !passwordOf(session);
    return { token: hasToken ? token : "", hmacSecret, key: await detailView(key, runtime), warnings };
  });

  app.get(`${base}/:id`, async (request) => detailView(await find(request), runtime));

  app.put(`${base}/:id`, async (request): Promise<SavedKey> => {
    const { session, version, resetQuota = false } = parsed(keyEditModel, bodyOf(request));
    const current = await find(request);
    if (version !== undefined && version !== current.version) throw new VersionConflict(KEYS, current.id);
    const { key, warnings } = await service.edit(
      current,
      prepareKey(session, current.session, runtime),
      resetQuota,
    );
    return { key: await detailView(key, runtime), warnings };
  });

  app.post(`${base}/:id/rotate`, async (request): Promise<IssuedKey> => {
    const { overlapSeconds } = parsed(rotationModel, bodyOf(request));
    const { token, key } = await service.rotate(await find(request), overlapSeconds);
    return { token, key: await detailView(key, runtime), warnings: [] };
  });

  app.delete(`${base}/:id`, async (request) => {
    await untilUncontested(async () => service.revoke(await find(request)));
    return modified(idOf(request), "deleted");
  });
}
