import { Group, Skeleton, Text, Title } from "@mantine/core";
import type { ClusterStatus } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { rangeQueryOf, refreshMsOf, TIME_ZONE } from "../../shared/activity/range.ts";
import { RangeControls } from "../../shared/activity/RangeControls.tsx";
import { Settling } from "../../shared/activity/Sections.tsx";
import { SourceNotice, SourceTag } from "../../shared/activity/source.tsx";
import { useFigures } from "../../shared/activity/use-figures.ts";
import { clusterQuery } from "../../shared/api/queries.ts";
import { formatLatency, formatNumber, matchesSearch } from "../../shared/format.ts";
import { NoMatches } from "../../shared/ui/Empty.tsx";
import { Notice } from "../../shared/ui/Notice.tsx";
import { Page } from "../../shared/ui/Page.tsx";
import { Loading, QueryView } from "../../shared/ui/QueryView.tsx";
import { SearchInput } from "../../shared/ui/SearchInput.tsx";
import { Stat, Stats } from "../../shared/ui/Stats.tsx";
import { useUrlState } from "../../shared/url-state.ts";
import { Alerts } from "./Alerts.tsx";
import { NodePanel } from "./NodePanel.tsx";
import { Vitals } from "./Vitals.tsx";

const NOW_MS = 3000;

const STORE_NAMES = {
  sqlite: "SQLite",
  redis: "Redis",
  "redis-sentinel": "Redis Sentinel",
  "redis-cluster": "Redis Cluster",
};

function Cluster({ cluster: { store, nodes } }: { cluster: ClusterStatus }): ReactNode {
  const running = nodes.flatMap(({ workers }) => workers).length;
  const expected = nodes.reduce((sum, { expectedWorkers }) => sum + expectedWorkers, 0);
  const failed = new Set(nodes.flatMap(({ failedApis }) => failedApis.map(({ id }) => id))).size;
  const countOf = (count: number): string => (store.healthy ? formatNumber(count) : "Unknown");
  return (
    <>
      {!store.healthy && (
        <Notice tone="bad" title="The store is not answering">
          <div>{store.problem}</div>
          Until it is back, calls that need a key are refused with 503, and only the worker that answered is
          listed.
        </Notice>
      )}
      <Stats label="Cluster">
        <Stat label="Gateways" value={countOf(nodes.length)} detail="Announced in the store" />
        <Stat
          label="Workers"
          value={countOf(running)}
          detail={store.healthy ? `Of ${expected} expected` : "Announced in the store"}
        />
        <Stat
          label="Store"
          value={store.healthy ? "Healthy" : "Down"}
          isBad={!store.healthy}
          detail={
            STORE_NAMES[store.kind] +
            (store.latencyMs === undefined ? "" : `, ${formatLatency(store.latencyMs)}`)
          }
        />
        <Stat
          label="Failed to load"
          value={formatNumber(failed)}
          isBad={failed > 0}
          detail="APIs, on any gateway"
        />
      </Stats>
    </>
  );
}

function Nodes({ cluster: { store, nodes } }: { cluster: ClusterStatus }): ReactNode {
  const [{ q }] = useUrlState();
  const shown = nodes.filter(({ hostname, address, tags }) => matchesSearch(q, hostname, address, ...tags));
  return (
    <>
      <Group justify="space-between" mt="xs" mb={-6}>
        <Title order={2}>Gateways</Title>
        <SearchInput label="Search gateways" />
      </Group>
      {shown.length === 0 && <NoMatches what="gateways" />}
      {shown.map((node) => (
        <NodePanel key={node.id} node={node} hasStore={store.healthy} />
      ))}
    </>
  );
}

export function GatewaysPage(): ReactNode {
  const [url] = useUrlState();
  const cluster = useQuery({ ...clusterQuery, refetchInterval: NOW_MS });
  // Pausing and the range are for the charts. The alerts are always those of now.
  const route = "GET /api/postern/activity/health";
  const now = useFigures(route, { minutes: 5 }, NOW_MS);
  const history = useFigures(route, rangeQueryOf(url), refreshMsOf(url) && 10_000);
  // Then its own notice says why the rest is missing.
  const isStoreDown = !cluster.error && cluster.data?.store.healthy === false;
  return (
    <Page
      title="Gateway health"
      description="The nodes that carry your traffic, their store, and the alerts."
      actions={<SourceTag figures={now} />}
    >
      <QueryView query={cluster} what="the gateways">
        {(data) => !cluster.error && <Cluster cluster={data} />}
      </QueryView>
      {now.error &&
        (isStoreDown ? (
          <Text c="dimmed">Alerts cannot be judged without the store.</Text>
        ) : (
          <SourceNotice figures={now} what="The state of the alerts" />
        ))}
      {now.data ? <Alerts health={now.data} /> : !now.error && <Skeleton h={134} radius={10} aria-busy />}
      {cluster.data && !cluster.error && <Nodes cluster={cluster.data} />}
      <Group justify="space-between" mt="xs" mb={-6}>
        <div>
          <Title order={2}>Over time</Title>
          <Text c="dimmed">As the workers report it · {TIME_ZONE} time</Text>
        </div>
        <RangeControls />
      </Group>
      {history.error && (now.error || isStoreDown) ? (
        <Text c="dimmed">These figures are unavailable too.</Text>
      ) : (
        // The notices are about the source of the alerts, and stand with those.
        <SourceNotice
          figures={{ ...history, data: history.data && { ...history.data, notices: [] } }}
          what="The history"
        />
      )}
      {history.data ? (
        <Settling isStale={history.isStale}>
          <Vitals health={history.data} />
        </Settling>
      ) : (
        !history.error && <Loading />
      )}
    </Page>
  );
}
