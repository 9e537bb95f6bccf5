import { Group, Text } from "@mantine/core";
import { eventHandlersOf, webhookKey, type ApiKind, type EventName } from "@postern/schema";
import { Link, useParams } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { asObject, isSame } from "../draft/documents.ts";
import { useDraft } from "../draft/draft.ts";
import { TextField } from "../draft/fields.tsx";
import { Fold } from "../draft/Fold.tsx";
import { BodyPreview, TemplateFields } from "./BodyFields.tsx";
import { deliveriesLink } from "./describe.ts";
import { HeaderFields, SigningFields, TargetFields, type WebhookProps } from "./fields.tsx";
import { HealthTag } from "./HealthTag.tsx";
import { useSendTest } from "./SendTest.tsx";
import { useBodyPreview } from "./use-preview.ts";

function Body({ path, event }: WebhookProps & { event: EventName }): ReactNode {
  const preview = useBodyPreview(path, event);
  return (
    <>
      <TemplateFields path={path} event={event} preview={preview} />
      <Text fw={500} mb={-6}>
        Preview
      </Text>
      <BodyPreview path={path} preview={preview} />
    </>
  );
}

/** A handler that has its whole webhook in itself. */
export function LocalWebhook({
  path,
  kind,
  event,
}: WebhookProps & { kind: ApiKind; event: EventName }): ReactNode {
  const { id: apiId = "" } = useParams({ strict: false });
  const { value, base, get } = useDraft();
  const handlers = eventHandlersOf(value);
  const position = handlers.findIndex((one) => isSame(one.path, path));
  const handler = handlers[position]?.handler;
  const key = handler && webhookKey(handler, apiId);
  const isSaved = eventHandlersOf(base.document).some((saved) => webhookKey(saved.handler, apiId) === key);
  const api = { id: apiId, kind, position: Math.max(position, 0) };
  const { button, result } = useSendTest({ event, api, draft: handler ?? asObject(get(path)) }, "xs");
  const at = (...names: string[]): (string | number)[][] => names.map((name) => [...path, name]);
  return (
    <>
      <TargetFields path={path} />
      <TextField path={[...path, "name"]} label="Name" placeholder="For the delivery log" optional />
      <Fold title="Headers" paths={at("headers")}>
        <HeaderFields path={path} />
      </Fold>
      <Fold title="Body" paths={at("template", "bodyTemplate")}>
        <Body path={path} event={event} />
      </Fold>
      <Fold title="Signing" paths={at("signingSecret")}>
        <SigningFields path={path} />
      </Fold>
      <Group gap="sm" justify="space-between">
        {button}
        {key && isSaved && (
          <Group gap="sm">
            <HealthTag webhook={key} />
            <Link {...deliveriesLink(key)}>Deliveries</Link>
          </Group>
        )}
      </Group>
      {result}
    </>
  );
}
