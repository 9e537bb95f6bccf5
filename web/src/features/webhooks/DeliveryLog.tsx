import { Button, Group, Text, UnstyledButton } from "@mantine/core";
import { DELIVERY_STATES, EVENT_NAMES, type Delivery } from "@postern/schema";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { Inbox } from "lucide-react";
import type { ReactNode } from "react";
import { useApis } from "../../shared/access/lookups.ts";
import { routeQuery } from "../../shared/api/queries.ts";
import { capitalised, counted } from "../../shared/format.ts";
import { DataTable, NameCell, type Column } from "../../shared/ui/DataTable.tsx";
import { Empty, NoMatches } from "../../shared/ui/Empty.tsx";
import { FilterSelect } from "../../shared/ui/FilterSelect.tsx";
import { QueryView } from "../../shared/ui/QueryView.tsx";
import { When } from "../../shared/ui/When.tsx";
import { oneOf, useUrlState } from "../../shared/url-state.ts";
import { outcomeOf } from "../../shared/webhooks/describe.ts";
import { DeliveryDialog, StateTag } from "./DeliveryDialog.tsx";

const REFRESH_MS = 2000;
const EVENT_CHOICES = EVENT_NAMES.map((name) => ({ value: name, label: name }));
const STATE_CHOICES = DELIVERY_STATES.map((state) => ({ value: state, label: capitalised(state) }));

function LastAttempt({ attempts }: Pick<Delivery, "attempts">): ReactNode {
  const last = attempts.at(-1);
  if (!last) return <Text c="dimmed">Not tried yet</Text>;
  return (
    <NameCell detail={attempts.length > 1 ? counted(attempts.length, "attempt") : undefined}>
      <Text span fw={400} title={last.error}>
        {outcomeOf(last)}
      </Text>
    </NameCell>
  );
}

interface DeliveryLogProps {
  /** The one webhook that it is about. */
  webhook?: string;
  /** Or those that it can be filtered by. */
  choices?: readonly { value: string; label: string }[];
}

export function DeliveryLog({ webhook, choices }: DeliveryLogProps): ReactNode {
  const [url, changeUrl] = useUrlState();
  const apis = useApis();
  const filters = {
    webhook: choices && url.webhook,
    apiId: url.api,
    event: oneOf(EVENT_NAMES, url.event),
    state: oneOf(DELIVERY_STATES, url.state),
  };
  const query = { ...filters, webhook: webhook ?? filters.webhook, before: url.before };
  const log = useQuery({
    ...routeQuery("GET /api/postern/deliveries", { query }),
    placeholderData: keepPreviousData,
    refetchInterval: REFRESH_MS,
  });
  const filter = (name: string) => (value: string | undefined) =>
    changeUrl({ [name]: value, before: undefined });
  const columns: Column<Delivery>[] = [
    {
      title: "Event",
      cell: ({ id, event, apiId }) => (
        <NameCell detail={apiId ? apis.nameOf(apiId) : undefined}>
          <UnstyledButton fz="inherit" fw="inherit" data-row-link onClick={() => changeUrl({ delivery: id })}>
            {event}
          </UnstyledButton>
        </NameCell>
      ),
    },
    ...(choices
      ? [
          {
            title: "Webhook",
            optional: true,
            cell: (row: Delivery) => <Text truncate>{row.name || row.url}</Text>,
          },
        ]
      : []),
    { title: "State", width: 124, cell: (delivery) => <StateTag delivery={delivery} /> },
    { title: "Last attempt", cell: ({ attempts }) => <LastAttempt attempts={attempts} /> },
    { title: "When", width: 140, align: "right", cell: ({ createdAt }) => <When time={createdAt} /> },
  ];
  const none = Object.values(filters).some(Boolean) ? (
    <NoMatches what="deliveries" />
  ) : (
    <Empty icon={Inbox} title="No recent deliveries">
      Each event that is sent shows here, with the receiver's answer. Tests do not.
    </Empty>
  );
  return (
    <>
      <Group gap="xs">
        {choices && (
          <FilterSelect
            label="Webhook"
            placeholder="Any webhook"
            options={choices}
            value={filters.webhook}
            onChange={filter("webhook")}
          />
        )}
        <FilterSelect
          label="API"
          placeholder="Any API"
          options={apis.all.map(({ id, name }) => ({ value: id, label: name }))}
          value={filters.apiId}
          onChange={filter("api")}
        />
        <FilterSelect
          label="Event"
          placeholder="Any event"
          options={EVENT_CHOICES}
          value={filters.event}
          onChange={filter("event")}
        />
        <FilterSelect
          label="State"
          placeholder="Any state"
          options={STATE_CHOICES}
          value={filters.state}
          onChange={filter("state")}
        />
      </Group>
      <QueryView query={log} what="the deliveries">
        {({ deliveries }) =>
          deliveries.length === 0 ? (
            none
          ) : (
            <DataTable label="Deliveries" columns={columns} rows={deliveries} keyOf={({ id }) => id} />
          )
        }
      </QueryView>
      {(url.before ?? log.data?.next) && (
        <Group justify="flex-end" gap="xs">
          <Button variant="default" disabled={!url.before} onClick={() => changeUrl({ before: undefined })}>
            Newest
          </Button>
          <Button
            variant="default"
            disabled={!log.data?.next}
            onClick={() => changeUrl({ before: log.data?.next })}
          >
            Older
          </Button>
        </Group>
      )}
      {url.delivery && (
        <DeliveryDialog id={url.delivery} onClose={() => changeUrl({ delivery: undefined })} />
      )}
    </>
  );
}
