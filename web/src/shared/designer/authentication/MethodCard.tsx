import { ActionIcon, Group, NativeSelect, Paper, Stack, Text } from "@mantine/core";
import { METHOD_LABELS, type AuthMethod, type MethodKind } from "@postern/schema";
import { X } from "lucide-react";
import type { ComponentType, ReactNode } from "react";
import { isSame } from "../../draft/documents.ts";
import { useDraft } from "../../draft/draft.ts";
import { Notice } from "../../ui/Notice.tsx";
import { OAuthServerFields } from "../oauth/OAuthServerFields.tsx";
import { ExternalForm } from "./ExternalForm.tsx";
import { JwtForm } from "./JwtForm.tsx";
import { BasicForm, SignatureForm, TokenForm } from "./key-method-forms.tsx";
import { LocationFold } from "./LocationFields.tsx";
import { canAdd, withMethodRemoved, withMethodReplaced } from "./methods.ts";
import { TokenTest } from "./TokenTest.tsx";
import { useDefinition, type MethodProps } from "./use-definition.ts";
import { METHOD_HINTS, OFFERED_KINDS, titleOf } from "./wording.ts";

function OAuthServerForm({ method }: MethodProps): ReactNode {
  return (
    <>
      <OAuthServerFields scheme={method.name} />
      <LocationFold method={method} />
    </>
  );
}

const FORMS: Record<MethodKind, ComponentType<MethodProps> | undefined> = {
  token: TokenForm,
  jwt: JwtForm,
  basic: BasicForm,
  hmac: SignatureForm,
  external: ExternalForm,
  oauth: OAuthServerForm,
  certificate: undefined,
};

interface MethodCardProps extends MethodProps {
  methods: readonly AuthMethod[];
}

export function MethodCard({ method, methods, apiKind }: MethodCardProps): ReactNode {
  const { definition, saved, replace } = useDefinition();
  const { warnings, errors } = useDraft();
  const { kind, name, path } = method;
  const title = titleOf(method, methods);
  const MethodForm = FORMS[kind];
  const [error, warning] = [errors, warnings].map((findings) =>
    findings.find((each) => isSame(each.path, path)),
  );
  return (
    <Paper
      component="fieldset"
      className="bare-fieldset"
      aria-label={title}
      p="sm"
      radius={8}
      bd="1px solid var(--line)"
    >
      <Stack gap="sm">
        <Stack gap={6}>
          <Group gap="xs" wrap="nowrap">
            <NativeSelect
              aria-label="Method"
              w={220}
              mr="auto"
              styles={{ input: { fontWeight: 600 } }}
              data={OFFERED_KINDS.filter((each) => each === kind || canAdd(methods, each)).map((value) => ({
                value,
                label: value === kind ? title : METHOD_LABELS[value],
              }))}
              value={kind}
              onChange={({ currentTarget }) =>
                replace(withMethodReplaced(definition, method, currentTarget.value as MethodKind, saved))
              }
            />
            {(kind === "jwt" || kind === "external") && <TokenTest method={method} apiKind={apiKind} />}
            {methods.length > 1 && (
              <ActionIcon
                variant="subtle"
                color="gray"
                aria-label={`Remove ${title}`}
                onClick={() => replace(withMethodRemoved(definition, method, saved))}
              >
                <X size={15} />
              </ActionIcon>
            )}
          </Group>
          <Text size="xs" c="dimmed">
            {METHOD_HINTS[kind]}
          </Text>
        </Stack>
        {error && <Notice tone="bad">{error.message}</Notice>}
        {warning && <Notice tone="warn">{warning.message}</Notice>}
        {MethodForm && <MethodForm key={kind === "token" ? kind : name} method={method} apiKind={apiKind} />}
      </Stack>
    </Paper>
  );
}
