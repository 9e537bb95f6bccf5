import { createHmac } from "node:crypto";
import {
  hideWebhookUrl,
  isSecretHeader,
  replaceReferences,
  signingKeyOf,
  upstreamUrlFault,
  type DeliveryAttempt,
  type SecretReference,
} from "@postern/schema";
import { asHeaderValue } from "../features/header-transforms/index.ts";
import { referenceText } from "../secrets/sources.ts";
import type { Services } from "../services.ts";
import type { Destination } from "./handler.ts";
import { withoutSecrets } from "./parcel.ts";

export const ATTEMPT_TIMEOUT_MS = 10_000;
// More is read than is kept, so that no secret is cut in two before it is hidden.
const READ_BYTES = 16_384;
const KEPT_CHARACTERS = 1024;

export interface Message {
  id: string;
  destination: Destination;
  contentType: string;
  body: string;
  /** What the receiver must not be seen to echo, beside the destination's own secrets. */
  secrets: readonly string[];
}

export interface Sent {
  attempt: DeliveryAttempt;
  /** The receiver's `Retry-After`, or 0. */
  waitMs: number;
}

/** Adds the secrets that it comes across to `secrets`. */
async function resolve(written: Destination, services: Services, secrets: string[]): Promise<Destination> {
  const references: SecretReference[] = [];
  for (const text of [written.url, written.signingSecret, ...written.headers.map(([, value]) => value)])
    replaceReferences(text, (reference) => String(references.push(reference)));
  await services.secrets.update(references);
  const filled = (text: string): string =>
    replaceReferences(text, (reference) => {
      const { value, fault = "it has not been read yet" } = services.secrets.get(reference);
      if (value === undefined) throw new Error(`${referenceText(reference)} has no value, because ${fault}`);
      secrets.push(value);
      return value;
    });
  const url = filled(written.url);
  const fault = upstreamUrlFault(url);
  if (fault) throw new Error(`The URL is not usable. ${fault}`);
  if (url !== written.url || hideWebhookUrl(url) !== url) {
    const { pathname, search } = new URL(url);
    secrets.push(
      pathname,
      search,
      ...(pathname + search).split(/[/?&=]/).filter((part) => part.length >= 12),
    );
  }
  const headers = written.headers.map(([name, value]): [string, string] => [name, filled(value)]);
  for (const [name, value] of headers)
    if (isSecretHeader(name, value)) secrets.push(value, value.replace(/^\w+ /, ""));
  return { ...written, url, headers, signingSecret: filled(written.signingSecret) };
}

function headersFor(
  { id, contentType, body }: Message,
  destination: Destination,
  version: string,
): Map<string, string> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const headers = new Map([["user-agent", `Postern/${version}`]]);
  if (destination.method !== "GET") headers.set("content-type", contentType);
  for (const [name, value] of destination.headers) headers.set(name.toLowerCase(), asHeaderValue(value));
  headers.set("webhook-id", id).set("webhook-timestamp", timestamp);
  if (!destination.signingSecret) return headers;
  const key = signingKeyOf(destination.signingSecret);
  if (!key) throw new Error("The signing secret is not whsec_ and then 24 to 64 bytes in base64");
  const signature = createHmac("sha256", key).update(`${id}.${timestamp}.${body}`).digest("base64");
  return headers.set("webhook-signature", `v1,${signature}`);
}

async function startOf(body: AsyncIterable<Buffer>): Promise<string> {
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of body) {
      chunks.push(chunk);
      if ((length += chunk.length) >= READ_BYTES) break;
    }
  } catch {
    // The status has come, and that is what counts. What was cut off might end in half a secret.
    return "";
  }
  return Buffer.concat(chunks).subarray(0, READ_BYTES).toString();
}

function whenAborted(signal: AbortSignal): Promise<never> {
  return new Promise((_resolve, reject) =>
    signal.addEventListener("abort", () => reject(signal.reason as Error)),
  );
}

/** One attempt. It never rejects, follows no redirect, and ends within `ATTEMPT_TIMEOUT_MS`. */
export async function send(message: Message, services: Services): Promise<Sent> {
  const at = Date.now();
  const secrets = [...message.secrets];
  const safe = (text: string): string =>
    withoutSecrets(text, secrets).slice(0, KEPT_CHARACTERS).toWellFormed();
  const timeout = new AbortController();
  const timer = setTimeout(
    () => timeout.abort(new Error(`No answer within ${ATTEMPT_TIMEOUT_MS / 1000} seconds`)),
    ATTEMPT_TIMEOUT_MS,
  );
  // Neither a secret store nor a connection that is being made heeds the signal.
  const timedOut = whenAborted(timeout.signal);
  try {
    const destination = await Promise.race([resolve(message.destination, services, secrets), timedOut]);
    const url = new URL(destination.url);
    const body = destination.method === "GET" ? "" : message.body;
    const answering = services.upstreams.pool(url).request({
      method: destination.method,
      path: url.pathname + url.search,
      headers: headersFor({ ...message, body }, destination, services.version),
      body: body || null,
      signal: timeout.signal,
    });
    const { statusCode: status, headers, body: stream } = await Promise.race([answering, timedOut]);
    const answer = safe(await startOf(stream));
    return {
      attempt: { at, durationMs: Date.now() - at, ok: status >= 200 && status < 300, status, answer },
      waitMs: Number(headers["retry-after"]) * 1000 || 0,
    };
  } catch (error) {
    const { message: text, code } = error as NodeJS.ErrnoException;
    return {
      attempt: { at, durationMs: Date.now() - at, ok: false, error: safe(text || String(code)) },
      waitMs: 0,
    };
  } finally {
    clearTimeout(timer);
  }
}
