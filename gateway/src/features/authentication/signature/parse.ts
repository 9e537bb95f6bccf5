export interface Signature {
  keyId: string;
  algorithm: string;
  /** In lower case, in the order in which they were signed. */
  headers: string[];
  value: Buffer;
}

const PARAMETER = /\s*([a-z]+)\s*=\s*(?:"([^"\\]*)"|([^\s",]+))\s*(?:,|$)/iy;
const NAMES = new Set(["keyid", "algorithm", "headers", "signature"]);
const MAX_LENGTH = 8192;
const MAX_HEADERS = 64;

/** Tyk's clients escape the base64 as for a URL, and others do not. */
function decodeValue(text: string): Buffer | undefined {
  const base64 = text.replace(/%(2b|2f|3d)/gi, (escape) => decodeURIComponent(escape));
  return /^[A-Za-z\d+/]+={0,2}$/.test(base64) ? Buffer.from(base64, "base64") : undefined;
}

/** Reads `Signature keyId="…",algorithm="…",headers="…",signature="…"`. Any other or repeated parameter fails. */
export function parseSignature(presented: string): Signature | undefined {
  if (presented.length > MAX_LENGTH) return undefined;
  const text = presented.replace(/^signature\s+(?![\s=])/i, "");
  const fields = new Map<string, string>();
  PARAMETER.lastIndex = 0;
  while (PARAMETER.lastIndex < text.length) {
    const [, written = "", quoted, bare = ""] = PARAMETER.exec(text) ?? [];
    const name = written.toLowerCase();
    if (!NAMES.has(name) || fields.has(name)) return undefined;
    fields.set(name, quoted ?? bare);
  }
  const keyId = fields.get("keyid");
  const value = decodeValue(fields.get("signature") ?? "");
  const headers = (fields.get("headers")?.trim() || "date").toLowerCase().split(/ +/);
  if (!keyId || !value || headers.length > MAX_HEADERS) return undefined;
  return { keyId, algorithm: fields.get("algorithm") ?? "", headers, value };
}

/** An RFC 1123 date in Unix milliseconds, or NaN. */
export function parseDate(text: string): number {
  const isWellFormed =
    /^[A-Z][a-z]{2}, \d\d [A-Z][a-z]{2} \d{4} \d\d:\d\d:\d\d ([A-Z]{2,4}|[+-]\d\d(\d\d)?)$/.test(text);
  return isWellFormed ? Date.parse(text.replace(/ [+-]\d\d$/, "$&00")) : Number.NaN;
}
