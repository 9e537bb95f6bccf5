import { EVENTS, valueAt, type GatewayEvent, type JsonObject } from "@postern/schema";
import type { Logger } from "pino";
import { withoutKey } from "./parcel.ts";

const SHORTEST_WITH_HINT = 16;

/** Enough to tell a key that one holds, and no more. */
export function maskedKey(key: string): string {
  return key && `****${key.length >= SHORTEST_WITH_HINT ? key.slice(-4) : ""}`;
}

/** One line, in which a caller's text is quoted and the key is masked. */
export function logEvent(log: Logger, prefix: string, { type, meta }: GatewayEvent): void {
  const key = typeof meta.Key === "string" ? meta.Key : "";
  const shown = withoutKey(meta);
  const fields: JsonObject = {};
  for (const { name, json } of EVENTS[type].fields) {
    const value = name === "Key" ? maskedKey(key) : valueAt(shown, name.split("."));
    if (json && value !== "") fields[json] = value;
  }
  const start = prefix && `${prefix.replace(/\p{Cc}/gu, " ")}:`;
  log.warn({ event: type }, `${start}${type} ${JSON.stringify(fields)}`);
}
