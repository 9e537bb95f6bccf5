import { useQuery } from "@tanstack/react-query";
import { useFigures } from "../../shared/activity/use-figures.ts";
import { counted, formatRelative } from "../../shared/format.ts";
import { deliveriesLink, isFromConfig, outcomeOf } from "../../shared/webhooks/describe.ts";
import { usesQuery } from "../../shared/webhooks/queries.ts";
import type { Concern } from "./concerns.ts";

const REFRESH_MS = 10_000;

/** Webhooks whose last attempt failed. `data` is undefined until that is known. */
export function useWebhookConcerns(): { data: Concern[] | undefined; error: Error | undefined } {
  const { data, error } = useFigures("GET /api/postern/webhook-health", undefined, REFRESH_MS);
  const failing = data?.webhooks.filter(({ status }) => status === "failing");
  // The delivery log outlives a handler, and one that was removed needs no attention.
  const uses = useQuery({ ...usesQuery, enabled: Boolean(failing?.length) });
  if (!failing || (failing.length > 0 && uses.isPending)) return { data: undefined, error };
  const isInUse = (key: string): boolean =>
    isFromConfig(key) || (uses.data?.some((use) => use.webhook === key && use.triggers.length > 0) ?? true);
  const concerns = failing
    .filter(({ webhook }) => isInUse(webhook))
    .map(
      ({ webhook, name, pending, lastAttempt }): Concern => ({
        id: `webhook ${webhook}`,
        tone: "warn",
        title: "A webhook is failing",
        subject: name,
        detail: [
          lastAttempt && `${outcomeOf(lastAttempt)}, ${formatRelative(lastAttempt.at)}.`,
          pending > 0 && `${counted(pending, "delivery is", "deliveries are")} waiting.`,
        ]
          .filter(Boolean)
          .join(" "),
        actions: [{ label: "See deliveries", link: deliveriesLink(webhook) }],
      }),
    );
  return { data: concerns, error };
}
