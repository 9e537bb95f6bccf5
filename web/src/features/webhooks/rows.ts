import type { GlobalWebhook, WebhookUse } from "@postern/bff/contract";
import type { WebhookHealth } from "@postern/schema";
import { isFromConfig } from "../../shared/webhooks/describe.ts";

export interface WebhookRow {
  /** What the delivery log knows it by. */
  key: string;
  scope: "global" | "local" | "config";
  name: string;
  url: string;
  uses: WebhookUse[];
  health: WebhookHealth | undefined;
}

/** Every webhook: the global ones, then those inside an API, then those of the config file that have been sent. */
export function rowsOf(
  globals: readonly { id: string; webhook: GlobalWebhook }[],
  uses: readonly WebhookUse[],
  healths: readonly WebhookHealth[],
): WebhookRow[] {
  const rows = new Map<string, WebhookRow>();
  const healthOf = new Map(healths.map((health) => [health.webhook, health]));
  function rowOf(key: string, scope: WebhookRow["scope"], name: string, url = ""): WebhookRow {
    const row = rows.get(key) ?? { key, scope, name, url, uses: [], health: healthOf.get(key) };
    rows.set(key, row);
    return row;
  }
  for (const { id, webhook } of globals) rowOf(id, "global", webhook.name, webhook.url);
  for (const use of uses) rowOf(use.webhook, "local", use.name, use.url).uses.push(use);
  for (const { webhook, name } of healths)
    if (isFromConfig(webhook)) rowOf(webhook, "config", name || webhook.slice(1));
  return [...rows.values()];
}
