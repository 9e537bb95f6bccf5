import { Checkbox, NativeSelect, TagsInput, TextInput } from "@mantine/core";
import { useInputState } from "@mantine/hooks";
import { own, type OAuthClient, type OAuthServer } from "@postern/schema";
import { useMutation, useQuery } from "@tanstack/react-query";
import { useState, type ReactNode } from "react";
import { call, findingsOf } from "../../api/client.ts";
import { policiesQuery, refreshQueries } from "../../api/queries.ts";
import { ButtonLink } from "../../ui/ButtonLink.tsx";
import { ConfirmDialog } from "../../ui/Dialog.tsx";
import { Notice } from "../../ui/Notice.tsx";
import { QueryFailure } from "../../ui/QueryView.tsx";
import { clientName, paramsOf } from "./clients.ts";
import { IssuedDialog } from "./dialogs.tsx";

const FIELDS = ["description", "policy_id", "redirect_uri", "redirect_uris", "scopes"];

interface ClientDialogProps {
  apiId: string;
  server: OAuthServer;
  /** Without one, a client is added. */
  client: OAuthClient | undefined;
  onClose: () => void;
}

export function ClientDialog({ apiId, server, client, onClose }: ClientDialogProps): ReactNode {
  const policies = useQuery(policiesQuery);
  const [description, setDescription] = useInputState(client?.description ?? "");
  const [picked, setPicked] = useState(client && (client.policy_id ?? ""));
  const [uris, setUris] = useState(client?.redirect_uris ?? []);
  const [scopes, setScopes] = useState(client?.scopes ?? []);
  const [isPublic, setPublic] = useInputState(false);
  const givesCodes = server.grantTypes.includes("authorization_code");
  const fitting = (policies.data ?? []).filter(({ policy }) => own(policy.access_rights, apiId));
  const choices = fitting.map(({ id, policy }) => ({ value: id, label: policy.name || id }));
  if (picked && !choices.some(({ value }) => value === picked))
    choices.push({ value: picked, label: picked });
  if (givesCodes || picked === "") choices.push({ value: "", label: "None: the login page sets the rights" });
  const policyId = picked ?? choices[0]?.value;

  const saving = useMutation({
    mutationFn() {
      const body = {
        description,
        policy_id: policyId,
        redirect_uris: uris,
        scopes,
        meta_data: client?.meta_data,
      };
      return client
        ? call("PUT /api/apis/oauth/:apiId/:clientId", { params: paramsOf({ apiId, client }), body })
        : call("POST /api/apis/oauth/:apiId", { params: { apiId }, body: { ...body, public: isPublic } });
    },
    onSuccess() {
      refreshQueries();
      if (client) onClose();
    },
    gcTime: 0,
  });
  if (saving.data && !client)
    return <IssuedDialog apiId={apiId} client={saving.data} server={server} onClose={onClose} />;

  const errorOf = (...names: string[]): string | undefined =>
    findingsOf(saving.error).find(({ path }) => names.includes(String(path[0])))?.message;
  const losesTokens =
    client &&
    ((client.policy_id && client.policy_id !== policyId) ||
      client.scopes.some((scope) => !scopes.includes(scope)));
  return (
    <ConfirmDialog
      title={client ? `Edit ${clientName(client)}` : "Add a client"}
      confirmLabel={client ? "Save client" : "Add client"}
      disabled={!policies.data || policyId === undefined}
      progress={errorOf(...FIELDS) ? undefined : saving}
      onConfirm={() => saving.mutate()}
      onClose={onClose}
    >
      <TextInput
        label="Name"
        data-autofocus
        value={description}
        onChange={setDescription}
        error={errorOf("description")}
      />
      <QueryFailure query={policies} what="the policies" />
      {policies.data && fitting.length === 0 && (
        <Notice
          tone="warn"
          action={
            <ButtonLink to="/new-policy" search={{ api: apiId }} variant="default" size="xs">
              Create a policy
            </ButtonLink>
          }
        >
          No policy grants this API yet.
        </Notice>
      )}
      {choices.length > 0 && (
        <NativeSelect
          label="Policy"
          description="The rights and limits of its tokens."
          data={choices}
          value={policyId}
          onChange={({ currentTarget }) => setPicked(currentTarget.value)}
          error={errorOf("policy_id")}
        />
      )}
      {givesCodes && (
        <TagsInput
          label="Redirect URIs"
          description="Where a user returns with the code. It must match exactly."
          placeholder="Type, then Enter"
          splitChars={[" "]}
          value={uris}
          onChange={(next) => {
            setUris(next);
            saving.reset();
          }}
          error={errorOf("redirect_uri", "redirect_uris")}
        />
      )}
      <TagsInput
        label="Scopes"
        description="Those that it may be given. Only a scope check needs them."
        placeholder="Type, then Enter"
        splitChars={[" "]}
        value={scopes}
        onChange={(next) => {
          setScopes(next);
          saving.reset();
        }}
        error={errorOf("scopes")}
      />
      {givesCodes && !client && (
        <Checkbox
          label="Public client"
          description="A browser, mobile or desktop app. It has no secret, and must use PKCE."
          checked={isPublic}
          onChange={setPublic}
        />
      )}
      {losesTokens && <Notice tone="warn">This change revokes the tokens that the client has now.</Notice>}
    </ConfirmDialog>
  );
}
