import type { GlobalWebhook } from "@postern/bff/contract";
import { useNavigate } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { call } from "../../shared/api/client.ts";
import { refreshQueries } from "../../shared/api/queries.ts";
import { CreateBar } from "../../shared/draft/CreateBar.tsx";
import { DraftContext, useNewDraft } from "../../shared/draft/draft.ts";
import { Page } from "../../shared/ui/Page.tsx";
import { toast } from "../../shared/ui/Toasts.tsx";
import { checkWebhook, WebhookForm } from "./WebhookForm.tsx";

const BLANK = { document: { name: "", url: "" }, version: 0 };

export function NewWebhookPage(): ReactNode {
  const navigate = useNavigate();
  const draft = useNewDraft(BLANK, checkWebhook);
  async function create(): Promise<void> {
    const { id } = await call("POST /api/postern/webhooks", { body: draft.value as GlobalWebhook });
    toast("Webhook created");
    refreshQueries();
    const search = { tab: "apis" };
    await navigate({ to: "/webhooks/$id", params: { id }, search, replace: true, ignoreBlocker: true });
  }
  return (
    <Page title="Create a webhook" parent={{ to: "/webhooks", label: "Webhooks" }}>
      <DraftContext value={draft}>
        <WebhookForm />
        <CreateBar status="New webhook" label="Create webhook" create={create} />
      </DraftContext>
    </Page>
  );
}
