import { Button, Checkbox, Group, NativeSelect } from "@mantine/core";
import type { ApiSummary, FieldPath, KeyDetail, MethodKind } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { Link } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { useApis, usePolicies } from "../../../shared/access/lookups.ts";
import { CertificateField, CertificatesField } from "../../../shared/certificates/fields.tsx";
import { certificatesQuery } from "../../../shared/certificates/queries.ts";
import { asList } from "../../../shared/draft/documents.ts";
import { useDraft } from "../../../shared/draft/draft.ts";
import { FieldRow, TextField } from "../../../shared/draft/fields.tsx";
import { SecretField } from "../../../shared/draft/SecretField.tsx";
import { Facts } from "../../../shared/ui/Facts.tsx";
import { Notice } from "../../../shared/ui/Notice.tsx";
import { Panel } from "../../../shared/ui/Panel.tsx";
import {
  ALL_CREDENTIALS,
  apisOfKey,
  BINDINGS,
  CHOICE,
  credentialOfDraft,
  CREDENTIALS,
  credentialsOfKey,
  credentialsTaken,
  CUSTOM_TOKEN,
  JWT_SECRET,
  kindLabel,
  PASSWORD,
  randomSecret,
  USERNAME,
  type Credential,
} from "./credential.ts";
import { misfitsOf } from "./misfits.ts";

function useApisOfDraft(): ApiSummary[] {
  return apisOfKey(useDraft().value, useApis().all, usePolicies().find);
}

interface GeneratedProps {
  path: FieldPath;
  label: string;
  description?: string;
  placeholder?: string;
  rows?: number;
}

function GeneratedSecretField(props: GeneratedProps): ReactNode {
  const { set } = useDraft();
  return (
    <Group align="flex-start" gap="xs" wrap="nowrap">
      <SecretField {...props} flex={1} optional />
      <Button variant="default" mt={24} onClick={() => set(props.path, randomSecret())}>
        Generate
      </Button>
    </Group>
  );
}

function ImportField({ noun, description }: { noun: "token" | "key id"; description: string }): ReactNode {
  const { get, set } = useDraft();
  const isImported = get([CUSTOM_TOKEN]) !== undefined;
  return (
    <>
      <Checkbox
        label={`Import a ${noun} that is already in use`}
        checked={isImported}
        onChange={() => set([CUSTOM_TOKEN], isImported ? undefined : "")}
      />
      {isImported && (
        <TextField
          path={[CUSTOM_TOKEN]}
          label={noun === "token" ? "Token" : "Key id"}
          description={description}
          mono
        />
      )}
    </>
  );
}

function BindingsField(): ReactNode {
  const apis = useApisOfDraft();
  const { get, base } = useDraft();
  const isBound = [get([BINDINGS]), base.document[BINDINGS]].some((ids) => asList(ids).length > 0);
  if (!isBound && !apis.some(({ asksForCertificate }) => asksForCertificate)) return null;
  return (
    <CertificatesField
      path={[BINDINGS]}
      label="Bind to client certificates"
      description="The token then works only together with one of these. An API's allow list must admit it too."
    />
  );
}

function SecretFields({ credential, isNew }: { credential: Credential; isNew: boolean }): ReactNode {
  const copyFirst = isNew ? undefined : "Copy it before you save: it is never shown again.";
  switch (credential) {
    case "basic":
      return (
        <GeneratedSecretField
          path={PASSWORD}
          label={isNew ? "Password" : "New password"}
          placeholder={isNew ? undefined : "Unchanged"}
          description={copyFirst}
        />
      );
    case "hmac":
      return isNew ? (
        <SecretField path={["hmac_string"]} label="HMAC secret" placeholder="Generated for you" optional />
      ) : (
        <GeneratedSecretField path={["hmac_string"]} label="HMAC secret" description={copyFirst} />
      );
    case "rsa":
      return (
        <CertificateField
          path={["rsa_certificate_id"]}
          label="Public key"
          description="The caller signs with its private half. A certificate will do."
          need="rsa"
        />
      );
    case "jwt":
      return (
        <GeneratedSecretField
          path={JWT_SECRET}
          label="JWT secret"
          description={copyFirst ?? "For an API that expects RSA or ECDSA, paste a public key as PEM."}
          rows={3}
        />
      );
    default:
      return credential === "token" && <BindingsField />;
  }
}

function Misfits({ kinds }: { kinds: readonly MethodKind[] }): ReactNode {
  const misfits = misfitsOf(kinds, useApisOfDraft());
  return (
    misfits.length > 0 && (
      <Notice tone="warn">
        {misfits.map((sentence) => (
          <div key={sentence}>{sentence}</div>
        ))}
      </Notice>
    )
  );
}

const choices = (credentials: readonly Credential[]): { value: string; label: string }[] =>
  credentials.map((value) => ({ value, label: CREDENTIALS[value].label }));

export function NewCredentialPanel(): ReactNode {
  const { value, set } = useDraft();
  const apis = useApisOfDraft();
  const credential = credentialOfDraft(value, apis);
  const taken = credentialsTaken(apis);
  const groups = [
    { group: "What its APIs take", items: choices(taken) },
    { group: "Other kinds", items: choices(ALL_CREDENTIALS.filter((each) => !taken.includes(each))) },
  ];
  return (
    <Panel title="Credential" description="What its holder sends.">
      <FieldRow>
        <NativeSelect
          label="Kind"
          data={taken.length > 0 ? groups.filter(({ items }) => items.length > 0) : choices(ALL_CREDENTIALS)}
          value={credential}
          onChange={({ currentTarget }) => set([CHOICE], currentTarget.value)}
        />
        {credential === "basic" ? <TextField path={[USERNAME]} label="User name" mono /> : <div />}
      </FieldRow>
      <Misfits kinds={[CREDENTIALS[credential].method]} />
      <SecretFields credential={credential} isNew />
      {credential === "certificate" && (
        <CertificateField
          path={["certificate"]}
          label="Client certificate"
          description="Whoever proves to hold it is this key."
        />
      )}
      {credential === "token" && (
        <ImportField
          noun="token"
          description="Its holder can go on using it. It is as strong as it was made."
        />
      )}
      {credential !== "token" && CREDENTIALS[credential].fields.includes(CUSTOM_TOKEN) && (
        <ImportField noun="key id" description="The name by which its holder's requests refer to the key." />
      )}
    </Panel>
  );
}

function CertificateLink({ id }: { id: string }): ReactNode {
  const certificate = useQuery(certificatesQuery).data?.find((each) => each.id === id);
  return (
    <Link to="/certificates/$id" params={{ id }}>
      {certificate?.name ?? id}
    </Link>
  );
}

export function CredentialPanel({ detail }: { detail: KeyDetail }): ReactNode {
  const { certificate, oauth_client_id: client } = detail.session;
  return (
    <Panel title="Credential">
      <Facts
        items={{
          Kind: kindLabel(detail),
          "User name": detail.username && <code>{detail.username}</code>,
          Certificate: certificate && <CertificateLink id={certificate} />,
          "OAuth client": client && <code>{client}</code>,
        }}
      />
      <Misfits kinds={detail.kinds} />
      {credentialsOfKey(detail).map((credential) => (
        <SecretFields key={credential} credential={credential} isNew={false} />
      ))}
    </Panel>
  );
}
