import { hash, randomBytes, timingSafeEqual } from "node:crypto";

export function randomSecret(bytes = 32): string {
  return randomBytes(bytes).toString("base64url");
}

export function digestOf(secret: string): string {
  return hash("sha256", secret);
}

export function matchesDigest(secret: string, digest: string): boolean {
  const given = Buffer.from(digestOf(secret));
  return given.length === digest.length && timingSafeEqual(given, Buffer.from(digest));
}
