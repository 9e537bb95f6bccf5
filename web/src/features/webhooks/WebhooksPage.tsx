import { Group, Text } from "@mantine/core";
import type { WebhookHealth } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { Link } from "@tanstack/react-router";
import { Plus, Webhook } from "lucide-react";
import type { ReactNode } from "react";
import { counted, formatNumber, matchesSearch } from "../../shared/format.ts";
import { ButtonLink } from "../../shared/ui/ButtonLink.tsx";
import { DataTable, NameCell, type Column } from "../../shared/ui/DataTable.tsx";
import { Empty, NoMatches } from "../../shared/ui/Empty.tsx";
import { Page } from "../../shared/ui/Page.tsx";
import { Pager, usePageOf } from "../../shared/ui/Pager.tsx";
import { QueryFailure, QueryView } from "../../shared/ui/QueryView.tsx";
import { SearchInput } from "../../shared/ui/SearchInput.tsx";
import { Tag } from "../../shared/ui/Tag.tsx";
import { useUrlState } from "../../shared/url-state.ts";
import { deliveriesLink } from "../../shared/webhooks/describe.ts";
import { HealthTag } from "../../shared/webhooks/HealthTag.tsx";
import { healthQuery, usesQuery, webhooksQuery } from "../../shared/webhooks/queries.ts";
import { DeliveryLog } from "./DeliveryLog.tsx";
import { rowsOf, type WebhookRow } from "./rows.ts";
import { UrlTabs } from "./UrlTabs.tsx";
import { handlersLink, namesOf } from "./uses.tsx";

function countsOf({ delivered, pending, failed, dropped }: WebhookHealth): string {
  return Object.entries({ delivered, pending, failed, dropped })
    .filter(([, count]) => count > 0)
    .map(([state, count]) => `${formatNumber(count)} ${state}`)
    .join(", ");
}

function NameLink({ row: { key, scope, name, uses } }: { row: WebhookRow }): ReactNode {
  const api = uses[0]?.api;
  if (scope === "global") {
    return (
      <Link to="/webhooks/$id" params={{ id: key }}>
        {name}
      </Link>
    );
  }
  return api ? <Link {...handlersLink(api)}>{name}</Link> : <Link {...deliveriesLink(key)}>{name}</Link>;
}

function UsedBy({ row: { scope, uses } }: { row: WebhookRow }): ReactNode {
  if (uses.length === 0) return <Text c="dimmed">{scope === "config" ? "The config file" : "No API"}</Text>;
  const triggers = [...new Set(uses.flatMap((use) => use.triggers))];
  const names = namesOf(uses.map(({ api }) => api));
  return (
    <NameCell
      detail={triggers.length > 2 ? counted(triggers.length, "event") : triggers.join(", ") || "Switched off"}
    >
      <Text span fw={400} title={names}>
        {names}
      </Text>
      {uses.some(({ isCurrent }) => !isCurrent) && <Tag tone="warn">Out of date</Tag>}
    </NameCell>
  );
}

const COLUMNS: Column<WebhookRow>[] = [
  {
    title: "Name",
    cell: (row) => (
      <NameCell detail={row.url === row.name ? undefined : row.url}>
        <NameLink row={row} />
        {row.scope === "local" && <Tag>Local</Tag>}
      </NameCell>
    ),
  },
  { title: "Used by", cell: (row) => <UsedBy row={row} /> },
  { title: "Health", width: 160, cell: ({ key }) => <HealthTag webhook={key} /> },
  {
    title: "Recent deliveries",
    width: 240,
    optional: true,
    cell: ({ key, health }) => health && <Link {...deliveriesLink(key)}>{countsOf(health)}</Link>,
  },
];

function WebhookList({ all }: { all: readonly WebhookRow[] }): ReactNode {
  const [{ q }] = useUrlState();
  const matching = all.filter(({ name, url, uses }) =>
    matchesSearch(q, name, url, ...uses.flatMap(({ api, triggers }) => [api.name, ...triggers])),
  );
  const rows = usePageOf(matching);
  return (
    <>
      <Group>
        <SearchInput label="Search webhooks" />
      </Group>
      {rows.length === 0 ? (
        <NoMatches what="webhooks" />
      ) : (
        <DataTable label="Webhooks" columns={COLUMNS} rows={rows} keyOf={({ key }) => key} />
      )}
      <Pager total={matching.length} />
    </>
  );
}

export function WebhooksPage(): ReactNode {
  const globals = useQuery(webhooksQuery);
  const uses = useQuery(usesQuery);
  const health = useQuery(healthQuery);
  const rows = rowsOf(globals.data ?? [], uses.data ?? [], (!health.error && health.data?.webhooks) || []);
  const create = (
    <ButtonLink to="/new-webhook" leftSection={<Plus size={15} />}>
      Create webhook
    </ButtonLink>
  );
  const list = (
    <QueryView<unknown> query={globals.data ? uses : globals} what="the webhooks">
      {() => (
        <>
          <QueryFailure query={health} what="their health" />
          {rows.length > 0 ? (
            <WebhookList all={rows} />
          ) : (
            <Empty icon={Webhook} title="No webhooks yet" action={create}>
              Tell Slack, Teams or a service of your own when a limit is hit, a call is refused or a host goes
              down.
            </Empty>
          )}
        </>
      )}
    </QueryView>
  );
  const choices = rows.map(({ key, scope, name, uses: [use] }) => ({
    value: key,
    label: scope === "local" && use ? `${name} (${use.api.name})` : name,
  }));
  return (
    <Page
      title="Webhooks"
      description="Where the gateway reports its events."
      actions={rows.length > 0 && create}
    >
      <UrlTabs
        label="Webhooks"
        tabs={[
          { name: "webhooks", label: "Webhooks", content: list },
          { name: "deliveries", label: "Deliveries", content: <DeliveryLog choices={choices} /> },
        ]}
      />
    </Page>
  );
}
