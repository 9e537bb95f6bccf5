import { EVENT_NAMES, EVENTS, type DeliveryAttempt, type EventName } from "@postern/schema";
import type { UrlState } from "../url-state.ts";

export function outcomeOf({ status }: DeliveryAttempt): string {
  return status === undefined ? "No answer" : `Answered ${status}`;
}

/** `webhook` is a global one's id, or the key of a local one. */
export function deliveriesLink(webhook: string): { to: "/webhooks"; search: UrlState } {
  return { to: "/webhooks", search: { tab: "deliveries", webhook } };
}

/** The gateway's config file has webhooks too, which belong to no API. */
export function isFromConfig(webhook: string): boolean {
  return webhook.startsWith("/");
}

export function eventGroups(names: readonly EventName[] = EVENT_NAMES): { group: string; items: string[] }[] {
  const groups = [...new Set(names.map((name) => EVENTS[name].group))];
  return groups.map((group) => ({ group, items: names.filter((name) => EVENTS[name].group === group) }));
}
