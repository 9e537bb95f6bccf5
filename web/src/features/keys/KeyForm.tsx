import { MultiSelect } from "@mantine/core";
import { applyPolicies, checkSession, policyIdsOf, type JsonObject, type Session } from "@postern/schema";
import { useCallback, type ReactNode } from "react";
import { AccessEditor } from "../../shared/access/AccessEditor.tsx";
import { LabelsPanel } from "../../shared/access/LabelsPanel.tsx";
import { QuotaFields, RateFields } from "../../shared/access/LimitFields.tsx";
import { useApis, usePolicies } from "../../shared/access/lookups.ts";
import { PostExpiryFields } from "../../shared/access/PostExpiryFields.tsx";
import { useDraft, type Report } from "../../shared/draft/draft.ts";
import { TextField } from "../../shared/draft/fields.tsx";
import { useField } from "../../shared/draft/use-field.ts";
import { Notice } from "../../shared/ui/Notice.tsx";
import { Panel } from "../../shared/ui/Panel.tsx";
import { ExpiryField } from "./ExpiryField.tsx";
import { ThresholdsField } from "./ThresholdsField.tsx";

export function useSessionCheck(): (session: JsonObject) => Report {
  const { kindOf } = useApis();
  return useCallback((session) => checkSession(session, kindOf), [kindOf]);
}

function PoliciesField(): ReactNode {
  const draft = useDraft();
  const { set, error } = useField(["apply_policies"]);
  const { options, find, nameOf } = usePolicies();
  const ids = policyIdsOf(draft.value);
  const missing = ids.filter((id) => !find(id)).map((id) => ({ value: id, label: nameOf(id) }));
  return (
    <MultiSelect
      label="Policies"
      placeholder={ids.length === 0 ? "None" : undefined}
      description="An edit to a policy reaches all of its keys at once."
      searchable
      hidePickedOptions
      nothingFoundMessage={options.length === 0 ? "There are no policies yet" : "No other policy matches"}
      data={[...options, ...missing]}
      value={ids}
      error={error}
      onChange={(next) => {
        set(next.length > 0 ? next : undefined);
        // The older field would come back into force once the list is empty.
        draft.set(["apply_policy_id"], undefined);
      }}
    />
  );
}

/** `children` go under the access, as the kind of credential follows from the APIs. */
export function KeyForm({ children }: { children: ReactNode }): ReactNode {
  const session: Session = useDraft().value;
  const merged = applyPolicies(session, usePolicies().find);
  const sources = merged.ok ? Object.values(merged.sources) : [];
  const isAccessReplaced = sources.some(({ access }) => !access.includes(null));
  const areLimitsReplaced = sources.some(({ rate, quota }) => rate !== null || quota !== null);
  const hasDirectAccess = Object.keys(session.access_rights ?? {}).length > 0;
  return (
    <>
      <Panel title="Identity">
        <TextField
          path={["alias"]}
          label="Alias"
          description="Who or what holds the key. Activity is reported under this name."
          optional
        />
      </Panel>
      <Panel title="Access" description="Through policies, or directly to the APIs that you add.">
        <PoliciesField />
        {isAccessReplaced && hasDirectAccess && (
          <Notice tone="warn">A policy grants access, so it replaces the direct access below.</Notice>
        )}
        <AccessEditor ownLimits="on request" />
      </Panel>
      {children}
      <Panel title="Limits">
        {areLimitsReplaced && (
          <Notice tone="neutral">
            Where a policy sets the rate or the quota, it wins over what is here.
          </Notice>
        )}
        <RateFields path={[]} />
        <QuotaFields path={[]} />
        <ThresholdsField />
      </Panel>
      <Panel title="Expiry">
        <ExpiryField />
        <PostExpiryFields />
      </Panel>
      <LabelsPanel />
    </>
  );
}
