import type { IssuedKey, JsonObject, KeyDetail } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { useParams } from "@tanstack/react-router";
import { useCallback, useState, type ReactNode } from "react";
import { keyName } from "../../shared/access/lookups.ts";
import { call } from "../../shared/api/client.ts";
import { fetchFresh } from "../../shared/api/queries.ts";
import { DraftContext, useNewDraft, type Report } from "../../shared/draft/draft.ts";
import { SaveBar } from "../../shared/draft/SaveBar.tsx";
import { capitalised, formatDate } from "../../shared/format.ts";
import { Notice } from "../../shared/ui/Notice.tsx";
import { Page } from "../../shared/ui/Page.tsx";
import { QueryFailure } from "../../shared/ui/QueryView.tsx";
import { Split } from "../../shared/ui/Split.tsx";
import { UnloadedPage } from "../../shared/ui/UnloadedPage.tsx";
import { kindLabel, lostCredentials } from "./credentials/credential.ts";
import { CredentialPanel } from "./credentials/CredentialPanel.tsx";
import { EffectiveRights } from "./EffectiveRights.tsx";
import { IssuedDialog } from "./IssuedDialog.tsx";
import { KeyActions } from "./KeyActions.tsx";
import { KeyForm, useSessionCheck } from "./KeyForm.tsx";
import { KeyStatusTag } from "./KeyStatusTag.tsx";
import { keyQuery, storedKey } from "./queries.ts";
import { QuotaPanel } from "./QuotaPanel.tsx";

const PARENT = { to: "/keys", label: "Keys" } as const;

function KeyEditor({ detail, notice }: { detail: KeyDetail; notice: ReactNode }): ReactNode {
  const { id, hint, problem, previousValidUntil } = detail;
  const checkSession = useSessionCheck();
  const check = useCallback(
    (session: JsonObject): Report => {
      const { errors, warnings } = checkSession(session);
      return { errors: [...lostCredentials(session, detail.session), ...errors], warnings };
    },
    [checkSession, detail.session],
  );
  const draft = useNewDraft(storedKey(detail), check);
  const [rotated, setRotated] = useState<IssuedKey>();
  const issuedAt = Date.parse(detail.session.date_created ?? "");
  const aside = (
    <>
      <QuotaPanel detail={detail} />
      <EffectiveRights />
    </>
  );
  return (
    <DraftContext value={draft}>
      <Page
        title={keyName(detail)}
        description={[hint, kindLabel(detail), issuedAt > 0 && `Issued ${formatDate(issuedAt)}`]
          .filter(Boolean)
          .join(" · ")}
        parent={PARENT}
        badges={<KeyStatusTag detail={detail} />}
        actions={<KeyActions detail={detail} onRotated={setRotated} />}
      >
        {notice}
        {problem && (
          <Notice tone="bad" title="Every call with this key is refused">
            {capitalised(problem)}.
          </Notice>
        )}
        {previousValidUntil !== undefined && (
          <Notice>
            The token from before the last rotation works until {formatDate(previousValidUntil)}.
          </Notice>
        )}
        <Split aside={aside}>
          <KeyForm>
            <CredentialPanel detail={detail} />
          </KeyForm>
        </Split>
        <SaveBar
          effect="Saving takes effect with the key's next request. The quota that it has used stays used."
          write={async (session, version) =>
            (await call("PUT /api/postern/keys/:id", { id, body: { session, version } })).warnings
          }
          read={async () => storedKey(await fetchFresh(keyQuery(id)))}
        />
        {rotated && <IssuedDialog issued={rotated} onDone={() => setRotated(undefined)} />}
      </Page>
    </DraftContext>
  );
}

export function KeyPage(): ReactNode {
  const { id } = useParams({ from: "/keys/$id" });
  const key = useQuery({ ...keyQuery(id), refetchInterval: ({ state }) => state.data !== undefined && 3000 });
  if (!key.data) return <UnloadedPage query={key} noun="key" parent={PARENT} />;
  // The subject outlives a rotation, and so the draft and the new token's dialog do too.
  return (
    <KeyEditor
      key={key.data.subject}
      detail={key.data}
      notice={<QueryFailure query={key} what="the key" />}
    />
  );
}
