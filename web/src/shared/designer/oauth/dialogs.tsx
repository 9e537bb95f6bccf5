import { Button, Input, Stack } from "@mantine/core";
import { literalPart, type OAuthClient, type OAuthServer } from "@postern/schema";
import { useMutation, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { useApis } from "../../access/lookups.ts";
import { call } from "../../api/client.ts";
import { infoQuery, refreshQueries } from "../../api/queries.ts";
import { clientUrl } from "../../connect/client-configs.ts";
import { CodeBlock } from "../../ui/Copy.tsx";
import { ConfirmDialog, Dialog, DialogActions } from "../../ui/Dialog.tsx";
import { Notice } from "../../ui/Notice.tsx";
import { clientName, paramsOf, type ClientProps } from "./clients.ts";

const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

function Copyable({ label, what, text }: { label: string; what: string; text: string }): ReactNode {
  return (
    <Stack gap={4} component="fieldset" className="bare-fieldset" aria-label={label} miw={0}>
      <Input.Label labelElement="div">{label}</Input.Label>
      <CodeBlock text={text} what={what} />
    </Stack>
  );
}

export function IssuedDialog({
  apiId,
  client: { client_id: id, secret, policy_id: policyId },
  server: { grantTypes },
  onClose,
}: {
  apiId: string;
  client: OAuthClient;
  server: OAuthServer;
  onClose: () => void;
}): ReactNode {
  const { gatewayUrl } = useQuery(infoQuery).data ?? {};
  const api = useApis().find(apiId);
  const clientPath = `${literalPart(api?.listenPath ?? "").replace(/\/$/, "")}/oauth`;
  const base = gatewayUrl && api ? clientUrl(gatewayUrl, { ...api, clientPath }) : clientPath;
  const fields = [
    "grant_type=client_credentials",
    `client_id=${encodeURIComponent(id)}`,
    `client_secret=${secret}`,
  ];
  return (
    <Dialog title={secret ? "Copy the client's secret" : "The client is ready"} size={640}>
      {secret && <Notice tone="warn">The secret is shown only this once.</Notice>}
      <Copyable label="Client ID" what="the client ID" text={id} />
      {secret && <Copyable label="Client secret" what="the secret" text={secret} />}
      {secret && policyId && grantTypes.includes("client_credentials") ? (
        <Copyable
          label="Get a token"
          what="the command"
          text={[`curl ${quoted(`${base}/token`)}`, ...fields.map((field) => `--data ${quoted(field)}`)].join(
            " \\\n  ",
          )}
        />
      ) : (
        <>
          <Copyable label="Authorization URL" what="the authorization URL" text={`${base}/authorize`} />
          <Copyable label="Token URL" what="the token URL" text={`${base}/token`} />
        </>
      )}
      <DialogActions>
        <Button onClick={onClose}>Done</Button>
      </DialogActions>
    </Dialog>
  );
}

export function RotateDialog({
  server,
  onClose,
  ...subject
}: ClientProps & { server: OAuthServer }): ReactNode {
  const rotation = useMutation({
    mutationFn: () => call("PUT /api/apis/oauth/:apiId/:clientId/rotate", { params: paramsOf(subject) }),
    gcTime: 0,
  });
  if (rotation.data)
    return <IssuedDialog apiId={subject.apiId} client={rotation.data} server={server} onClose={onClose} />;
  return (
    <ConfirmDialog
      title={`Rotate the secret of ${clientName(subject.client)}?`}
      confirmLabel="Rotate secret"
      progress={rotation}
      onConfirm={() => rotation.mutate()}
      onClose={onClose}
    >
      The old secret stops working at once. Tokens that it got stay valid.
    </ConfirmDialog>
  );
}

export function DeleteClientDialog({ onClose, ...subject }: ClientProps): ReactNode {
  const deletion = useMutation({
    mutationFn: () => call("DELETE /api/apis/oauth/:apiId/:clientId", { params: paramsOf(subject) }),
    onSuccess() {
      refreshQueries();
      onClose();
    },
  });
  return (
    <ConfirmDialog
      title={`Delete ${clientName(subject.client)}?`}
      confirmLabel="Delete client"
      destructive
      progress={deletion}
      onConfirm={() => deletion.mutate()}
      onClose={onClose}
    >
      All its tokens are refused from now on. This cannot be undone.
      {subject.client.api_ids.length > 1 &&
        " It stays a client of its other APIs, and can get new tokens there."}
    </ConfirmDialog>
  );
}
