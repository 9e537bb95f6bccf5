import type { TrafficRecord } from "@postern/schema";

/** Fields that have a column of 16-bit hashes. A new one goes at the end, and needs a new format. */
export const HASHED_FIELDS = [
  "traceId",
  "clientIp",
  "keySubject",
  "primitiveName",
  "endpoint",
  "flag",
  "apiId",
  "mcpMethod",
  "outcome",
  "primitiveType",
  "method",
  "kind",
] as const;

export type HashedField = (typeof HASHED_FIELDS)[number];
export const CODE_COUNT = 2 ** 16;

export function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++)
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return (hash ^ (hash >>> 16)) & (CODE_COUNT - 1);
}

/** Rises with the duration, in steps of a twentieth of a percent. */
export function durationCode(milliseconds: number): number {
  return Math.min(CODE_COUNT - 1, Math.floor(Math.log1p(Math.max(milliseconds, 0)) * 2000));
}

// Text is indexed by a Bloom filter of its runs of four characters.
const GRAM_LENGTH = 4;
const GRAM_BITS = 15;
export const GRAM_BYTES = 2 ** GRAM_BITS / 8;

export function forEachGram(text: string, visit: (bit: number) => void): void {
  let gram = 0;
  for (let index = 0; index < text.length; index++) {
    gram = (gram << 8) | (text.charCodeAt(index) & 0xff);
    if (index >= GRAM_LENGTH - 1) visit(Math.imul(gram, 0x9e3779b1) >>> (32 - GRAM_BITS));
  }
}

export function searchableText({ path, primitiveName, keyAlias, clientIp, tags }: TrafficRecord): string {
  return `${path}\n${primitiveName}\n${keyAlias}\n${clientIp}\n${tags.join("\n")}`.toLowerCase();
}
