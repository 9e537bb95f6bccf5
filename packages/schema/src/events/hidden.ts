import { isObject, type JsonObject } from "../json.ts";

/** Stands where a stored secret is. Saving it back keeps the secret. */
export const HIDDEN = "••••••••";

export const SECRET_NAME = /auth|token|secret|passw|cookie|credential|signature|key/i;

const REFERENCE_ONLY = /^(\w+ )?(env|secrets|file|vault|consul):\/\/[\w./-]+$/;
const SECRET_HOST =
  /(^|\.|\/)(slack\.com|office\.com|logic\.azure\.com|powerplatform\.com|discord(app)?\.com|zapier\.com)(:\d+)?$/i;
const URL_PARTS = /^(\w+:\/\/)(?:([^/?#]*)@)?([^/?#]*)(.*)$/s;
/** A long run without a word's breaks, a shorter one that mixes letters and digits, or a UUID. */
const TOKEN = /[a-z\d]{20}|(?=[a-z]{0,11}\d)(?=\d{0,11}[a-z])[a-z\d]{12}|[\da-f]{8}-[\da-f]{4}-|[\w-]{32}/i;

/**
 * Whoever has a Slack or Teams URL can post to its channel, and many other receivers work the same way. A long
 * one keeps its last characters, by which two on one host can be told apart.
 */
export function hideWebhookUrl(url: string): string {
  if (url === "" || url.includes(HIDDEN) || REFERENCE_ONLY.test(url)) return url;
  const [, scheme, user, host = "", rest = ""] = URL_PARTS.exec(url) ?? [];
  if (!scheme) return TOKEN.test(url) ? HIDDEN : url;
  const names = Array.from(rest.matchAll(/[?&]([^=&?]+)=/g), ([, name = ""]) => name);
  const isSecret =
    user !== undefined ||
    (SECRET_HOST.test(host) && rest.length > 1) ||
    TOKEN.test(rest) ||
    names.some((name) => SECRET_NAME.test(name) || /^(sig|code)$/i.test(name));
  return isSecret ? `${scheme}${host}/${HIDDEN}${rest.length >= 32 ? rest.slice(-4) : ""}` : url;
}

export function isSecretHeader(name: string, value: string): boolean {
  return value !== "" && !REFERENCE_ONLY.test(value) && (SECRET_NAME.test(name) || TOKEN.test(value));
}

function hideHeaders(headers: unknown): unknown {
  const shown = (name: unknown, value: unknown): unknown =>
    typeof value === "string" && isSecretHeader(String(name), value) ? HIDDEN : value;
  if (Array.isArray(headers))
    return headers.map((header: unknown) =>
      isObject(header) ? { ...header, value: shown(header.name, header.value) } : header,
    );
  if (!isObject(headers)) return headers;
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, shown(name, value)]));
}

/** A copy of a handler or a global webhook that is safe to show. */
export function hideWebhook<T extends JsonObject>(webhook: T): T {
  const { url, headers, signingSecret } = webhook;
  return {
    ...webhook,
    ...(typeof url === "string" && { url: hideWebhookUrl(url) }),
    ...(headers !== undefined && { headers: hideHeaders(headers) }),
    ...(typeof signingSecret === "string" &&
      isSecretHeader("secret", signingSecret) && { signingSecret: HIDDEN }),
  };
}
