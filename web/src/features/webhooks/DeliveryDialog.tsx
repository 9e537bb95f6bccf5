import { Button, Group, Stack, Text } from "@mantine/core";
import type { Delivery } from "@postern/schema";
import { useMutation, useQuery } from "@tanstack/react-query";
import { RotateCw } from "lucide-react";
import type { ReactNode } from "react";
import { useApis } from "../../shared/access/lookups.ts";
import { call } from "../../shared/api/client.ts";
import { refreshQueries, routeQuery } from "../../shared/api/queries.ts";
import { formatDate, formatLatency } from "../../shared/format.ts";
import { CodeBlock } from "../../shared/ui/Copy.tsx";
import { Dialog } from "../../shared/ui/Dialog.tsx";
import { Facts } from "../../shared/ui/Facts.tsx";
import { Notice } from "../../shared/ui/Notice.tsx";
import { QueryView } from "../../shared/ui/QueryView.tsx";
import { StatusList, StatusRow } from "../../shared/ui/StatusList.tsx";
import { Tag } from "../../shared/ui/Tag.tsx";
import { When } from "../../shared/ui/When.tsx";
import { outcomeOf } from "../../shared/webhooks/describe.ts";

const REFRESH_MS = 1000;

const STATES = {
  delivered: { tone: "good", label: "Delivered" },
  failed: { tone: "bad", label: "Failed" },
  pending: { tone: "info", label: "Pending" },
  retrying: { tone: "warn", label: "Retrying" },
} as const;

export function StateTag({ delivery: { state, attempts } }: { delivery: Delivery }): ReactNode {
  const { tone, label } = STATES[state === "pending" && attempts.at(-1)?.ok === false ? "retrying" : state];
  return (
    <Tag tone={tone} dot>
      {label}
    </Tag>
  );
}

function Attempts({ attempts }: Pick<Delivery, "attempts">): ReactNode {
  return (
    <StatusList label="Attempts">
      {attempts.toReversed().map((attempt, index) => (
        <StatusRow
          key={attempts.length - index}
          tone={attempt.ok ? "good" : "bad"}
          title={outcomeOf(attempt)}
          subject={formatLatency(attempt.durationMs)}
          action={
            <Text c="dimmed">
              <When time={attempt.at} />
            </Text>
          }
        >
          <Text className="mono wrap" style={{ whiteSpace: "pre-wrap" }}>
            {attempt.error ?? attempt.answer}
          </Text>
        </StatusRow>
      ))}
    </StatusList>
  );
}

function Details({ delivery }: { delivery: Delivery }): ReactNode {
  const { id, name, apiId, method, url, createdAt, nextAttemptAt, state, body, attempts } = delivery;
  const { nameOf } = useApis();
  const redelivery = useMutation({
    mutationFn: () => call("POST /api/postern/deliveries/:id/redeliver", { id }),
    onSettled: refreshQueries,
  });
  return (
    <>
      <Group justify="space-between" align="flex-start" wrap="nowrap">
        <Facts
          items={{
            State: <StateTag delivery={delivery} />,
            "Next attempt": state === "pending" && nextAttemptAt !== undefined && (
              <When time={nextAttemptAt} />
            ),
            Webhook: name,
            "Sent to": <span className="mono">{`${method} ${url}`}</span>,
            API: apiId && nameOf(apiId),
            Happened: formatDate(createdAt),
            Id: <span className="mono">{id}</span>,
          }}
        />
        <Button
          leftSection={<RotateCw size={14} />}
          loading={redelivery.isPending}
          onClick={() => redelivery.mutate()}
        >
          Redeliver
        </Button>
      </Group>
      {redelivery.error && <Notice tone="bad">{redelivery.error.message}</Notice>}
      {attempts.length > 0 && (
        <Stack gap={6}>
          <Text fw={600}>Attempts</Text>
          <Attempts attempts={attempts} />
        </Stack>
      )}
      {body && (
        <Stack gap={6}>
          <Text fw={600}>Body</Text>
          <CodeBlock text={body.trimEnd()} what="the body" scrolls />
        </Stack>
      )}
    </>
  );
}

export function DeliveryDialog({ id, onClose }: { id: string; onClose: () => void }): ReactNode {
  const query = useQuery({
    ...routeQuery("GET /api/postern/deliveries/:id", { id }),
    refetchInterval: ({ state }) => state.data?.state === "pending" && REFRESH_MS,
  });
  return (
    <Dialog title={query.data?.event ?? "Delivery"} size={680} onClose={onClose}>
      <QueryView query={query} what="the delivery">
        {(delivery) => <Details delivery={delivery} />}
      </QueryView>
    </Dialog>
  );
}
