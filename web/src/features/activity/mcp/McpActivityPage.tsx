import type { Activity, ActivityCounts, ActivityQuery } from "@postern/bff/contract";
import { PRIMITIVE_TYPES, type Outcome } from "@postern/schema";
import type { ReactNode } from "react";
import { coveredRange, OVERFLOW } from "../../../shared/activity/links.ts";
import { rangeQueryOf, refreshMsOf } from "../../../shared/activity/range.ts";
import { LoadingCharts, PanelGrid, Settling } from "../../../shared/activity/Sections.tsx";
import { Totals } from "../../../shared/activity/totals.tsx";
import { useChoices, useFigures } from "../../../shared/activity/use-figures.ts";
import { formatCount, formatPercent } from "../../../shared/format.ts";
import { OUTCOME_STYLES } from "../../../shared/mcp/outcomes.ts";
import { FilterSelect } from "../../../shared/ui/FilterSelect.tsx";
import { Stat } from "../../../shared/ui/Stats.tsx";
import { oneOf, useUrlState, type UrlState } from "../../../shared/url-state.ts";
import { ActivityFrame } from "../ActivityFrame.tsx";
import { ApiFilter, KeyFilter, TypeFilter } from "../filters.tsx";
import { NoTraffic } from "../NoTraffic.tsx";
import { CallerTable } from "./CallerTable.tsx";
import { McpCharts } from "./McpCharts.tsx";
import { Rankings } from "./Rankings.tsx";

function queryOf(url: UrlState): ActivityQuery {
  return {
    ...rangeQueryOf(url),
    apiId: url.proxy,
    primitiveType: oneOf(PRIMITIVE_TYPES, url.type),
    primitiveName: url.name,
    keySubject: url.key,
  };
}

/** A list offers what the other filters leave, so it is asked for without its own. */
function Filters({ query }: { query: ActivityQuery }): ReactNode {
  const [url, changeUrl] = useUrlState();
  const ofAllNames = useChoices("GET /api/postern/activity/mcp", { ...query, primitiveName: undefined });
  const ofAllKeys = useChoices("GET /api/postern/activity/mcp/callers", { ...query, keySubject: undefined });
  const names = new Set(ofAllNames?.byPrimitive.map(({ name }) => name));
  names.delete(OVERFLOW);
  return (
    <>
      <ApiFilter kind="mcp" />
      <TypeFilter />
      <FilterSelect
        label="Name"
        placeholder="All names"
        options={[...names].sort().map((name) => ({ value: name, label: name }))}
        value={url.name}
        onChange={(name) => changeUrl({ name })}
      />
      <KeyFilter callers={ofAllKeys?.keys} />
    </>
  );
}

function McpTotals({ totals }: { totals: ActivityCounts }): ReactNode {
  const share = (label: string, outcome: Outcome): ReactNode => (
    <Stat
      label={label}
      value={formatCount(totals[outcome])}
      detail={`${formatPercent(totals[outcome] / totals.calls)} of calls`}
      colour={OUTCOME_STYLES[outcome].colour}
    />
  );
  return (
    <Totals latency={totals}>
      <Stat label="Calls" value={formatCount(totals.calls)} detail="MCP messages" />
      {share("Refused", "refused")}
      {share("Upstream failures", "upstream_error")}
      {share("Tool errors", "tool_error")}
    </Totals>
  );
}

export function McpActivityPage(): ReactNode {
  const [url] = useUrlState();
  const [query, refreshMs] = [queryOf(url), refreshMsOf(url)];
  const figures = useFigures("GET /api/postern/activity/mcp", query, refreshMs);
  const callers = useFigures("GET /api/postern/activity/mcp/callers", query, refreshMs);
  const activity = figures.data;
  const covered = activity ?? callers.data;
  // A message is a POST. The streams that clients listen on are requests, but no calls.
  const scope: UrlState = {
    ...(covered && coveredRange(url, covered)),
    kind: "mcp",
    method: "POST",
    api: url.proxy,
    type: query.primitiveType,
    name: url.name,
    key: url.key,
  };
  const charts = (shown: Activity): ReactNode =>
    shown.totals.calls === 0 ? (
      <NoTraffic answer={shown} what="calls" />
    ) : (
      <>
        <McpTotals totals={shown.totals} />
        <PanelGrid>
          <McpCharts activity={shown} scope={scope} />
          <Rankings entries={shown.byPrimitive} scope={scope} />
        </PanelGrid>
      </>
    );
  return (
    <ActivityFrame view="mcp" figures={figures} refreshMs={refreshMs} filters={<Filters query={query} />}>
      {!activity && !figures.error && <LoadingCharts />}
      {activity && <Settling isStale={figures.isStale}>{charts(activity)}</Settling>}
      {(activity || figures.error) && Boolean(activity?.totals.calls || callers.data?.keys.length) && (
        <CallerTable activity={figures} callers={callers} scope={scope} />
      )}
    </ActivityFrame>
  );
}
