import { hash, randomBytes } from "node:crypto";
import type { GatewayConfig } from "@postern/schema";
import murmur from "murmurhash3js-revisited";

type TokenConfig = Pick<GatewayConfig, "hash_key_function" | "hash_key_function_fallback">;

export function randomName(): string {
  return randomBytes(16).toString("hex");
}

/** Tyk's token for a name: org and name joined, or with a hash function a base64 record of all three. */
export function buildToken(org: string, name: string, hashFunction: string): string {
  const id = name.startsWith(org) ? name.slice(org.length) : name;
  if (hashFunction === "") return org + id;
  return Buffer.from(JSON.stringify({ org, id, h: hashFunction })).toString("base64");
}

/** The token under which a certificate's key is stored. It is made from public facts, and never accepted as one. */
export function certificateToken(
  org: string,
  certificateId: string,
  config: Pick<TokenConfig, "hash_key_function">,
): string {
  return buildToken(org, certificateId, config.hash_key_function);
}

function fieldsOf(token: string): { org?: unknown; id?: unknown; h?: unknown } {
  try {
    return token.startsWith("eyJ") ? (JSON.parse(Buffer.from(token, "base64").toString()) as object) : {};
  } catch {
    return {};
  }
}

/** Whether this is already a whole token of Tyk's, as when a key is brought over from another gateway. */
export function isFullToken(token: string): boolean {
  const { org, id, h } = fieldsOf(token);
  return [org, id, h].every((field) => typeof field === "string");
}

/** The name that a token was built from. */
export function nameInToken(token: string, org: string): string {
  const { id } = fieldsOf(token);
  if (typeof id === "string") return id;
  return token.startsWith(org) ? token.slice(org.length) : token;
}

/** Where a key is stored, and what a caller is checked against, whatever hash the token names. */
export function keyId(token: string): string {
  return hash("sha256", token);
}

/** Tyk's `key_hash`. It only names a key: the short ones collide far too easily to prove anything. */
export function tykHash(token: string): string {
  const { h } = fieldsOf(token);
  if (h === "sha256") return keyId(token);
  const bytes = Buffer.from(token);
  if (h === "murmur64") return murmur.x64.hash128(bytes).slice(0, 16);
  if (h === "murmur128") return murmur.x64.hash128(bytes);
  return murmur.x86.hash32(bytes).toString(16).padStart(8, "0");
}

/** The tokens that a client may mean, in the order to try them: it can send a custom key's bare name. */
export function candidateTokens(presented: string, org: string, config: TokenConfig): string[] {
  if (isFullToken(presented)) return [presented];
  const [current = presented, ...earlier] = [
    config.hash_key_function,
    ...config.hash_key_function_fallback,
  ].map((hashFunction) => buildToken(org, presented, hashFunction));
  return [...new Set([current, presented, ...earlier, buildToken("", presented, config.hash_key_function)])];
}
