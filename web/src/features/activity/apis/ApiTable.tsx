import type { ApiActivity, ApiBreakdown, ApiCounts } from "@postern/bff/contract";
import type { ReactNode } from "react";
import { useApis } from "../../../shared/access/lookups.ts";
import { NONE } from "../../../shared/activity/links.ts";
import type { Figures } from "../../../shared/activity/use-figures.ts";
import type { UrlState } from "../../../shared/url-state.ts";
import { Breakdown, type Count } from "../Breakdown.tsx";
import { endpointLabel, keyLabel } from "../names.ts";

const COUNTS: [Count<ApiCounts>, ...Count<ApiCounts>[]] = [
  { title: "Requests", width: 100, of: ({ requests }) => requests },
  {
    title: "4xx",
    width: 88,
    of: ({ clientErrors }) => clientErrors,
    error: { colour: "var(--warn)", filter: { status: "4xx" } },
  },
  {
    title: "5xx",
    width: 88,
    of: ({ serverErrors }) => serverErrors,
    error: { colour: "var(--bad)", filter: { status: "5xx" } },
  },
];

interface ApiTableProps {
  activity: Figures<ApiActivity>;
  breakdown: Figures<ApiBreakdown>;
  scope: UrlState;
}

export function ApiTable({ activity, breakdown, scope }: ApiTableProps): ReactNode {
  const { kindOf, nameOf } = useApis();
  return (
    <Breakdown<ApiCounts>
      title="Where the requests go"
      noun="Requests"
      counts={COUNTS}
      scope={scope}
      groupings={[
        {
          name: "endpoint",
          label: "Endpoint",
          titles: [{ title: "Endpoint", isCode: true }, { title: "API" }],
          figures: breakdown,
          limit: 500,
          rows: breakdown.data?.byEndpoint.map((row) => ({
            names: [
              endpointLabel(row.method, kindOf(row.apiId) === "mcp" ? "(MCP)" : row.endpoint),
              nameOf(row.apiId),
            ],
            counts: row,
            filter: { api: row.apiId, method: row.method, endpoint: row.endpoint || NONE },
          })),
        },
        {
          name: "key",
          label: "Key",
          titles: [{ title: "Key" }],
          figures: breakdown,
          limit: 500,
          rows: breakdown.data?.byKey.map((row) => ({
            names: [keyLabel(row)],
            counts: row,
            filter: { key: row.keySubject || NONE },
          })),
        },
        {
          name: "api",
          label: "API",
          titles: [{ title: "API" }],
          figures: activity,
          rows: activity.data?.byApi.map((row) => ({
            names: [nameOf(row.apiId)],
            counts: row,
            filter: { api: row.apiId },
          })),
        },
      ]}
    />
  );
}
