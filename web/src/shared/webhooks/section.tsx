import { Group, Stack } from "@mantine/core";
import { HANDLER_LISTS, handlerListFor, MAX_HANDLERS, type ApiKind } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { Link } from "@tanstack/react-router";
import type { ReactNode } from "react";
import type { Section } from "../designer/settings/SectionList.tsx";
import { asList } from "../draft/documents.ts";
import { useDraft } from "../draft/draft.ts";
import { AddButton } from "../draft/ListField.tsx";
import { QueryView } from "../ui/QueryView.tsx";
import { actionFields, HandlerCard, type Global } from "./HandlerCard.tsx";
import { webhooksQuery } from "./queries.ts";

const FIRST_TRIGGER = "RatelimitExceeded";
const FIRST_COOLDOWN = "10s";

function Handlers({ kind, globals }: { kind: ApiKind; globals: readonly Global[] }): ReactNode {
  const { get, set } = useDraft();
  const paths = HANDLER_LISTS.flatMap((list) => asList(get(list)).map((_handler, index) => [...list, index]));
  function add(): void {
    const list = handlerListFor(FIRST_TRIGGER);
    const [global] = globals;
    const cooldownPeriod = global?.webhook.cooldownPeriod || FIRST_COOLDOWN;
    set(list, [
      ...asList(get(list)),
      { enabled: true, trigger: FIRST_TRIGGER, cooldownPeriod, ...actionFields(global) },
    ]);
  }
  return (
    <Stack gap="xs">
      {paths.map((path, index) => (
        <HandlerCard key={index} path={path} title={`Handler ${index + 1}`} kind={kind} globals={globals} />
      ))}
      <Group justify="space-between">
        {paths.length < MAX_HANDLERS && <AddButton noun="handler" onClick={add} />}
        {globals.length === 0 && <Link to="/new-webhook">Create a webhook that APIs can share</Link>}
      </Group>
    </Stack>
  );
}

export function eventHandlersSection(kind: ApiKind): Section {
  return {
    title: "Event handlers",
    description: "Send a webhook or log a line when something happens. A cool-down holds back repeats.",
    Fields: function EventHandlerFields() {
      const query = useQuery(webhooksQuery);
      return (
        <QueryView query={query} what="the global webhooks">
          {(globals) => <Handlers kind={kind} globals={globals} />}
        </QueryView>
      );
    },
  };
}
