import type { Activity, ActivityCounts, Callers } from "@postern/bff/contract";
import type { Outcome } from "@postern/schema";
import type { ReactNode } from "react";
import { useApis } from "../../../shared/access/lookups.ts";
import { NONE } from "../../../shared/activity/links.ts";
import type { Figures } from "../../../shared/activity/use-figures.ts";
import type { UrlState } from "../../../shared/url-state.ts";
import { Breakdown, type Count } from "../Breakdown.tsx";
import { keyLabel } from "../names.ts";

const errors = (title: string, outcome: Outcome, width: number, colour: string): Count<ActivityCounts> => ({
  title,
  width,
  of: (counts) => counts[outcome],
  error: { colour, filter: { outcome } },
});

const COUNTS = [
  { title: "Calls", width: 92, of: ({ calls }: ActivityCounts) => calls },
  errors("Refused", "refused", 84, "var(--warn)"),
  errors("Upstream failures", "upstream_error", 124, "var(--bad)"),
  errors("Tool errors", "tool_error", 88, "var(--bad)"),
] as const;

const [KEY, PRIMITIVE, PROXY] = [{ title: "Key" }, { title: "Primitive", isCode: true }, { title: "Proxy" }];

interface CallerTableProps {
  activity: Figures<Activity>;
  callers: Figures<Callers>;
  scope: UrlState;
}

export function CallerTable({ activity, callers, scope }: CallerTableProps): ReactNode {
  const { nameOf } = useApis();
  return (
    <Breakdown<ActivityCounts>
      title="Who called what"
      noun="Calls"
      counts={COUNTS}
      scope={scope}
      narrow={({ api, ...filter }) => ({ ...filter, ...(api && { proxy: api }) })}
      groupings={[
        {
          name: "pair",
          label: "Key and primitive",
          titles: [KEY, PRIMITIVE, PROXY],
          figures: callers,
          limit: 100,
          rows: callers.data?.byKey.map((row) => ({
            names: [keyLabel(row), row.name, nameOf(row.apiId)],
            counts: row,
            filter: { key: row.keySubject || NONE, api: row.apiId, type: row.type, name: row.name },
          })),
        },
        {
          name: "key",
          label: "Key",
          titles: [KEY],
          figures: callers,
          limit: 500,
          rows: callers.data?.keys.map((row) => ({
            names: [keyLabel(row)],
            counts: row,
            filter: { key: row.keySubject || NONE },
          })),
        },
        {
          name: "primitive",
          label: "Primitive",
          titles: [PRIMITIVE, PROXY],
          figures: activity,
          limit: 2000,
          rows: activity.data?.byPrimitive.map((row) => ({
            names: [row.name, nameOf(row.apiId)],
            counts: row,
            filter: { api: row.apiId, type: row.type, name: row.name },
          })),
        },
        {
          name: "proxy",
          label: "Proxy",
          titles: [PROXY],
          figures: activity,
          rows: activity.data?.byProxy.map((row) => ({
            names: [nameOf(row.apiId)],
            counts: row,
            filter: { api: row.apiId },
          })),
        },
      ]}
    />
  );
}
