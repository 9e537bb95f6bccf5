import { randomBytes } from "node:crypto";
import { HIDDEN } from "@postern/schema";
import type { DeliveryAttempt, EventName, GatewayEvent, JsonObject } from "@postern/schema";
import { TemplateError } from "@postern/schema/template";
import type { Offer, OutboxEntry } from "@postern/store";
import type { Vault } from "../state/vault.ts";
import type { Destination, Handler } from "./handler.ts";

const PLACE = "outbox";
const BYTES_PER_WEIGHT = 8192;
const SHORTEST_SECRET = 4;
const GATEWAYS_OWN = new Set(["Origin", "APIID", "APIName"]);

/** A delivery as it is stored, encrypted. */
export interface Parcel {
  type: EventName;
  at: number;
  apiId: string;
  name: string;
  isGatewayWide: boolean;
  destination: Destination;
  contentType: string;
  body: string;
  /** The body for the delivery log, where that differs. */
  shown?: string;
  key: string;
  /** Why there is no body. */
  fault?: string;
}

export interface Progress {
  attempts: DeliveryAttempt[];
  /** Failures since the delivery was made or last ended. */
  failures: number;
  /** Where the last attempt went. */
  sentTo?: Pick<Destination, "url" | "method">;
}

export const eventTag = (type: string): string => `event:${type}`;
export const apiTag = (id: string): string => `api:${id}`;

/** Also as a receiver would echo them, in JSON or in a URL. */
export function withoutSecrets(text: string, secrets: readonly string[]): string {
  return secrets
    .filter((secret) => secret.length >= SHORTEST_SECRET)
    .flatMap((secret) => [
      secret,
      JSON.stringify(secret).slice(1, -1),
      encodeURIComponent(secret.toWellFormed()),
    ])
    .toSorted((a, b) => b.length - a.length)
    .reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), text);
}

/** For what people read. A caller chooses the key, and must not blot out who it is by sending its address as one. */
export function withoutKey(meta: JsonObject): JsonObject {
  const secrets = typeof meta.Key === "string" ? [meta.Key] : [];
  return Object.fromEntries(
    Object.entries(meta).map(([name, value]) => [
      name,
      typeof value === "string" && !GATEWAYS_OWN.has(name) ? withoutSecrets(value, secrets) : value,
    ]),
  );
}

export function pack(
  handler: Handler,
  webhook: NonNullable<Handler["webhook"]>,
  event: GatewayEvent,
): Parcel {
  const { type, at, meta } = event;
  const { Key: key = "", APIID: apiId = "" } = meta as { Key?: string; APIID?: string };
  const { destination, body: maker, hasTemplate } = webhook;
  const { name, isGatewayWide } = handler;
  const parcel = {
    type,
    at,
    apiId,
    name,
    isGatewayWide,
    destination,
    contentType: maker.contentType,
    key,
    body: "",
  };
  if (destination.method === "GET") return parcel;
  let body: string;
  try {
    body = maker.render(event);
  } catch (error) {
    if (!(error instanceof TemplateError)) throw error;
    const reason = error.isDeliberate && key ? "it called fail" : error.reason;
    return { ...parcel, fault: `Line ${error.line} of the template: ${reason}` };
  }
  if (!key && !(hasTemplate && meta.OriginatingRequest)) return { ...parcel, body };
  // A template can encode the key, so what is shown is made without it.
  const hidden = { ...withoutKey(meta), Key: key && HIDDEN, OriginatingRequest: btoa("hidden") };
  try {
    return { ...parcel, body, shown: maker.render({ ...event, meta: hidden }) };
  } catch {
    return { ...parcel, body, shown: HIDDEN };
  }
}

export function entryFor(parcel: Parcel, vault: Vault): NonNullable<Offer["entry"]> {
  const id = `msg_${randomBytes(16).toString("hex")}`;
  const value = vault.seal(PLACE, id, parcel);
  const tags = [eventTag(parcel.type), apiTag(parcel.apiId)];
  return { id, value, tags, weight: Math.ceil(value.length / BYTES_PER_WEIGHT) };
}

/** Undefined if the store's key has changed since. */
export function unpack({ id, value }: OutboxEntry, vault: Vault): Parcel | undefined {
  return vault.open<Parcel>(PLACE, { id, value });
}

export function progressOf({ id, note }: OutboxEntry, vault: Vault): Progress {
  return vault.open<Progress>(`${PLACE} note`, { id, value: note }) ?? { attempts: [], failures: 0 };
}

export function sealProgress(
  { id, queue }: OutboxEntry,
  progress: Progress,
  vault: Vault,
): { note: string; news: string } {
  const last = progress.attempts.at(-1);
  return {
    note: vault.seal(`${PLACE} note`, id, progress),
    news: last ? vault.seal(`${PLACE} news`, queue, last) : "",
  };
}

export function lastAttemptOf(
  { queue, news }: { queue: string; news: string },
  vault: Vault,
): DeliveryAttempt | undefined {
  return vault.open(`${PLACE} news`, { id: queue, value: news });
}
