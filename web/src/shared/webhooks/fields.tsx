import { Box, Button, Group, Stack, Text } from "@mantine/core";
import { HIDDEN, isObject, newSigningSecret, WEBHOOK_METHODS, type FieldPath } from "@postern/schema";
import { useState, type ReactNode } from "react";
import { asText } from "../draft/documents.ts";
import { useDraft } from "../draft/draft.ts";
import { TextField } from "../draft/fields.tsx";
import { HeaderMapField } from "../draft/HeaderMapField.tsx";
import { ListField } from "../draft/ListField.tsx";
import { SecretField } from "../draft/SecretField.tsx";
import { SelectField } from "../draft/SelectField.tsx";
import { CodeBlock } from "../ui/Copy.tsx";
import { Notice } from "../ui/Notice.tsx";

const METHODS = Object.fromEntries(WEBHOOK_METHODS.map((method) => [method, method]));

/** `path` is that of a handler, or empty where the draft is a global webhook. */
export interface WebhookProps {
  path: FieldPath;
}

export function TargetFields({ path }: WebhookProps): ReactNode {
  const isHidden = asText(useDraft().get([...path, "url"])).includes(HIDDEN);
  return (
    <Group gap="sm" align="flex-start" wrap="nowrap">
      <Box w={104} flex="none">
        <SelectField path={[...path, "method"]} label="Method" options={METHODS} whenAbsent="POST" />
      </Box>
      <TextField
        path={[...path, "url"]}
        label="URL"
        placeholder="https://example.com/hooks/postern"
        description={isHidden && "It holds a secret, so it is hidden. To change it, paste all of it."}
        onFocus={({ currentTarget }) => isHidden && currentTarget.select()}
        flex={1}
        miw={0}
        mono
      />
    </Group>
  );
}

export function HeaderFields({ path }: WebhookProps): ReactNode {
  const headers = [...path, "headers"];
  if (isObject(useDraft().get(headers))) return <HeaderMapField path={headers} />;
  return (
    <ListField path={headers} noun="header" newItem={{ name: "", value: "" }}>
      {(header) => (
        <>
          <TextField path={[...header, "name"]} label="Header" mono />
          <SecretField path={[...header, "value"]} label="Value" />
        </>
      )}
    </ListField>
  );
}

export function SigningFields({ path }: WebhookProps): ReactNode {
  const { get, set } = useDraft();
  const secretPath = [...path, "signingSecret"];
  const [generated, setGenerated] = useState<string>();
  function generate(): void {
    const secret = newSigningSecret();
    setGenerated(secret);
    set(secretPath, secret);
  }
  const secret = get(secretPath);
  const isFresh = generated !== undefined && secret === generated;
  return (
    <Stack gap="sm">
      {isFresh ? (
        <>
          <CodeBlock text={generated} what="the signing secret" />
          <Notice tone="warn">Copy it for the receiver now. Once saved, it is never shown again.</Notice>
        </>
      ) : (
        <SecretField
          path={secretPath}
          label="Signing secret"
          placeholder="None: deliveries are not signed"
          optional
        />
      )}
      <Group gap="xs">
        <Button variant="default" size="xs" onClick={generate}>
          {secret ? "Generate a new secret" : "Generate a secret"}
        </Button>
        {Boolean(secret) && (
          <Button variant="default" size="xs" onClick={() => set(secretPath, undefined)}>
            Stop signing
          </Button>
        )}
        {!secret && (
          <Text size="xs" c="dimmed">
            Any Standard Webhooks library can check the signature.
          </Text>
        )}
      </Group>
    </Stack>
  );
}
