import { ActionIcon, Box, Group, NativeSelect, Paper, Stack, Switch, Text } from "@mantine/core";
import type { GlobalWebhook } from "@postern/bff/contract";
import { durationSeconds, EVENT_NAMES, EVENTS, handlerListFor, isEventName } from "@postern/schema";
import type { ApiKind, FieldPath, JsonObject } from "@postern/schema";
import { Link } from "@tanstack/react-router";
import { X } from "lucide-react";
import type { ReactNode } from "react";
import { asList, asObject, asText, isSame } from "../draft/documents.ts";
import { useDraft } from "../draft/draft.ts";
import { DurationField } from "../draft/DurationField.tsx";
import { TextField, withWarning } from "../draft/fields.tsx";
import { useField } from "../draft/use-field.ts";
import { formatDuration } from "../format.ts";
import { deliveriesLink, eventGroups } from "./describe.ts";
import { HealthTag } from "./HealthTag.tsx";
import { LocalWebhook } from "./LocalWebhook.tsx";

export interface Global {
  id: string;
  webhook: GlobalWebhook;
}

// No id has a space.
const LOCAL = "local webhook";
const LOG = "log line";

/** The fields that say what a handler does. Saving fills in the rest of a global webhook. */
export function actionFields(global?: Global): JsonObject {
  const { name, url = "", method = "POST" } = global?.webhook ?? {};
  return { type: "webhook", ...(global && { id: global.id, name }), url, method, bodyTemplate: "" };
}

function GlobalSummary({ id, webhook }: Global): ReactNode {
  return (
    <Group gap="sm" wrap="nowrap">
      <Text className="mono" c="dimmed" truncate flex={1}>
        {webhook.method || "POST"} {webhook.url}
      </Text>
      <HealthTag webhook={id} />
      <Link {...deliveriesLink(id)}>Deliveries</Link>
      <Link to="/webhooks/$id" params={{ id }}>
        Edit webhook
      </Link>
    </Group>
  );
}

function TriggerField({ path, kind }: { path: FieldPath; kind: ApiKind }): ReactNode {
  const { get, set } = useDraft();
  const { value, error, warning } = useField([...path, "trigger"]);
  const trigger = asText(value);
  const names = EVENT_NAMES.filter((name) => kind === "mcp" || name !== "McpCallRefused");
  const isOffered = names.some((name) => name === trigger);
  function change(next: string): void {
    const list = handlerListFor(next);
    if (isSame(list, handlerListFor(trigger)) || isSame(list, path.slice(0, -1)))
      return set([...path, "trigger"], next);
    set(list, [...asList(get(list)), { ...asObject(get(path)), trigger: next }]);
    set(path, undefined);
  }
  return (
    <NativeSelect
      label="Event"
      flex="1 1 200px"
      data={[...(isOffered ? [] : [{ value: trigger, label: trigger || "Choose" }]), ...eventGroups(names)]}
      description={withWarning(undefined, warning)}
      error={error}
      value={trigger}
      onChange={({ currentTarget }) => change(currentTarget.value)}
    />
  );
}

interface HandlerCardProps {
  path: FieldPath;
  title: string;
  kind: ApiKind;
  globals: readonly Global[];
}

export function HandlerCard({ path, title, kind, globals }: HandlerCardProps): ReactNode {
  const { get, set } = useDraft();
  const handler = asObject(get(path));
  const { enabled, trigger, type, cooldownPeriod } = handler;
  const link = useField([...path, "id"]);
  const typeWarning = useField([...path, "type"]).warning;
  const event = isEventName(asText(trigger)) ? (trigger as keyof typeof EVENTS) : undefined;
  const global = type === "webhook" ? globals.find(({ id }) => id === link.value) : undefined;
  const action = global?.id ?? (type === "webhook" ? LOCAL : type === "log" ? LOG : "");
  const usualCooldown = cooldownPeriod === undefined && durationSeconds(global?.webhook.cooldownPeriod ?? 0);
  function choose(next: string): void {
    const fields = next === LOG ? { type: "log" } : actionFields(globals.find(({ id }) => id === next));
    set(path, { enabled, trigger, ...(cooldownPeriod !== undefined && { cooldownPeriod }), ...fields });
  }
  const actions = [
    ...(action === "" ? [{ value: "", label: "Choose", disabled: true }] : []),
    {
      group: "Global webhooks",
      items: globals.map(({ id, webhook }) => ({ value: id, label: webhook.name })),
    },
    {
      group: "Only here",
      items: [
        { value: LOCAL, label: "A local webhook" },
        { value: LOG, label: "The gateway's log" },
      ],
    },
  ].filter((entry) => !("items" in entry) || entry.items?.length !== 0);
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
        <Group justify="space-between" wrap="nowrap">
          <Switch
            label={event ? EVENTS[event].description.replace(/\.$/, "") : title}
            checked={enabled === true}
            onChange={({ currentTarget }) => set([...path, "enabled"], currentTarget.checked)}
          />
          <ActionIcon
            variant="subtle"
            color="gray"
            my={-4}
            aria-label={`Remove ${title}`}
            onClick={() => set(path, undefined)}
          >
            <X size={15} />
          </ActionIcon>
        </Group>
        <Group gap="sm" align="flex-start">
          <TriggerField path={path} kind={kind} />
          <NativeSelect
            label="Send to"
            flex="1 1 200px"
            data={actions}
            description={withWarning(undefined, typeWarning)}
            error={link.error}
            value={action}
            onChange={({ currentTarget }) => choose(currentTarget.value)}
          />
          <Box w={170}>
            <DurationField
              path={[...path, "cooldownPeriod"]}
              label="Cool-down"
              placeholder={usualCooldown ? formatDuration(usualCooldown) : "None"}
              usualUnit={1}
              spelled
            />
          </Box>
        </Group>
        {global && <GlobalSummary {...global} />}
        {action === LOCAL && <LocalWebhook path={path} kind={kind} event={event ?? "RatelimitExceeded"} />}
        {action === LOG && (
          <TextField path={[...path, "logPrefix"]} label="Prefix of the line" mono optional />
        )}
      </Stack>
    </Paper>
  );
}
