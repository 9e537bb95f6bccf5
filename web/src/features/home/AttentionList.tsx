import { Button, Group, Skeleton, Text } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { useState, type ReactNode } from "react";
import { useApis } from "../../shared/access/lookups.ts";
import { useFigures } from "../../shared/activity/use-figures.ts";
import { apisQuery } from "../../shared/api/queries.ts";
import { counted } from "../../shared/format.ts";
import { ButtonLink } from "../../shared/ui/ButtonLink.tsx";
import { StatusList, StatusRow } from "../../shared/ui/StatusList.tsx";
import {
  certificateConcerns,
  clusterConcerns,
  trafficConcerns,
  unchecked,
  type Concern,
} from "./concerns.ts";
import { useWebhookConcerns } from "./webhook-concerns.ts";

const REFRESH_MS = 5000;
const FIRST_CONCERNS = 8;
const URGENCY = ["bad", "warn", "info"];

/** It is complete once every check has answered or failed. Before that, finding nothing means nothing. */
function useConcerns(): { concerns: Concern[]; isComplete: boolean } {
  const names = useApis();
  const { isPending } = useQuery(apisQuery);
  const cluster = useFigures("GET /api/postern/cluster", undefined, REFRESH_MS);
  const traffic = useFigures("GET /api/postern/activity/attention", undefined, REFRESH_MS);
  const certificates = useFigures("GET /api/postern/certificates", undefined, 6 * REFRESH_MS);
  const webhooks = useWebhookConcerns();
  const messagesOf = ({ error }: { error?: Error }): string[] => (error ? [error.message] : []);
  const concerns = [
    ...(cluster.data ? clusterConcerns(cluster.data, names) : []),
    ...(traffic.data ? trafficConcerns(traffic.data, names) : []),
    ...certificateConcerns(certificates.data ?? []),
    ...(webhooks.data ?? []),
    ...unchecked("Gateways", messagesOf(cluster)),
    ...unchecked("Traffic", traffic.data?.notices ?? messagesOf(traffic)),
    // They are read through the gateway and from the store, whose faults are told above.
    ...unchecked("Certificates", cluster.data?.store.healthy ? messagesOf(certificates) : []),
    ...unchecked("Webhooks", cluster.data?.store.healthy ? messagesOf(webhooks) : []),
  ];
  return {
    concerns: concerns.sort((a, b) => URGENCY.indexOf(a.tone) - URGENCY.indexOf(b.tone)),
    isComplete:
      !isPending && [cluster, traffic, certificates, webhooks].every(({ data, error }) => data ?? error),
  };
}

export function AttentionList({ hidesCalm }: { hidesCalm: boolean }): ReactNode {
  const { concerns, isComplete } = useConcerns();
  const [showsAll, setShowsAll] = useState(false);
  if (concerns.length === 0) {
    if (hidesCalm) return null;
    if (!isComplete) return <Skeleton h={66} radius={10} aria-busy />;
    return (
      <StatusList label="Status">
        <StatusRow tone="good" title="Nothing needs attention">
          No upstream or webhook is failing, no alert is firing, every definition has loaded, and no
          certificate in use is due.
        </StatusRow>
      </StatusList>
    );
  }
  const hidden = showsAll ? 0 : concerns.length - FIRST_CONCERNS;
  return (
    <>
      <Text component="h2" size="lg" fw={600} mb={-6}>
        {counted(concerns.length, "thing needs", "things need")} attention
      </Text>
      <StatusList label="Needs attention">
        {concerns
          .slice(0, showsAll ? undefined : FIRST_CONCERNS)
          .map(({ id, tone, title, subject, detail, actions }) => (
            <StatusRow
              key={id}
              tone={tone}
              title={title}
              subject={subject}
              action={actions.map(({ label, link }) => (
                <ButtonLink key={label} variant="default" size="xs" {...link}>
                  {label}
                </ButtonLink>
              ))}
            >
              {detail}
            </StatusRow>
          ))}
      </StatusList>
      {hidden > 0 && (
        <Group>
          <Button variant="default" onClick={() => setShowsAll(true)}>
            Show {hidden} more
          </Button>
        </Group>
      )}
    </>
  );
}
