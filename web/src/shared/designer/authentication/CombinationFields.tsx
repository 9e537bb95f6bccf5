import { ActionIcon, Checkbox, Group, Input, NativeSelect, Radio, Stack, Text } from "@mantine/core";
import { AUTHENTICATION_PATH, IDENTITY_PROVIDERS, isCompliantMode, methodGroups } from "@postern/schema";
import type { AuthMethod, MethodGroup } from "@postern/schema";
import { X } from "lucide-react";
import { useState, type ReactNode } from "react";
import { useDraft } from "../../draft/draft.ts";
import { AddButton } from "../../draft/ListField.tsx";
import { useField } from "../../draft/use-field.ts";
import { Card } from "../../ui/Card.tsx";
import { Notice } from "../../ui/Notice.tsx";
import { useDefinition } from "./use-definition.ts";
import { headerClash, IDENTITY_PROVIDER, waysOf, withMode, withWays, type Ways } from "./ways.ts";
import { titleOf } from "./wording.ts";

interface Props {
  methods: readonly AuthMethod[];
}

function AllOfThem({ methods, group }: Props & { group: MethodGroup }): ReactNode {
  const { definition, replace } = useDefinition();
  const { set, error } = useField(IDENTITY_PROVIDER);
  // Of two methods that go by one name here, the later one counts.
  const choices = new Map(
    group.methods.map((method) => [IDENTITY_PROVIDERS[method.kind], titleOf(method, methods)]),
  );
  return (
    <>
      <NativeSelect
        label="Rights and limits come from"
        maw={340}
        data={[...choices].map(([value, label]) => ({ value, label }))}
        value={IDENTITY_PROVIDERS[group.identity.kind]}
        error={error}
        onChange={({ currentTarget }) => set(currentTarget.value)}
      />
      {group.methods.length < methods.length && (
        <AddButton
          noun="the methods that are not applied"
          onClick={() => replace(withWays(definition, [methods.map(({ name }) => name)]))}
        />
      )}
    </>
  );
}

function AnyWay({ methods, groups }: Props & { groups: readonly MethodGroup[] }): ReactNode {
  const { definition, replace } = useDefinition();
  // A way without a method cannot be written down, so a new one lives here until it has one.
  const [isAdding, setAdding] = useState(false);
  const ways = waysOf(definition);
  const rows: Ways = isAdding ? [...ways, []] : ways;
  const keepsMethods = (next: Ways): boolean => ways.flat().every((name) => next.flat().includes(name));
  function change(next: Ways): void {
    setAdding(next.at(-1)?.length === 0);
    replace(
      withWays(
        definition,
        next.filter((way) => way.length > 0),
      ),
    );
  }
  return (
    <Stack gap="xs">
      {rows.map((way, index) => {
        const identity = way.length > 1 && groups[index]?.identity;
        return (
          <Group
            key={index}
            component="fieldset"
            className="bare-fieldset"
            aria-label={`Way ${index + 1}`}
            gap="xs"
            align="flex-start"
            wrap="nowrap"
            pb={8}
            style={{ borderBottom: "1px solid var(--line)" }}
          >
            <Text c="dimmed" w={44} flex="none" pt={4}>
              {index === 0 ? "Either" : "or"}
            </Text>
            <Group gap="md" flex={1} pt={6} style={{ rowGap: 6 }}>
              {methods.map((method) => {
                const isIn = way.includes(method.name);
                const toggled = isIn ? way.filter((name) => name !== method.name) : [...way, method.name];
                const next = rows.toSpliced(index, 1, toggled);
                const isFixed = toggled.length === 0 || !keepsMethods(next);
                const cursor = isFixed ? "not-allowed" : undefined;
                return (
                  <Checkbox
                    key={method.name}
                    label={titleOf(method, methods)}
                    checked={isIn}
                    // Not `disabled`, which would fade just the ticks that matter.
                    aria-disabled={isFixed}
                    styles={{ input: { cursor }, label: { cursor, paddingInlineStart: 6 } }}
                    onChange={() => !isFixed && change(next)}
                  />
                );
              })}
              {identity && (
                <Text size="xs" c="dimmed">
                  Rights come from {titleOf(identity, methods)}
                </Text>
              )}
            </Group>
            <ActionIcon
              variant="subtle"
              color="gray"
              aria-label={`Remove way ${index + 1}`}
              style={{ visibility: keepsMethods(rows.toSpliced(index, 1)) ? undefined : "hidden" }}
              onClick={() => change(rows.toSpliced(index, 1))}
            >
              <X size={15} />
            </ActionIcon>
          </Group>
        );
      })}
      <Input.Description>
        A way needs all that is ticked in it, and the first that passes counts. Each method stays in at least
        one.
      </Input.Description>
      {!isAdding && <AddButton noun="way" onClick={() => setAdding(true)} />}
    </Stack>
  );
}

/** How several methods work together. */
export function CombinationFields({ methods }: Props): ReactNode {
  const { definition, saved, replace } = useDefinition();
  const groups = methodGroups(definition);
  const isCompliant = isCompliantMode(definition);
  const clash = groups.map((group) => headerClash(group.methods)).find(Boolean);
  const error = useDraft().errors.find(
    ({ path }) =>
      path.length > AUTHENTICATION_PATH.length &&
      AUTHENTICATION_PATH.every((part, index) => path[index] === part) &&
      /^security(ProcessingMode)?$/.test(String(path[AUTHENTICATION_PATH.length])),
  );
  return (
    <Card title="What a caller needs" tinted>
      <Radio.Group
        aria-label="Mode"
        value={isCompliant ? "compliant" : "legacy"}
        error={error?.message}
        onChange={(mode) => replace(withMode(definition, mode === "compliant", saved))}
      >
        <Group gap="xl" style={{ rowGap: 8 }}>
          <Radio value="compliant" label="Any one of these ways" description="Compliant mode" />
          <Radio value="legacy" label="All of the methods" description="Legacy mode" />
        </Group>
      </Radio.Group>
      {isCompliant ? (
        <AnyWay methods={methods} groups={groups} />
      ) : (
        groups[0] && <AllOfThem methods={methods} group={groups[0]} />
      )}
      {clash && (
        <Notice tone="warn">
          {clash.pair.map((method) => titleOf(method, methods)).join(" and ")} both need the {clash.header}{" "}
          header, which holds only one credential. Move one of them.
        </Notice>
      )}
    </Card>
  );
}
