import type { ApiActivity, ApiActivityQuery } from "@postern/bff/contract";
import type { ReactNode } from "react";
import { coveredRange, NONE, OVERFLOW } from "../../../shared/activity/links.ts";
import { rangeQueryOf, refreshMsOf } from "../../../shared/activity/range.ts";
import { LoadingCharts, Settling } from "../../../shared/activity/Sections.tsx";
import { ApiTotals } from "../../../shared/activity/totals.tsx";
import { useChoices, useFigures } from "../../../shared/activity/use-figures.ts";
import { FilterSelect } from "../../../shared/ui/FilterSelect.tsx";
import { useUrlState, type UrlState } from "../../../shared/url-state.ts";
import { ActivityFrame } from "../ActivityFrame.tsx";
import { ApiFilter, KeyFilter } from "../filters.tsx";
import { endpointLabel } from "../names.ts";
import { NoTraffic } from "../NoTraffic.tsx";
import { ApiCharts } from "./ApiCharts.tsx";
import { ApiTable } from "./ApiTable.tsx";
import { FlagTable } from "./FlagTable.tsx";

function queryOf(url: UrlState): ApiActivityQuery {
  const { api: apiId, endpoint, key: keySubject } = url;
  return { ...rangeQueryOf(url), apiId, method: endpoint && url.method, endpoint, keySubject };
}

/** A list offers what the other filters leave, so it is asked for without its own. */
function Filters({ query }: { query: ApiActivityQuery }): ReactNode {
  const [, changeUrl] = useUrlState();
  const route = "GET /api/postern/activity/apis/breakdown";
  const ofAllKeys = useChoices(route, { ...query, keySubject: undefined });
  const ofAllEndpoints = useChoices(route, { ...query, method: undefined, endpoint: undefined });
  const endpoints = new Map(
    ofAllEndpoints?.byEndpoint
      .filter(({ endpoint }) => endpoint !== OVERFLOW)
      .map(({ method, endpoint }) => [
        endpointLabel(method, endpoint),
        { method, endpoint: endpoint || NONE },
      ]),
  );
  return (
    <>
      <ApiFilter />
      <FilterSelect
        label="Endpoint"
        placeholder="All endpoints"
        options={[...endpoints.keys()].sort().map((label) => ({ value: label, label }))}
        value={query.endpoint && endpointLabel(query.method, query.endpoint)}
        onChange={(label) =>
          changeUrl({ method: undefined, endpoint: undefined, ...endpoints.get(label ?? "") })
        }
      />
      <KeyFilter callers={ofAllKeys?.byKey} />
    </>
  );
}

export function ApiActivityPage(): ReactNode {
  const [url] = useUrlState();
  const [query, refreshMs] = [queryOf(url), refreshMsOf(url)];
  const figures = useFigures("GET /api/postern/activity/apis", query, refreshMs);
  const breakdown = useFigures("GET /api/postern/activity/apis/breakdown", query, refreshMs);
  const activity = figures.data;
  const covered = activity ?? breakdown.data;
  const scope: UrlState = {
    ...(covered && coveredRange(url, covered)),
    api: url.api,
    method: query.method,
    endpoint: url.endpoint,
    key: url.key,
  };
  const charts = (shown: ApiActivity): ReactNode =>
    shown.totals.requests === 0 ? (
      <NoTraffic answer={shown} what="requests" />
    ) : (
      <>
        <ApiTotals totals={shown.totals} />
        <ApiCharts activity={shown} scope={scope} />
        <FlagTable activity={shown} scope={scope} />
      </>
    );
  return (
    <ActivityFrame view="apis" figures={figures} refreshMs={refreshMs} filters={<Filters query={query} />}>
      {!activity && !figures.error && <LoadingCharts />}
      {activity && <Settling isStale={figures.isStale}>{charts(activity)}</Settling>}
      {(activity || figures.error) && Boolean(activity?.totals.requests || breakdown.data?.byKey.length) && (
        <ApiTable activity={figures} breakdown={breakdown} scope={scope} />
      )}
    </ActivityFrame>
  );
}
