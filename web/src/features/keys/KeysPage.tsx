import { Group, NativeSelect, Text } from "@mantine/core";
import { KEY_STATUSES, policyIdsOf, type KeyDetail } from "@postern/schema";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { Link } from "@tanstack/react-router";
import { KeyRound, Plus } from "lucide-react";
import type { ReactNode } from "react";
import { keyName, useApis, usePolicies } from "../../shared/access/lookups.ts";
import { routeQuery } from "../../shared/api/queries.ts";
import { certificatesQuery } from "../../shared/certificates/queries.ts";
import { capitalised, counted } from "../../shared/format.ts";
import { ButtonLink } from "../../shared/ui/ButtonLink.tsx";
import { DataTable, NameCell, type Column } from "../../shared/ui/DataTable.tsx";
import { Empty, NoMatches } from "../../shared/ui/Empty.tsx";
import { FilterSelect } from "../../shared/ui/FilterSelect.tsx";
import { Page } from "../../shared/ui/Page.tsx";
import { PAGE_SIZE, Pager, usePage } from "../../shared/ui/Pager.tsx";
import { QueryView } from "../../shared/ui/QueryView.tsx";
import { SearchInput } from "../../shared/ui/SearchInput.tsx";
import { When } from "../../shared/ui/When.tsx";
import { oneOf, useUrlState } from "../../shared/url-state.ts";
import { kindLabel } from "./credentials/credential.ts";
import { KeyStatusTag } from "./KeyStatusTag.tsx";
import { QuotaMeter } from "./QuotaMeter.tsx";

const STATUS_OPTIONS = [
  { value: "", label: "Any status" },
  ...KEY_STATUSES.map((value) => ({ value, label: capitalised(value) })),
];

function AccessCell({ detail: { session } }: { detail: KeyDetail }): ReactNode {
  const [apis, policies] = [useApis(), usePolicies()];
  const bound = policyIdsOf(session).map(policies.nameOf);
  const direct = Object.keys(session.access_rights ?? {}).map(apis.nameOf);
  const names = (bound.length > 0 ? bound : direct).join(", ") || "Every API";
  return (
    <NameCell detail={bound.length > 0 ? "By policy" : "Direct"}>
      <Text span title={names}>
        {names}
      </Text>
    </NameCell>
  );
}

function QuotaCell({ detail: { quotas } }: { detail: KeyDetail }): ReactNode {
  const [tightest] = quotas.toSorted((a, b) => a.remaining / a.max - b.remaining / b.max);
  return tightest ? <QuotaMeter quota={tightest} /> : <Text c="dimmed">None</Text>;
}

const COLUMNS: Column<KeyDetail>[] = [
  {
    title: "Alias",
    cell: (key) => (
      <NameCell detail={[key.hint, ...(key.session.tags ?? [])].join(" · ")}>
        <Link to="/keys/$id" params={{ id: key.id }} title={keyName(key)}>
          {keyName(key)}
        </Link>
      </NameCell>
    ),
  },
  { title: "Kind", width: 140, optional: true, cell: (key) => <Text truncate>{kindLabel(key)}</Text> },
  { title: "Status", width: 116, cell: (key) => <KeyStatusTag detail={key} /> },
  { title: "Access", cell: (key) => <AccessCell detail={key} /> },
  { title: "Quota", width: 176, cell: (key) => <QuotaCell detail={key} /> },
  {
    title: "Expires",
    width: 140,
    align: "right",
    optional: true,
    cell: ({ session: { expires = 0 } }) =>
      expires > 0 ? <When time={expires * 1000} /> : <Text c="dimmed">Never</Text>,
  },
];

/** Set by a link from a certificate's page. */
function CertificateFilter({ id }: { id: string }): ReactNode {
  const [, changeUrl] = useUrlState();
  const certificates = useQuery(certificatesQuery).data ?? [];
  const options = certificates.map((each) => ({ value: each.id, label: each.name }));
  return (
    <FilterSelect
      label="Certificate"
      placeholder="Any certificate"
      options={options}
      value={id}
      onChange={(certificate) => changeUrl({ certificate })}
    />
  );
}

export function KeysPage(): ReactNode {
  const [{ q, status, policy, api, certificate }, changeUrl] = useUrlState();
  const [apis, policies] = [useApis(), usePolicies()];
  const query = {
    q,
    status: oneOf(KEY_STATUSES, status),
    policy,
    api,
    certificate,
    offset: (usePage() - 1) * PAGE_SIZE,
    limit: PAGE_SIZE,
  };
  const keys = useQuery({
    ...routeQuery("GET /api/postern/keys", { query }),
    placeholderData: keepPreviousData,
    refetchInterval: 5000,
  });
  const isFiltered = Boolean(q || status || policy || api || certificate);
  const issue = (
    <ButtonLink to="/new-key" leftSection={<Plus size={15} />}>
      Issue a key
    </ButtonLink>
  );
  const hasNone = keys.data?.total === 0 && !isFiltered && !keys.isPlaceholderData;
  return (
    <Page
      title="Keys"
      description="Give each agent or app its own, so that you can tell them apart and revoke one alone."
      actions={!hasNone && issue}
    >
      {!hasNone && (
        <Group gap="xs">
          <SearchInput label="Search by alias or tag" />
          <NativeSelect
            aria-label="Status"
            data={STATUS_OPTIONS}
            value={query.status ?? ""}
            onChange={({ currentTarget }) => changeUrl({ status: currentTarget.value })}
          />
          <FilterSelect
            label="Policy"
            placeholder="Any policy"
            options={policies.options}
            value={policy}
            onChange={(id) => changeUrl({ policy: id })}
          />
          <FilterSelect
            label="Direct access"
            placeholder="Direct access to…"
            options={apis.all.map(({ id, name }) => ({ value: id, label: name }))}
            value={api}
            onChange={(id) => changeUrl({ api: id })}
          />
          {certificate && <CertificateFilter id={certificate} />}
          <Text c="dimmed" ml="auto">
            {keys.data && counted(keys.data.total, "key")}
          </Text>
        </Group>
      )}
      <QueryView query={keys} what="the keys">
        {({ keys: rows, total }) =>
          hasNone ? (
            <Empty icon={KeyRound} title="No keys yet" action={issue}>
              A key lets one caller through to the proxies that you choose, within its own limits.
            </Empty>
          ) : (
            <>
              {rows.length === 0 ? (
                <NoMatches what="keys" />
              ) : (
                <DataTable label="Keys" columns={COLUMNS} rows={rows} keyOf={({ id }) => id} />
              )}
              <Pager total={total} />
            </>
          )
        }
      </QueryView>
    </Page>
  );
}
