import { Button, Select, Text } from "@mantine/core";
import type { WebhookSpread, WebhookUse } from "@postern/bff/contract";
import { useMutation } from "@tanstack/react-query";
import { Link, useNavigate } from "@tanstack/react-router";
import { Unplug } from "lucide-react";
import type { ReactNode } from "react";
import { useApis } from "../../shared/access/lookups.ts";
import { call } from "../../shared/api/client.ts";
import { refreshQueries } from "../../shared/api/queries.ts";
import { API_KINDS } from "../../shared/designer/api-kinds.ts";
import { capitalised, counted } from "../../shared/format.ts";
import { DataTable, NameCell, type Column } from "../../shared/ui/DataTable.tsx";
import { Empty } from "../../shared/ui/Empty.tsx";
import { Notice } from "../../shared/ui/Notice.tsx";
import { Pager, usePageOf } from "../../shared/ui/Pager.tsx";
import { Tag } from "../../shared/ui/Tag.tsx";
import { toastError } from "../../shared/ui/Toasts.tsx";

const MAX_NAMED = 5;

/** The Event handlers pane of an API's designer. */
export function handlersLink({ id, kind }: Pick<WebhookUse["api"], "id" | "kind">): {
  to: "/proxies/$id" | "/apis/$id";
  params: { id: string };
  search: Record<string, string>;
} {
  return { to: API_KINDS[kind].page, params: { id }, search: { tab: "settings", section: "event-handlers" } };
}

export function namesOf(apis: readonly { name: string }[]): string {
  const names = apis.slice(0, MAX_NAMED).map(({ name }) => name);
  return names.join(", ") + (apis.length > MAX_NAMED ? ` and ${apis.length - MAX_NAMED} more` : "");
}

const COLUMNS: Column<WebhookUse>[] = [
  {
    title: "Name",
    cell: ({ api, isCurrent }) => (
      <NameCell detail={capitalised(API_KINDS[api.kind].noun)}>
        <Link {...handlersLink(api)}>{api.name}</Link>
        {!isCurrent && <Tag tone="warn">Out of date</Tag>}
      </NameCell>
    ),
  },
  {
    title: "Events",
    cell: ({ triggers }) => (
      <Text c={triggers.length > 0 ? undefined : "dimmed"} style={{ whiteSpace: "normal" }}>
        {triggers.join(", ") || "Switched off"}
      </Text>
    ),
  },
];

export function UseList({ uses }: { uses: readonly WebhookUse[] }): ReactNode {
  const apis = useApis();
  const navigate = useNavigate();
  const rows = usePageOf(uses);
  const picker = apis.all.length > 0 && (
    <Select
      aria-label="Open the event handlers of an API"
      placeholder="Open an API's event handlers"
      w={280}
      searchable
      limit={100}
      nothingFoundMessage="Nothing matches"
      comboboxProps={{ keepMounted: false, withinPortal: false, shadow: "md" }}
      data={apis.all.map(({ id, name }) => ({ value: id, label: name }))}
      value={null}
      onChange={(id) => {
        const api = apis.find(id ?? "");
        if (api) void navigate(handlersLink(api));
      }}
    />
  );
  if (uses.length === 0) {
    return (
      <Empty icon={Unplug} title="No API uses it yet" action={picker}>
        Add a handler to an API or an MCP proxy, and choose the event that sends this webhook.
      </Empty>
    );
  }
  return (
    <>
      {picker}
      <DataTable label="Used by" columns={COLUMNS} rows={rows} keyOf={({ api }) => api.id} />
      <Pager total={uses.length} />
    </>
  );
}

interface OutOfDateProps {
  id: string;
  uses: readonly WebhookUse[];
  /** Why the last write could not update them, if it was made on this page. */
  failures: WebhookSpread["failed"];
  onSpread: (spread: WebhookSpread) => void;
}

export function OutOfDateNotice({ id, uses, failures, onSpread }: OutOfDateProps): ReactNode {
  const copying = useMutation({
    mutationFn: () => call("POST /api/postern/webhooks/:id/copy", { id }),
    onSuccess: onSpread,
    onError: toastError,
    onSettled: refreshQueries,
  });
  const stale = uses.filter(({ isCurrent }) => !isCurrent).map(({ api }) => api);
  if (stale.length === 0) return null;
  const update = (
    <Button variant="default" size="xs" loading={copying.isPending} onClick={() => copying.mutate()}>
      Update now
    </Button>
  );
  const reasons = failures.filter((failure) => stale.some((api) => api.id === failure.id));
  return (
    <Notice
      tone="warn"
      title={`${counted(stale.length, "API has", "APIs have")} an out-of-date copy of this webhook`}
      action={update}
    >
      {reasons.length === 0 && namesOf(stale)}
      {reasons.slice(0, MAX_NAMED).map(({ id: apiId, name, reason }) => (
        <Text key={apiId} className="wrap">
          {name}: {reason}
        </Text>
      ))}
    </Notice>
  );
}
