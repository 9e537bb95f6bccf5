import { HIDDEN, isObject } from "@postern/schema";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Step } from "../../pipeline/step.ts";

// Hiding every "a" of an answer would garble it, and tell the secret too.
const SHORTEST_HIDDEN = 4;

const sent = new WeakMap<Exchange, string[]>();
const heldBy = new WeakMap<Step, { secrets: readonly string[] }>();

/** A cached answer can repeat them too, though its request never gets to this step. */
export function withSecrets(step: Step, holder: { secrets: readonly string[] }): Step {
  heldBy.set(step, holder);
  return step;
}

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
  const held = exchange.plan.steps.flatMap((step) => heldBy.get(step)?.secrets ?? []);
  const forms = [...held, ...(sent.get(exchange) ?? [])]
    .filter((secret) => secret.length >= SHORTEST_HIDDEN)
    .flatMap((secret) => [
      secret,
      JSON.stringify(secret).slice(1, -1),
      encodeURIComponent(secret.toWellFormed()),
    ])
    .sort((a, b) => b.length - a.length);
  return forms.length > 0 ? (without(answer, forms) as T) : answer;
}
