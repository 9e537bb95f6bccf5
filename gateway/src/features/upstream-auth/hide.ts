import { HIDDEN, isObject } from "@postern/schema";
import type { Exchange } from "../../pipeline/exchange.ts";

// Hiding every "a" of an answer would garble it, and tell the secret too.
const SHORTEST_HIDDEN = 4;

const sent = new WeakMap<Exchange, string[]>();

/** Only a trial's are kept. A request that a loop makes counts for the one that began it. */
export function noteSecrets(exchange: Exchange, secrets: readonly string[]): void {
  if (exchange.loop) noteSecrets(exchange.loop.from, secrets);
  else if (exchange.trial) sent.set(exchange, [...(sent.get(exchange) ?? []), ...secrets]);
}

function without(value: unknown, secrets: readonly string[]): unknown {
  if (typeof value === "string")
    return secrets.reduce((text, secret) => text.replaceAll(secret, HIDDEN), value);
  if (Array.isArray(value)) return value.map((item) => without(item, secrets));
  if (!isObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([name, child]) => [name, without(child, secrets)]));
}

/** Some upstreams repeat what they were sent, and Try it must not become a way to read a stored secret. */
export function withoutCredentials<T>(exchange: Exchange, answer: T): T {
  const forms = sent
    .get(exchange)
    ?.filter((secret) => secret.length >= SHORTEST_HIDDEN)
    .flatMap((secret) => [
      secret,
      JSON.stringify(secret).slice(1, -1),
      encodeURIComponent(secret.toWellFormed()),
    ]);
  return forms
    ? (without(
        answer,
        forms.sort((a, b) => b.length - a.length),
      ) as T)
    : answer;
}
