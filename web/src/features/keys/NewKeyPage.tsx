import type { ApiSummary, Finding, IssuedKey, JsonObject } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { useNavigate } from "@tanstack/react-router";
import { useCallback, useState, type ReactNode } from "react";
import { grantOf } from "../../shared/access/grant.ts";
import { useApis, usePolicies } from "../../shared/access/lookups.ts";
import { call } from "../../shared/api/client.ts";
import { apisQuery, refreshQueries } from "../../shared/api/queries.ts";
import { CreateBar } from "../../shared/draft/CreateBar.tsx";
import { DraftContext, useNewDraft, type Report } from "../../shared/draft/draft.ts";
import { toastWarnings } from "../../shared/draft/SaveBar.tsx";
import { Page } from "../../shared/ui/Page.tsx";
import { QueryView } from "../../shared/ui/QueryView.tsx";
import { Split } from "../../shared/ui/Split.tsx";
import { useUrlState } from "../../shared/url-state.ts";
import {
  apisOfKey,
  blankFields,
  credentialOfDraft,
  CREDENTIALS,
  newKeyRequest,
  type NewKeyRequest,
} from "./credentials/credential.ts";
import { NewCredentialPanel } from "./credentials/CredentialPanel.tsx";
import { EffectiveRights } from "./EffectiveRights.tsx";
import { IssuedDialog } from "./IssuedDialog.tsx";
import { KeyForm, useSessionCheck } from "./KeyForm.tsx";

function useRequestOf(): (draft: JsonObject) => { request: NewKeyRequest; blanks: Finding[] } {
  const [{ all }, { find }] = [useApis(), usePolicies()];
  return useCallback(
    (draft) => {
      const credential = credentialOfDraft(draft, apisOfKey(draft, all, find));
      const blanks = blankFields(draft, CREDENTIALS[credential].required);
      return { request: newKeyRequest(draft, credential), blanks };
    },
    [all, find],
  );
}

function NewKey({ api, policyId }: { api: ApiSummary | undefined; policyId: string | undefined }): ReactNode {
  const navigate = useNavigate();
  const checkSession = useSessionCheck();
  const document = {
    ...(api && { access_rights: { [api.id]: grantOf(api) } }),
    ...(policyId && { apply_policies: [policyId] }),
  };
  const requestOf = useRequestOf();
  const check = useCallback(
    (value: JsonObject): Report => {
      const { request, blanks } = requestOf(value);
      const { errors, warnings } = checkSession(request.session);
      return { errors: [...blanks, ...errors], warnings };
    },
    [checkSession, requestOf],
  );
  const draft = useNewDraft({ document, version: 0 }, check);
  const [done, setDone] = useState<{ issued: IssuedKey; request: NewKeyRequest }>();
  async function issue(): Promise<void> {
    const { request } = requestOf(draft.value);
    const issued = await call("POST /api/postern/keys", { body: request });
    toastWarnings(issued.warnings, []);
    setDone({ issued, request });
    refreshQueries();
  }
  return (
    <DraftContext value={draft}>
      <Split aside={<EffectiveRights />}>
        <KeyForm>
          <NewCredentialPanel />
        </KeyForm>
      </Split>
      {done ? (
        <IssuedDialog
          {...done}
          onDone={() => void navigate({ to: "/keys/$id", params: { id: done.issued.key.id }, replace: true })}
        />
      ) : (
        <CreateBar status="New key" label="Issue key" create={issue} />
      )}
    </DraftContext>
  );
}

export function NewKeyPage(): ReactNode {
  const [url] = useUrlState();
  const apis = useQuery(apisQuery);
  return (
    <Page title="Issue a key" parent={{ to: "/keys", label: "Keys" }}>
      <QueryView query={apis} what="the APIs">
        {(all) => <NewKey api={all.find(({ id }) => id === url.api)} policyId={url.policy} />}
      </QueryView>
    </Page>
  );
}
