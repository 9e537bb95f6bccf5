import { previewWebhookBody, sampleEvent } from "@postern/schema";
import type { EventName, FieldPath, WebhookPreview } from "@postern/schema";
import { useDeferredValue, useMemo, useState } from "react";
import { asList, asObject, asText } from "../draft/documents.ts";
import { useDraft } from "../draft/draft.ts";

/** The body that the webhook at `path` of the draft would send for a sample of `event`. */
export function useBodyPreview(path: FieldPath, event: EventName): WebhookPreview {
  const webhook = asObject(useDraft().get(path));
  const template = useDeferredValue(asText(webhook.template));
  const [now] = useState(Date.now);
  const headers = Array.isArray(webhook.headers)
    ? asList(webhook.headers).map((header) => [asObject(header).name, asObject(header).value])
    : Object.entries(asObject(webhook.headers));
  const type = asText(headers.find(([name]) => asText(name).toLowerCase() === "content-type")?.[1]);
  return useMemo(
    () =>
      previewWebhookBody(
        { template, headers: type ? [{ name: "Content-Type", value: type }] : [] },
        sampleEvent(event, now),
      ),
    [template, type, event, now],
  );
}
