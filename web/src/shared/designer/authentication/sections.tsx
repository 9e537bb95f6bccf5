import { Button, Menu, Switch, Text } from "@mantine/core";
import {
  AUTHENTICATION_PATH,
  isKeyless,
  keyKindsTaken,
  METHOD_LABELS,
  methodGroups,
  valueAt,
} from "@postern/schema";
import type { ApiKind, AuthMethod } from "@postern/schema";
import { Plus } from "lucide-react";
import { useState, type ReactNode } from "react";
import { ifValid } from "../../draft/documents.ts";
import { DurationField } from "../../draft/DurationField.tsx";
import { FeatureField, FieldRow, SwitchField } from "../../draft/fields.tsx";
import { Notice } from "../../ui/Notice.tsx";
import { ProtectedResourceFields } from "../protected-resource/ProtectedResourceFields.tsx";
import type { Section } from "../settings/SectionList.tsx";
import { CombinationFields } from "./CombinationFields.tsx";
import { MethodCard } from "./MethodCard.tsx";
import { canAdd, inShownOrder, methodsOf, withAuthentication, withMethodAdded } from "./methods.ts";
import { useDefinition } from "./use-definition.ts";
import { METHOD_HINTS, OFFERED_KINDS } from "./wording.ts";

function AddMethodMenu({ methods }: { methods: readonly AuthMethod[] }): ReactNode {
  const { definition, saved, replace } = useDefinition();
  return (
    <div>
      <Menu withinPortal={false} position="bottom-start" width={420}>
        <Menu.Target>
          <Button variant="default" size="xs" leftSection={<Plus size={14} />}>
            Add method
          </Button>
        </Menu.Target>
        <Menu.Dropdown>
          {OFFERED_KINDS.filter((kind) => canAdd(methods, kind)).map((kind) => (
            <Menu.Item key={kind} onClick={() => replace(withMethodAdded(definition, kind, saved))}>
              {METHOD_LABELS[kind]}{" "}
              <Text span display="block" size="xs" c="dimmed">
                {METHOD_HINTS[kind]}
              </Text>
            </Menu.Item>
          ))}
        </Menu.Dropdown>
      </Menu>
    </div>
  );
}

function KeyLifetimeField(): ReactNode {
  const path = [...AUTHENTICATION_PATH, "customKeyLifetime"];
  const { definition, saved } = useDefinition();
  const isStated = [definition, saved].some((each) => valueAt(each, path));
  if (!isStated && keyKindsTaken(definition).length === 0) return null;
  return (
    <FeatureField
      path={path}
      label="Limit how long keys are stored"
      description="A key for this API is deleted this long after it was last written."
      initial={{ value: "720h", respectValidity: true }}
    >
      <FieldRow>
        <DurationField path={[...path, "value"]} label="Key lifetime" spelled />
        <div />
      </FieldRow>
      <SwitchField path={[...path, "respectValidity"]} label="Never delete a key before it expires" />
    </FeatureField>
  );
}

function MethodList({ stated, apiKind }: { stated: AuthMethod[]; apiKind: ApiKind }): ReactNode {
  const [order, setOrder] = useState<readonly string[]>([]);
  const methods = inShownOrder(stated, order);
  if (methods.some(({ name }, index) => name !== order[index]) || methods.length !== order.length)
    setOrder(methods.map(({ name }) => name));
  return (
    <>
      {methods.map((method, index) => (
        <MethodCard key={index} method={method} methods={methods} apiKind={apiKind} />
      ))}
      <AddMethodMenu methods={methods} />
      {methods.length > 1 && <CombinationFields methods={methods} />}
      <SwitchField
        path={[...AUTHENTICATION_PATH, "stripAuthorizationData"]}
        label="Keep credentials from the upstream"
        description={
          apiKind === "mcp"
            ? "They are taken out of each request. A JWT or an OAuth token always is."
            : "They are taken out of each request before that is forwarded."
        }
      />
      <KeyLifetimeField />
    </>
  );
}

function AuthenticationFields({ apiKind }: { apiKind: ApiKind }): ReactNode {
  const { definition, saved, replace } = useDefinition();
  const methods = ifValid(() => methodGroups(definition) && methodsOf(definition));
  if (!methods)
    return <Notice tone="bad">These settings cannot be read. Mend them in the Definition tab.</Notice>;
  return (
    <>
      <Switch
        label="Require authentication"
        checked={!isKeyless(definition)}
        onChange={({ currentTarget }) =>
          replace(withAuthentication(definition, currentTarget.checked, saved))
        }
      />
      {isKeyless(definition) ? (
        <Notice tone="warn">
          Keyless: anyone who reaches the gateway may call this, and no key or policy applies.
        </Notice>
      ) : (
        <MethodList stated={methods} apiKind={apiKind} />
      )}
    </>
  );
}

/** The first sections of the group about callers. */
export function authenticationSections(apiKind: ApiKind): Section[] {
  return [
    {
      title: "Authentication",
      opensGroup: "Callers",
      Fields: () => <AuthenticationFields apiKind={apiKind} />,
    },
    { title: "Sign-in and scopes", Fields: () => <ProtectedResourceFields kind={apiKind} /> },
  ];
}
