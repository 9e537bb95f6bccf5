import { hash } from "node:crypto";
import { valueAt, type GatewayEvent } from "@postern/schema";
import type { Guard } from "@postern/store";
import type { Handler } from "./handler.ts";

const digest = (parts: unknown): string => hash("sha256", JSON.stringify(parts), "base64url").slice(0, 22);

/** Two events are the same if they differ only in their time, their raw request and the figures of a host's test. */
export function sameness({ meta }: GatewayEvent): string {
  return digest({
    ...meta,
    OriginatingRequest: undefined,
    HostInfo: valueAt(meta, ["HostInfo", "CheckURL"]),
  });
}

/**
 * A cool-down holds back the same event. As in Tyk it also holds back one that gives the same body, so a template
 * that names neither key nor path is sent once for all callers.
 */
export function guardsFor({ cooldownMs: ms, identity, webhook }: Handler, event: GatewayEvent): Guard[] {
  if (ms === 0) return [];
  const guards = [{ name: digest([identity, sameness(event)]), ms }];
  if (!webhook?.hasTemplate) return guards;
  try {
    const body = webhook.body.render({ ...event, at: 0, meta: { ...event.meta, OriginatingRequest: "" } });
    return [...guards, { name: digest([identity, body]), ms }];
  } catch {
    // The delivery shows what is wrong with the template.
    return guards;
  }
}
