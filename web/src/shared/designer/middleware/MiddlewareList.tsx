import {
  ActionIcon,
  Anchor,
  Box,
  Button,
  Group,
  Menu,
  Paper,
  Stack,
  Switch,
  Text,
  Title,
} from "@mantine/core";
import type { FieldPath, OperationRules } from "@postern/schema";
import { Link } from "@tanstack/react-router";
import { Plus, Trash2 } from "lucide-react";
import { Fragment, useState, type ReactNode } from "react";
import { asObject, isSame } from "../../draft/documents.ts";
import { useDraft } from "../../draft/draft.ts";
import { Notice } from "../../ui/Notice.tsx";
import { Tag } from "../../ui/Tag.tsx";
import type { Subject } from "./forms.tsx";
import { isOn, KIND_NAMES, KINDS, withKind, withoutKinds, type KindName } from "./kinds.ts";
import { useScopesCard } from "./use-scopes-card.ts";

/** A setting of the whole API that the operation is subject to. */
export interface Inherited {
  label: string;
  detail?: string;
  /** The title of the section of Settings that holds it. */
  section: string;
  /** The kind that runs after it. */
  before: KindName;
}

interface MiddlewareListProps {
  /** Where a kind's block is in the draft. The forms write there themselves. */
  pathOf: (name: KindName) => FieldPath;
  rules: OperationRules;
  subject: Subject;
  /** The kinds that can be added. */
  offered: readonly KindName[];
  inherited?: readonly Inherited[];
  /** Adding, removing and switching come here, as they can change what other operations may do. */
  onChange: (rules: OperationRules) => void;
}

/** Each phase by the kind with which it begins. */
const PHASES: Partial<Record<KindName, string>> = {
  block: "Access",
  validateRequest: "Request",
  mockResponse: "Upstream",
  transformResponseBody: "Response",
  trackEndpoint: "Analytics",
};

function phaseOf(name: KindName | undefined): string | undefined {
  return (
    name &&
    KIND_NAMES.slice(0, KIND_NAMES.indexOf(name) + 1)
      .map((kind) => PHASES[kind])
      .findLast(Boolean)
  );
}

function Position({ number }: { number: number }): ReactNode {
  return (
    <Text c="dimmed" w={14} ta="center" flex="none" style={{ whiteSpace: "nowrap" }} aria-hidden>
      {number}
    </Text>
  );
}

function InheritedRow({
  setting: { label, detail, section },
  position,
}: {
  setting: Inherited;
  position: number;
}): ReactNode {
  return (
    <Paper component="li" px="sm" py={6} radius={8} bd="1px dashed var(--line-strong)">
      <Group gap="xs" wrap="nowrap">
        <Position number={position} />
        <Text fw={500}>{label}</Text>
        <Text c="dimmed" size="xs" flex={1} truncate>
          {detail}
        </Text>
        <Tag>From the API</Tag>
        <Anchor
          size="xs"
          aria-label={`Edit ${label} in Settings`}
          renderRoot={(props) => (
            <Link to="." search={{ tab: "settings", section }} resetScroll={false} {...props} />
          )}
        >
          Edit
        </Anchor>
      </Group>
    </Paper>
  );
}

function reveal(card: HTMLElement | null): void {
  card?.scrollIntoView({ block: "nearest" });
}

function MiddlewareCard(
  props: MiddlewareListProps & { name: KindName; position: number; isNew: boolean },
): ReactNode {
  const { name, position, isNew, pathOf, rules, subject, onChange } = props;
  const { label, description, Form } = KINDS[name];
  const path = pathOf(name);
  const warning = useDraft().warnings.find((finding) => isSame(finding.path, path));
  const scopes = useScopesCard(props);
  const checked = isOn(rules, name) || (name === "scopeCheck" && scopes.isImplied);
  return (
    <Paper
      component="section"
      ref={isNew ? reveal : undefined}
      aria-label={label}
      p="sm"
      radius={8}
      bd="1px solid var(--line)"
    >
      <Group gap="xs" wrap="nowrap">
        <Position number={position} />
        <Box flex={1}>
          <Text fw={600}>{label}</Text>
          <Text c="dimmed" size="xs">
            {description}
          </Text>
        </Box>
        <Switch
          aria-label={`${label} is on`}
          checked={checked}
          onChange={() =>
            onChange(
              checked
                ? { ...rules, [name]: { ...asObject(rules[name]), enabled: false } }
                : withKind(rules, name),
            )
          }
        />
        <ActionIcon
          variant="subtle"
          color="gray"
          aria-label={`Remove ${label}`}
          onClick={() => (name === "scopeCheck" ? scopes.remove() : onChange(withoutKinds(rules, [name])))}
        >
          <Trash2 size={15} />
        </ActionIcon>
      </Group>
      <Stack gap="sm" mt="sm" pl={24} className="hidden-if-empty">
        {warning && <Notice tone="warn">{warning.message}</Notice>}
        {Form && <Form path={path} {...subject} />}
      </Stack>
    </Paper>
  );
}

function AddMenu({
  kinds,
  onAdd,
}: {
  kinds: readonly KindName[];
  onAdd: (name: KindName) => void;
}): ReactNode {
  return (
    <Menu width={380} withinPortal={false} menuItemTabIndex={0}>
      <Menu.Target>
        <Button size="xs" leftSection={<Plus size={14} />} disabled={kinds.length === 0}>
          Add middleware
        </Button>
      </Menu.Target>
      <Menu.Dropdown mah="min(460px, 55dvh)" style={{ overflowY: "auto" }}>
        {kinds.map((name, index) => (
          <Fragment key={name}>
            {phaseOf(name) !== phaseOf(kinds[index - 1]) && <Menu.Label>{phaseOf(name)}</Menu.Label>}
            <Menu.Item py={4} onClick={() => onAdd(name)}>
              {KINDS[name].label}
              <Text span display="block" size="xs" c="dimmed">
                {KINDS[name].description}
              </Text>
            </Menu.Item>
          </Fragment>
        ))}
      </Menu.Dropdown>
    </Menu>
  );
}

export function MiddlewareList(props: MiddlewareListProps): ReactNode {
  const { rules, offered, inherited = [], onChange } = props;
  const [added, setAdded] = useState<KindName>();
  const { isImplied } = useScopesCard(props);
  const has = (name: KindName): boolean => Boolean(rules[name]) || (name === "scopeCheck" && isImplied);
  const steps = KIND_NAMES.flatMap((name) => [
    ...inherited.filter(({ before }) => before === name),
    ...(has(name) ? [name] : []),
  ]);
  return (
    <Stack gap="xs">
      <Group justify="space-between">
        <Title order={3}>Middleware, in running order</Title>
        <AddMenu
          kinds={offered.filter((name) => !has(name))}
          onAdd={(name) => {
            setAdded(name);
            onChange(withKind(rules, name));
          }}
        />
      </Group>
      <Stack
        component="ol"
        aria-label="Middleware"
        gap="xs"
        m={0}
        p={0}
        className="hidden-if-empty"
        style={{ listStyle: "none" }}
      >
        {steps.map((step, index) =>
          typeof step === "string" ? (
            <li key={step}>
              <MiddlewareCard {...props} name={step} position={index + 1} isNew={step === added} />
            </li>
          ) : (
            <InheritedRow key={step.label} setting={step} position={index + 1} />
          ),
        )}
      </Stack>
      {steps.length === inherited.length && <Text c="dimmed">None of its own yet.</Text>}
    </Stack>
  );
}
