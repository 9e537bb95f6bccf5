import { Group, SegmentedControl, Stack, Text, VisuallyHidden } from "@mantine/core";
import { methodGroups, type Definition } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { Link } from "@tanstack/react-router";
import { Check, Plus, X } from "lucide-react";
import type { ReactNode } from "react";
import { discoveryQuery, policiesQuery } from "../../../shared/api/queries.ts";
import { ifValid } from "../../../shared/draft/documents.ts";
import { useDraft } from "../../../shared/draft/draft.ts";
import { matchesSearch } from "../../../shared/format.ts";
import { CATEGORIES, CATEGORY_TITLES } from "../../../shared/mcp/categories.ts";
import { DiscoveryNotice } from "../../../shared/mcp/DiscoveryNotice.tsx";
import { ButtonLink } from "../../../shared/ui/ButtonLink.tsx";
import { DataTable, NameCell, type Column } from "../../../shared/ui/DataTable.tsx";
import { NoMatches } from "../../../shared/ui/Empty.tsx";
import { Notice } from "../../../shared/ui/Notice.tsx";
import { Pager, usePageOf } from "../../../shared/ui/Pager.tsx";
import { Loading, QueryFailure } from "../../../shared/ui/QueryView.tsx";
import { SearchInput } from "../../../shared/ui/SearchInput.tsx";
import { oneOf, useUrlState } from "../../../shared/url-state.ts";
import { rowsOf, type Row } from "../primitives/rows.ts";
import { holdersOf } from "./holders.ts";
import { compilePolicyVerdict, proxyVerdict, type Verdict } from "./verdicts.ts";

const COLUMN_WIDTH = 160;

function VerdictCell({ verdict: { isPermitted, note } }: { verdict: Verdict }): ReactNode {
  return (
    <Group gap={6} wrap="nowrap">
      {isPermitted ? <Check size={16} color="var(--good)" /> : <X size={16} color="var(--faint)" />}
      <VisuallyHidden>{isPermitted ? "Permitted" : "Refused"}</VisuallyHidden>
      <Text span size="xs" c="dimmed" truncate>
        {note}
      </Text>
    </Group>
  );
}

export function AccessTab({ apiId }: { apiId: string }): ReactNode {
  const { value } = useDraft();
  const discovery = useQuery(discoveryQuery(apiId));
  const policies = useQuery(policiesQuery);
  const [url, changeUrl] = useUrlState();
  const category = oneOf(CATEGORIES, url.type) ?? "tool";
  const methods = rowsOf(value, "method", undefined);
  const rows = rowsOf(value, category, discovery.data).filter(
    ({ name, exists }) => exists && matchesSearch(url.q, name),
  );
  const page = usePageOf(rows);
  if (discovery.isPending || policies.isPending) return <Loading />;

  const groups = ifValid(() => methodGroups(value as Definition)) ?? [];
  const policyColumns = (policies.data ?? []).flatMap(({ id, policy, keyCount }): Column<Row>[] => {
    const verdictOf = compilePolicyVerdict(policy, apiId, category);
    if (!verdictOf) return [];
    const header = (
      <NameCell detail={holdersOf(id, keyCount, groups)}>
        <Link to="/policies/$id" params={{ id }} title={policy.name} style={{ color: "var(--accent)" }}>
          {policy.name || id}
        </Link>
      </NameCell>
    );
    const cell = (row: Row): ReactNode => (
      <VerdictCell
        verdict={
          proxyVerdict(row, methods).isPermitted
            ? verdictOf(row.name)
            : { isPermitted: false, note: "By the proxy" }
        }
      />
    );
    return [{ title: `Policy ${id}`, header, width: COLUMN_WIDTH, cell }];
  });
  const columns: Column<Row>[] = [
    { title: "Name", cell: ({ name }) => <code title={name}>{name}</code> },
    {
      title: "Proxy rules",
      header: (
        <NameCell detail="For every caller">
          <span>Proxy rules</span>
        </NameCell>
      ),
      width: COLUMN_WIDTH,
      cell: (row) => <VerdictCell verdict={proxyVerdict(row, methods)} />,
    },
    ...policyColumns,
  ];
  return (
    <Stack gap="sm">
      <DiscoveryNotice discovery={discovery} />
      <QueryFailure query={policies} what="the policies" />
      {groups.length === 0 && (
        <Notice tone="warn">This proxy needs no key, so only its own rules apply.</Notice>
      )}
      {groups.some(({ identity }) => identity.kind === "external") && (
        <Notice>
          Callers with an external OAuth token get no policy: only the proxy's rules apply to them.
        </Notice>
      )}
      <Group gap="xs">
        <SegmentedControl
          aria-label="Category"
          data={CATEGORIES.map((each) => ({ value: each, label: CATEGORY_TITLES[each] }))}
          value={category}
          onChange={(type) => changeUrl({ type })}
        />
        <SearchInput label="Search primitives" />
        <ButtonLink
          to="/new-policy"
          search={{ api: apiId }}
          variant="default"
          ml="auto"
          leftSection={<Plus size={15} />}
        >
          Create policy
        </ButtonLink>
      </Group>
      <Text c="dimmed">
        {policyColumns.length > 0
          ? "A call must pass both the proxy's rules and its caller's policy."
          : "No policy gives access to this proxy yet. Each that does gets a column here."}{" "}
        <Link to="/keys" search={{ api: apiId }}>
          See the keys with direct access
        </Link>
        .
      </Text>
      {rows.length === 0 ? (
        <NoMatches what={`${category}s`} />
      ) : (
        <DataTable
          label="Access matrix"
          columns={columns}
          rows={page}
          keyOf={({ name }) => name}
          minWidth={260 + (columns.length - 1) * COLUMN_WIDTH}
        />
      )}
      <Pager total={rows.length} />
    </Stack>
  );
}
