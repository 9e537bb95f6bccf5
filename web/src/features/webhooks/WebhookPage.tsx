import { Button } from "@mantine/core";
import type { GlobalWebhook, WebhookSpread } from "@postern/bff/contract";
import { useQuery } from "@tanstack/react-query";
import { useParams } from "@tanstack/react-router";
import { useState, type ReactNode } from "react";
import { call } from "../../shared/api/client.ts";
import { fetchFresh, type Stored } from "../../shared/api/queries.ts";
import { DraftContext, useNewDraft } from "../../shared/draft/draft.ts";
import { SaveBar } from "../../shared/draft/SaveBar.tsx";
import { counted } from "../../shared/format.ts";
import { Notice } from "../../shared/ui/Notice.tsx";
import { Page } from "../../shared/ui/Page.tsx";
import { QueryFailure, QueryView } from "../../shared/ui/QueryView.tsx";
import { UnloadedPage } from "../../shared/ui/UnloadedPage.tsx";
import { HealthTag } from "../../shared/webhooks/HealthTag.tsx";
import { usesQuery, webhookQuery } from "../../shared/webhooks/queries.ts";
import { DeleteDialog } from "./DeleteDialog.tsx";
import { DeliveryLog } from "./DeliveryLog.tsx";
import { UrlTabs } from "./UrlTabs.tsx";
import { namesOf, OutOfDateNotice, UseList } from "./uses.tsx";
import { checkWebhook, WebhookForm } from "./WebhookForm.tsx";

const PARENT = { to: "/webhooks", label: "Webhooks" } as const;

function WebhookEditor({ id, stored, notice }: { id: string; stored: Stored; notice: ReactNode }): ReactNode {
  const draft = useNewDraft(stored, checkWebhook);
  const uses = useQuery({ ...usesQuery, select: (all) => all.filter(({ webhook }) => webhook === id) });
  const [failures, setFailures] = useState<WebhookSpread["failed"]>([]);
  const [isDeleting, setDeleting] = useState(false);
  const { name, url } = draft.base.document as GlobalWebhook;
  const users = uses.data ? counted(uses.data.length, "API") : "its APIs";
  async function write(body: GlobalWebhook, version: number): Promise<{ path: []; message: string }[]> {
    const { failed } = await call("PUT /api/postern/webhooks/:id", { id, body, version });
    setFailures(failed);
    return failed.length > 0 ? [{ path: [], message: `${namesOf(failed)} could not be updated` }] : [];
  }
  const usedBy = (
    <QueryView query={uses} what="its APIs">
      {(all) => <UseList uses={all} />}
    </QueryView>
  );
  return (
    <DraftContext value={draft}>
      <Page
        title={name}
        description={url}
        parent={PARENT}
        badges={<HealthTag webhook={id} />}
        actions={
          <Button variant="default" c="var(--bad)" onClick={() => setDeleting(true)}>
            Delete
          </Button>
        }
      >
        {notice}
        {!url && (
          <Notice tone="bad" title="Its settings cannot be decrypted">
            They were saved through a gateway with another store. Enter them again, or delete the webhook.
          </Notice>
        )}
        <OutOfDateNotice
          id={id}
          uses={uses.data ?? []}
          failures={failures}
          onSpread={({ failed }) => setFailures(failed)}
        />
        <UrlTabs
          label="Webhook"
          tabs={[
            { name: "settings", label: "Settings", content: <WebhookForm id={id} /> },
            { name: "deliveries", label: "Deliveries", content: <DeliveryLog webhook={id} /> },
            { name: "apis", label: uses.data ? `Used by (${uses.data.length})` : "Used by", content: usedBy },
          ]}
        />
        <SaveBar
          effect={uses.data?.length === 0 ? "No API uses it yet." : `Saving updates ${users} at once.`}
          write={(body, version) => write(body as GlobalWebhook, version)}
          read={() => fetchFresh(webhookQuery(id))}
        />
        {isDeleting && <DeleteDialog id={id} name={name} onClose={() => setDeleting(false)} />}
      </Page>
    </DraftContext>
  );
}

export function WebhookPage(): ReactNode {
  const { id } = useParams({ from: "/webhooks/$id" });
  const stored = useQuery(webhookQuery(id));
  if (!stored.data) return <UnloadedPage query={stored} noun="webhook" parent={PARENT} />;
  return (
    <WebhookEditor
      key={id}
      id={id}
      stored={stored.data}
      notice={<QueryFailure query={stored} what="the webhook" />}
    />
  );
}
