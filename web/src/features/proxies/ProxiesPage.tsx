import type { ApiSummary } from "@postern/schema";
import { useQuery } from "@tanstack/react-query";
import { Plus } from "lucide-react";
import type { ReactNode } from "react";
import { apisQuery } from "../../shared/api/queries.ts";
import { ApiList } from "../../shared/designer/ApiList.tsx";
import { FirstSteps } from "../../shared/mcp/FirstSteps.tsx";
import { ButtonLink } from "../../shared/ui/ButtonLink.tsx";
import type { Column } from "../../shared/ui/DataTable.tsx";
import { Page } from "../../shared/ui/Page.tsx";
import { QueryView } from "../../shared/ui/QueryView.tsx";

const COLUMNS: Column<ApiSummary>[] = [
  {
    title: "Server",
    optional: true,
    cell: ({ upstreamUrl }) => <code title={upstreamUrl}>{upstreamUrl}</code>,
  },
];

export function ProxiesPage(): ReactNode {
  const proxies = useQuery({ ...apisQuery, select: (apis) => apis.filter(({ kind }) => kind === "mcp") });
  const add = (
    <ButtonLink to="/new-proxy" leftSection={<Plus size={15} />}>
      Add MCP server
    </ButtonLink>
  );
  return (
    <Page
      title="MCP proxies"
      description="Each puts one MCP server behind your keys, rules and limits."
      actions={proxies.data?.length !== 0 && add}
    >
      <QueryView query={proxies} what="the proxies">
        {(all) =>
          all.length === 0 ? <FirstSteps action={add} /> : <ApiList kind="mcp" apis={all} columns={COLUMNS} />
        }
      </QueryView>
    </Page>
  );
}
