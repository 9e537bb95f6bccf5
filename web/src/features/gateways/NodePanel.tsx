import { Group } from "@mantine/core";
import type { NodeStatus } from "@postern/schema";
import type { ReactNode } from "react";
import { useApis } from "../../shared/access/lookups.ts";
import { settingsLink } from "../../shared/activity/links.ts";
import { counted, formatBytes } from "../../shared/format.ts";
import { ButtonLink } from "../../shared/ui/ButtonLink.tsx";
import { DataTable, type Column } from "../../shared/ui/DataTable.tsx";
import { Facts } from "../../shared/ui/Facts.tsx";
import { Notice } from "../../shared/ui/Notice.tsx";
import { Panel } from "../../shared/ui/Panel.tsx";
import { Tag } from "../../shared/ui/Tag.tsx";
import { When } from "../../shared/ui/When.tsx";

const WORKER_COLUMNS: Column<NodeStatus["workers"][number]>[] = [
  { title: "Worker", cell: ({ pid }) => `Process ${pid}` },
  {
    title: "Configuration",
    cell: ({ upToDate }) => (
      <Tag tone={upToDate ? "good" : "warn"} dot>
        {upToDate ? "Up to date" : "Catching up"}
      </Tag>
    ),
  },
  { title: "Started", cell: ({ startedAt }) => <When time={startedAt} /> },
  { title: "Memory", align: "right", cell: ({ memoryBytes }) => formatBytes(memoryBytes) },
];

function troubleOf({ expectedWorkers, workers, failedApis }: NodeStatus): string | undefined {
  if (workers.length < expectedWorkers)
    return `${counted(expectedWorkers - workers.length, "worker")} missing`;
  return failedApis.length > 0 ? "Needs attention" : undefined;
}

export function NodePanel({ node, hasStore }: { node: NodeStatus; hasStore: boolean }): ReactNode {
  const { kindOf, nameOf } = useApis();
  const { hostname, address, version, startedAt, tags, segmented, workers, apisLoaded, failedApis } = node;
  const trouble = hasStore ? troubleOf(node) : "Without its store";
  function open(id: string, part?: "upstream"): ReactNode {
    const kind = kindOf(id);
    if (!kind) return null;
    return (
      <ButtonLink {...settingsLink(id, kind, part)} variant="default" size="xs">
        Open it
      </ButtonLink>
    );
  }
  return (
    <Panel
      title={`${hostname} · ${address}`}
      action={
        <Tag tone={trouble ? "warn" : "good"} dot>
          {trouble || "Healthy"}
        </Tag>
      }
    >
      {failedApis.map(({ id, name, reason }) => (
        <Notice key={id} tone="bad" title={`${name} failed to load`} action={open(id)}>
          {reason}
        </Notice>
      ))}
      {node.downHosts.map(({ apiId, host, reason }) => (
        <Notice
          key={`${apiId} ${host}`}
          tone="warn"
          title={`A host of ${nameOf(apiId)} is down`}
          action={open(apiId, "upstream")}
        >
          {host} fails its uptime test: {reason}
        </Notice>
      ))}
      <Facts
        items={{
          Serves: `${counted(apisLoaded, "API")}${segmented ? ", chosen by its tags" : ""}`,
          Tags:
            tags.length > 0 ? (
              <Group gap={4}>
                {tags.map((tag) => (
                  <Tag key={tag}>{tag}</Tag>
                ))}
              </Group>
            ) : (
              "None"
            ),
          Version: version,
          Started: <When time={startedAt} />,
        }}
      />
      <DataTable
        label={`Workers of ${address}`}
        columns={WORKER_COLUMNS}
        rows={workers}
        keyOf={({ pid }) => String(pid)}
      />
    </Panel>
  );
}
