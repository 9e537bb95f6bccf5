import { SIGNING_METHODS } from "./scheme-model.ts";

export type SigningMethod = (typeof SIGNING_METHODS)[number];

/** What a JWT scheme's `source` holds. `bytes` has one character for each byte. */
export type KeySource = { type: "url"; url: string } | { type: "pem" | "bytes"; bytes: string };

const URL_START = /^https?:\/\//i;
const PEM_START = "-----BEGIN ";

/** Undefined for a word that names none. */
export function signingMethodOf({ signingMethod }: { signingMethod?: string }): SigningMethod | undefined {
  return SIGNING_METHODS.find((method) => method === (signingMethod?.toLowerCase() || "hmac"));
}

function decoded(base64: string): string | undefined {
  try {
    // Without its padding, a secret typed as plain text would often pass for base64.
    return base64.replace(/\s/g, "").length % 4 === 0 ? atob(base64) : undefined;
  } catch {
    return undefined;
  }
}

/** Undefined if it is neither a URL, nor PEM, nor base64. */
export function readKeySource(source: string): KeySource | undefined {
  const text = URL_START.test(source) || source.includes(PEM_START) ? source : decoded(source);
  if (!text) return undefined;
  if (URL_START.test(text)) return { type: "url", url: text.trim() };
  return { type: text.includes(PEM_START) ? "pem" : "bytes", bytes: text };
}
