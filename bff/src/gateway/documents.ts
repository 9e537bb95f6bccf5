import { restoreSecrets, type JsonObject } from "@postern/schema";
import type { FastifyReply, FastifyRequest } from "fastify";
import { ApiError, hasStatus, invalid, staleWrite } from "../http/errors.ts";
import { withoutHandlers } from "../webhooks/handlers.ts";
import type { GatewayClient, Modified, Versioned } from "./client.ts";

const MAX_TRIES = 10;

/** `edited`, with the secrets of `stored` where it shows them as hidden. One that cannot be put back is a 400. */
export function withSecrets<Document>(edited: Document, stored?: unknown): Document {
  const { document, errors } = restoreSecrets(edited, stored);
  if (errors.length > 0) throw invalid(errors);
  return document;
}

/** A definition that is only tried out. It sends no webhooks, so it needs none of their secrets. */
export function trialDraft(draft: JsonObject, stored?: unknown): JsonObject {
  return withSecrets(withoutHandlers(draft), stored);
}

export function withEtag<Body>(reply: FastifyReply, { body, etag }: Versioned<Body>): Body {
  if (etag) void reply.header("etag", etag);
  return body;
}

/** The version that the caller's write depends on, if any. */
export function conditionOf({ headers }: FastifyRequest): string | undefined {
  const tag = headers["if-match"];
  if (tag === undefined || tag === "*") return undefined;
  const version = /^(?:W\/)?"?(\d+)"?$/.exec(tag)?.[1];
  if (version === undefined) throw new ApiError(400, "If-Match must be the ETag of an earlier answer");
  return `"${version}"`;
}

/** Adds a definition or a policy. Where the Control API would overwrite, this fails with `taken`. */
export async function createDocument(
  gateway: GatewayClient,
  { path, query, taken }: { path: string; query?: Record<string, string | undefined>; taken: ApiError },
  document: JsonObject,
): Promise<Versioned<Modified>> {
  const call = { query, body: withSecrets(document), headers: { "if-none-match": "*" } };
  return gateway.versioned<Modified>("POST", path, call).catch((error: unknown) => {
    throw hasStatus(error, 412) ? taken : error;
  });
}

/** Replaces a definition or a policy. The write depends on the version whose secrets it keeps. */
export async function replaceDocument(
  gateway: GatewayClient,
  { path, query, etag }: { path: string; query?: Record<string, string | undefined>; etag?: string },
  edit: (stored: JsonObject) => JsonObject,
): Promise<Versioned<Modified>> {
  for (let tries = 1; ; tries++) {
    const stored = await gateway.versioned<JsonObject>("GET", path);
    if (etag !== undefined && etag !== stored.etag) throw staleWrite();
    const body = withSecrets(edit(stored.body), stored.body);
    // With no secret taken over and no condition from the caller, the last write wins.
    const dependsOnStored = etag !== undefined || JSON.stringify(body) !== JSON.stringify(edit(stored.body));
    const headers = { "if-match": dependsOnStored ? stored.etag : undefined };
    try {
      return await gateway.versioned<Modified>("PUT", path, { query, body, headers });
    } catch (error) {
      if (!hasStatus(error, 412) || tries === MAX_TRIES) throw error;
    }
  }
}
