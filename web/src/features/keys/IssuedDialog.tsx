import { Button, Group, Input, NativeSelect, Text, Title } from "@mantine/core";
import { valueAt, type IssuedKey } from "@postern/schema";
import { useState, type ReactNode } from "react";
import { useApis, usePolicies } from "../../shared/access/lookups.ts";
import { isCallable } from "../../shared/designer/relations.ts";
import { asText } from "../../shared/draft/documents.ts";
import { CodeBlock } from "../../shared/ui/Copy.tsx";
import { Dialog, DialogActions } from "../../shared/ui/Dialog.tsx";
import { Notice } from "../../shared/ui/Notice.tsx";
import { apisOfKey, CREDENTIALS, credentialsOfKey, JWT_SECRET, PASSWORD } from "./credentials/credential.ts";
import type { Credential, NewKeyRequest } from "./credentials/credential.ts";
import { Usage, type Handover } from "./credentials/Usage.tsx";

interface Wording {
  title: string;
  warning?: string;
  name?: string;
  secret?: string;
}

const OF_SIGNER: Wording = {
  title: "Copy your key",
  warning: "This is shown only once. If the key id is lost, rotate the key to get another.",
  name: "Key id",
  secret: "Secret",
};

const WORDING: Record<Credential, Wording> = {
  token: {
    title: "Copy your key",
    warning: "It is shown only this once. If it is lost, rotate the key to get another.",
  },
  basic: {
    title: "Copy the password",
    warning: "It is shown only this once. If it is lost, set another.",
    name: "User name",
    secret: "Password",
  },
  hmac: OF_SIGNER,
  rsa: OF_SIGNER,
  jwt: OF_SIGNER,
  certificate: { title: "The certificate is now a key" },
};

/** The server hands back only what it made up. What was typed comes from the request. */
function handoverOf({ token, hmacSecret, key }: IssuedKey, request: NewKeyRequest | undefined): Handover {
  const [credential = "token"] = credentialsOfKey(key);
  const typed = [PASSWORD, JWT_SECRET, ["hmac_string"]].map((path) =>
    asText(valueAt(request?.session, path)),
  );
  const secret = hmacSecret ?? typed.find((text) => text && !text.includes("-----BEGIN "));
  return { credential, name: key.username ?? token, secret };
}

function Copyable({ label, text }: { label: string | undefined; text: string | undefined }): ReactNode {
  return (
    text && (
      <div>
        {label && <Input.Label labelElement="div">{label}</Input.Label>}
        <CodeBlock text={text} what={`the ${label?.toLowerCase() ?? "key"}`} />
      </div>
    )
  );
}

interface IssuedDialogProps {
  issued: IssuedKey;
  /** Absent after a rotation. */
  request?: NewKeyRequest;
  onDone: () => void;
}

/** The one time that a token or a secret is seen. Only its button closes it, so that no stray click loses one. */
export function IssuedDialog({ issued, request, onDone }: IssuedDialogProps): ReactNode {
  const { session } = issued.key;
  const handover = handoverOf(issued, request);
  const { credential } = handover;
  const { title, warning, name, secret } = WORDING[credential];
  const apis = useApis().all;
  const reachable = apisOfKey(session, apis, usePolicies().find).filter(
    (api) =>
      (api.keyKinds.includes(CREDENTIALS[credential].method) || (api.keyless && credential === "token")) &&
      (credential === "token" || credential === "basic" ? isCallable(api, apis) : !api.internal),
  );
  const [chosenId, setChosenId] = useState<string>();
  const target =
    reachable.find(({ id }) => id === chosenId) ??
    reachable.find(({ kind }) => kind === "mcp") ??
    reachable[0];
  return (
    <Dialog title={title} size={720}>
      {warning && <Notice tone="warn">{warning}</Notice>}
      <Copyable label={name} text={handover.name} />
      <Copyable label={secret} text={handover.secret} />
      {target && (
        <div>
          <Group justify="space-between" wrap="nowrap">
            <Title order={3} className="wrap">
              Connect a client{reachable.length === 1 && ` to ${target.name}`}
            </Title>
            {reachable.length > 1 && (
              <NativeSelect
                aria-label="API to connect to"
                maw={280}
                data={reachable.map((api) => ({ value: api.id, label: api.name }))}
                value={target.id}
                onChange={({ currentTarget }) => setChosenId(currentTarget.value)}
              />
            )}
          </Group>
          <Usage target={target} handover={handover} />
        </div>
      )}
      {Boolean(session.mtls_static_certificate_bindings?.length) && (
        <Text c="dimmed">
          The client must also show a bound certificate, as curl does with <code>--cert</code> and{" "}
          <code>--key</code>.
        </Text>
      )}
      <DialogActions>
        <Button onClick={onDone}>{warning ? "I have copied it" : "Done"}</Button>
      </DialogActions>
    </Dialog>
  );
}
