import type { StoredKey } from "../keys/key-records.ts";
import type { Runtime } from "../runtime.ts";
import { usualMessage } from "./api-events.ts";
import { eventHubOf } from "./hub.ts";
import { maskedKey } from "./log-handler.ts";

export type KeyEvent = "TokenCreated" | "TokenUpdated" | "TokenDeleted";

/** Tells the gateway-wide handlers, and those of each API that the key has or had rights to. */
export function announceKey(
  { services, apis }: Runtime,
  type: KeyEvent,
  key: StoredKey,
  { token = key.token ?? "", before = key }: { token?: string; before?: StoredKey } = {},
): void {
  const hub = eventHubOf(services);
  const { org_id: Org = "", alias: KeyAlias = "" } = key.session;
  const fields = { Message: usualMessage(type), Org, Key: token, KeyID: key.id, KeyAlias };
  hub.fire(hub.handlers.get(type), { type, meta: () => fields });
  const listening = apis.stored.all().flatMap(({ id }) => {
    const events = apis.plan(id)?.events;
    return events?.own.has(type) ? [events] : [];
  });
  if (listening.length === 0) return;
  const states = [key, before].map((state) => services.keys.toCaller(state));
  for (const events of listening) {
    // Whoever edits one API must not be handed keys that open others.
    if (states.some((caller) => !caller.unusable && caller.accessTo(events.context.apiId)))
      events.fireOwn(type, { ...fields, Key: maskedKey(token) });
  }
}
