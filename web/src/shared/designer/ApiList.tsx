import { ActionIcon, Group } from "@mantine/core";
import type { ApiKind, ApiSummary } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { Link } from "@tanstack/react-router";
import { CornerDownRight, Trash2 } from "lucide-react";
import { useState, type ReactNode } from "react";
import { describeWays } from "../access/describe-methods.ts";
import { clusterQuery } from "../api/queries.ts";
import { matchesSearch } from "../format.ts";
import { DataTable, NameCell, type Column } from "../ui/DataTable.tsx";
import { NoMatches } from "../ui/Empty.tsx";
import { Pager, usePageOf } from "../ui/Pager.tsx";
import { SearchInput } from "../ui/SearchInput.tsx";
import { Tag } from "../ui/Tag.tsx";
import { When } from "../ui/When.tsx";
import { useUrlState } from "../url-state.ts";
import { API_KINDS } from "./api-kinds.ts";
import { DeleteApiDialog } from "./DeleteApiDialog.tsx";
import { LoadStatus } from "./LoadStatus.tsx";

type Row = ApiSummary & { versionName?: string };

/** Each API once, with its versions after it. A search that finds a version shows its base too. */
function rowsOf(apis: readonly ApiSummary[], search: string | undefined): Row[] {
  const byId = new Map(apis.map((api) => [api.id, api]));
  const matches = ({ name, domain, clientPath, upstreamUrl }: Row): boolean =>
    matchesSearch(search, name, domain, clientPath, upstreamUrl);
  const placed = new Set<string>();
  const versionsOf = new Map<string, Row[]>();
  for (const base of apis) {
    const versions = base.versions.flatMap(({ id, name }) => {
      const api = byId.get(id);
      if (!api || api.versions.length > 0 || placed.has(id)) return [];
      placed.add(id);
      return [{ ...api, versionName: name }];
    });
    versionsOf.set(base.id, versions);
  }
  return apis
    .filter(({ id }) => !placed.has(id))
    .flatMap((base) => {
      const versions = (versionsOf.get(base.id) ?? []).filter((version) => matches(base) || matches(version));
      return matches(base) || versions.length > 0 ? [base, ...versions] : [];
    });
}

function Name({
  row: { id, kind, name, domain, clientPath, internal, versionName },
}: {
  row: Row;
}): ReactNode {
  const cell = (
    <NameCell detail={versionName ? `Version ${versionName}` : internal ? "Internal" : domain + clientPath}>
      <Link to={API_KINDS[kind].page} params={{ id }} title={name}>
        {name}
      </Link>
    </NameCell>
  );
  if (!versionName) return cell;
  return (
    <Group gap={8} wrap="nowrap">
      <CornerDownRight size={15} color="var(--faint)" />
      <div style={{ minWidth: 0 }}>{cell}</div>
    </Group>
  );
}

interface ApiListProps {
  kind: ApiKind;
  apis: readonly ApiSummary[];
  /** What only this kind has. They follow the name. */
  columns: readonly Column<ApiSummary>[];
}

export function ApiList({ kind, apis, columns: ownColumns }: ApiListProps): ReactNode {
  const { plural, list } = API_KINDS[kind];
  const cluster = useQuery({ ...clusterQuery, refetchInterval: 5000 }).data;
  const [{ q }] = useUrlState();
  const [doomed, setDoomed] = useState<ApiSummary>();
  const matching = rowsOf(apis, q);
  const rows = usePageOf(matching);
  const columns: Column<Row>[] = [
    { title: "Name", cell: (row) => <Name row={row} /> },
    ...ownColumns,
    {
      title: "Callers",
      width: 140,
      cell: ({ keyless, authMethods }) =>
        keyless ? (
          <Tag tone="warn">Keyless</Tag>
        ) : (
          <Tag title={describeWays(authMethods)}>{describeWays(authMethods)}</Tag>
        ),
    },
    { title: "Status", width: 160, cell: (api) => <LoadStatus api={api} cluster={cluster} /> },
    { title: "Changed", width: 130, optional: true, cell: ({ updatedAt }) => <When time={updatedAt} /> },
    {
      title: "Actions",
      header: null,
      width: 56,
      cell: (api) => (
        <ActionIcon
          variant="subtle"
          color="gray"
          display="flex"
          aria-label={`Delete ${api.name}`}
          onClick={() => setDoomed(api)}
        >
          <Trash2 size={15} />
        </ActionIcon>
      ),
    },
  ];
  const close = (): void => setDoomed(undefined);
  return (
    <>
      <Group>
        <SearchInput label={`Search ${plural}`} />
      </Group>
      {rows.length === 0 ? (
        <NoMatches what={plural} />
      ) : (
        <DataTable label={list.label} columns={columns} rows={rows} keyOf={({ id }) => id} />
      )}
      <Pager total={matching.length} />
      {doomed && <DeleteApiDialog api={doomed} onDeleted={close} onClose={close} />}
    </>
  );
}
