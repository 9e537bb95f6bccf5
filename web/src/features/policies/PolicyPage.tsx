import { Button, Text } from "@mantine/core";
import { useMutation, useQuery } from "@tanstack/react-query";
import { Link, useNavigate, useParams } from "@tanstack/react-router";
import { useState, type ReactNode } from "react";
import { useApis, usePolicies } from "../../shared/access/lookups.ts";
import { call } from "../../shared/api/client.ts";
import {
  documentQuery,
  policiesQuery,
  fetchFresh,
  refreshQueries,
  type Stored,
} from "../../shared/api/queries.ts";
import { asText } from "../../shared/draft/documents.ts";
import { DraftContext, useNewDraft } from "../../shared/draft/draft.ts";
import { SaveBar } from "../../shared/draft/SaveBar.tsx";
import { counted } from "../../shared/format.ts";
import { ButtonLink } from "../../shared/ui/ButtonLink.tsx";
import { ConfirmDialog } from "../../shared/ui/Dialog.tsx";
import { Notice } from "../../shared/ui/Notice.tsx";
import { Page } from "../../shared/ui/Page.tsx";
import { QueryFailure, QueryView } from "../../shared/ui/QueryView.tsx";
import { toast } from "../../shared/ui/Toasts.tsx";
import { UnloadedPage } from "../../shared/ui/UnloadedPage.tsx";
import { PolicyForm, usePolicyCheck } from "./PolicyForm.tsx";
import { PolicyStatusTag } from "./PolicyStatusTag.tsx";

const PARENT = { to: "/policies", label: "Policies" } as const;

/** The names of the APIs whose JWTs get a policy. No key stands for those callers. */
function useApisThatGive(id: string): string[] {
  return useApis()
    .all.filter(({ tokenPolicies }) => tokenPolicies.includes(id))
    .map(({ name }) => name);
}

function DeleteDialog({ id, name, onClose }: { id: string; name: string; onClose: () => void }): ReactNode {
  const navigate = useNavigate();
  const givenBy = useApisThatGive(id);
  const keyCount = useQuery({
    ...policiesQuery,
    select: (all) => all.find((policy) => policy.id === id)?.keyCount ?? 0,
  });
  const clientCount = usePolicies().all.find((policy) => policy.id === id)?.oauthClientCount ?? 0;
  const deletion = useMutation({
    mutationFn: () => call("DELETE /api/portal/policies/:id", { id }),
    async onSuccess() {
      await navigate({ to: "/policies", ignoreBlocker: true });
      toast(`Deleted ${name}`);
      refreshQueries();
    },
  });
  return (
    <ConfirmDialog
      title={`Delete ${name}?`}
      confirmLabel="Delete policy"
      destructive
      disabled={keyCount.isFetching}
      progress={deletion}
      onConfirm={() => deletion.mutate()}
      onClose={onClose}
    >
      <QueryView query={keyCount} what="its keys">
        {(count) =>
          count === 0 ? (
            <Text>No key has this policy.</Text>
          ) : (
            <Notice tone="warn" title={`This breaks ${counted(count, "key")}`}>
              Each loses what this policy gives it, and is refused unless another of its policies grants
              access.
            </Notice>
          )
        }
      </QueryView>
      {givenBy.length > 0 && (
        <Notice tone="warn" title="Callers with a JWT get this policy">
          On {givenBy.join(", ")}. Pick another for them there first.
        </Notice>
      )}
      {clientCount > 0 && (
        <Notice tone="warn" title={`This breaks ${counted(clientCount, "OAuth client")}`}>
          Each gets no more tokens until it has another policy.
        </Notice>
      )}
      <Text>This cannot be undone.</Text>
    </ConfirmDialog>
  );
}

function PolicyEditor({ id, stored, notice }: { id: string; stored: Stored; notice: ReactNode }): ReactNode {
  const draft = useNewDraft(stored, usePolicyCheck());
  const keyCount = usePolicies().all.find((policy) => policy.id === id)?.keyCount;
  const [isDeleting, setDeleting] = useState(false);
  const name = asText(draft.base.document.name) || id;
  const keys = keyCount === undefined ? "its keys" : counted(keyCount, "key");
  const givenBy = useApisThatGive(id);
  const tokens = givenBy.length > 0 ? ` and the JWTs of ${givenBy.join(", ")}` : "";
  const actions = (
    <>
      <ButtonLink to="/new-key" search={{ policy: id }} variant="default">
        Issue a key
      </ButtonLink>
      <Button variant="default" c="var(--bad)" onClick={() => setDeleting(true)}>
        Delete
      </Button>
    </>
  );
  return (
    <DraftContext value={draft}>
      <Page
        title={name}
        description={
          <>
            Affects{" "}
            <Link to="/keys" search={{ policy: id }}>
              {keys}
            </Link>
            {tokens}
          </>
        }
        parent={PARENT}
        badges={<PolicyStatusTag policy={draft.base.document} />}
        actions={actions}
      >
        {notice}
        <PolicyForm />
        <SaveBar
          effect={`Saving takes effect at once, for ${keys}${tokens}.`}
          write={async (body, version) =>
            (await call("PUT /api/portal/policies/:id", { id, body, version })).Warnings
          }
          read={() => fetchFresh(documentQuery("GET /api/portal/policies/:id", id))}
        />
        {isDeleting && <DeleteDialog id={id} name={name} onClose={() => setDeleting(false)} />}
      </Page>
    </DraftContext>
  );
}

export function PolicyPage(): ReactNode {
  const { id } = useParams({ from: "/policies/$id" });
  const stored = useQuery(documentQuery("GET /api/portal/policies/:id", id));
  if (!stored.data) return <UnloadedPage query={stored} noun="policy" parent={PARENT} />;
  return (
    <PolicyEditor
      key={id}
      id={id}
      stored={stored.data}
      notice={<QueryFailure query={stored} what="the policy" />}
    />
  );
}
