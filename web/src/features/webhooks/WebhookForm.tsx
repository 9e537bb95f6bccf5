import { Group, NativeSelect } from "@mantine/core";
import type { GlobalWebhook } from "@postern/bff/contract";
import { EVENTS, handlerFaults, type EventName, type JsonObject } from "@postern/schema";
import { useState, type ReactNode } from "react";
import { useDraft, type Report } from "../../shared/draft/draft.ts";
import { DurationField } from "../../shared/draft/DurationField.tsx";
import { TextField } from "../../shared/draft/fields.tsx";
import { Panel } from "../../shared/ui/Panel.tsx";
import { Split } from "../../shared/ui/Split.tsx";
import { BodyPreview, TemplateFields } from "../../shared/webhooks/BodyFields.tsx";
import { eventGroups } from "../../shared/webhooks/describe.ts";
import { HeaderFields, SigningFields, TargetFields } from "../../shared/webhooks/fields.tsx";
import { useSendTest } from "../../shared/webhooks/SendTest.tsx";
import { useBodyPreview } from "../../shared/webhooks/use-preview.ts";

export function checkWebhook(document: JsonObject): Report {
  const webhook = document as GlobalWebhook;
  const errors = handlerFaults({ ...webhook, enabled: true, type: "webhook", trigger: "AuthFailure" });
  if (!webhook.name.trim()) errors.unshift({ path: ["name"], message: "Give it a name" });
  return { errors, warnings: [] };
}

/** `id` is that of the saved webhook, whose hidden secrets a test may use. */
export function WebhookForm({ id }: { id?: string }): ReactNode {
  const [event, setEvent] = useState<EventName>("RatelimitExceeded");
  const preview = useBodyPreview([], event);
  const { button, result } = useSendTest({ id, event, draft: useDraft().value });
  const aside = (
    <Panel title="Preview" description="With sample values.">
      <Group gap="xs" align="flex-start" wrap="nowrap">
        <NativeSelect
          aria-label="Event"
          description={EVENTS[event].description}
          flex={1}
          data={eventGroups()}
          value={event}
          onChange={({ currentTarget }) => setEvent(currentTarget.value as EventName)}
        />
        {button}
      </Group>
      {result}
      <BodyPreview path={[]} preview={preview} />
    </Panel>
  );
  return (
    <Split aside={aside} even>
      <Panel title="Receiver">
        <TextField path={["name"]} label="Name" maxLength={200} />
        <TargetFields path={[]} />
        <HeaderFields path={[]} />
      </Panel>
      <Panel title="Body">
        <TemplateFields path={[]} event={event} preview={preview} />
      </Panel>
      <Panel title="Signing">
        <SigningFields path={[]} />
      </Panel>
      <Panel title="Repeats">
        <DurationField
          path={["cooldownPeriod"]}
          label="Usual cool-down"
          description="For a handler that is given none. Each API keeps its own."
          placeholder="None"
          usualUnit={1}
          spelled
        />
      </Panel>
    </Split>
  );
}
