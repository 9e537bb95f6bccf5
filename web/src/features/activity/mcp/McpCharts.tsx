import type { Activity, ActivityCounts } from "@postern/bff/contract";
import { OUTCOMES } from "@postern/schema";
import type { ReactNode } from "react";
import { useApis } from "../../../shared/access/lookups.ts";
import { chartOf, COUNTS, latencyChart, perStep } from "../../../shared/activity/timeline.ts";
import { ChartPanel } from "../../../shared/charts/ChartPanel.tsx";
import type { Chart } from "../../../shared/charts/model.ts";
import { OUTCOME_STYLES } from "../../../shared/mcp/outcomes.ts";
import type { UrlState } from "../../../shared/url-state.ts";
import { findable } from "../names.ts";
import { topColours, topMeasures } from "../top-series.ts";
import { allErrorsOf, ANY_ERROR } from "./errors.ts";

const sumOf = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0);

function outcomeChart(activity: Activity): Chart {
  const measures = OUTCOMES.map((outcome) => ({
    label: OUTCOME_STYLES[outcome].label,
    colour: OUTCOME_STYLES[outcome].colour,
    filter: { outcome },
    of: (step: ActivityCounts) => step[outcome],
  }));
  return chartOf(activity, { shape: "bars", ...COUNTS }, measures);
}

export function McpCharts({ activity, scope }: { activity: Activity; scope: UrlState }): ReactNode {
  const { all, nameOf } = useApis();
  const ids = all.flatMap(({ id, kind }) => (kind === "mcp" ? [id] : [])).sort();
  const labelOf = (id: string): string =>
    activity.proxySeries.some(({ apiId }) => apiId !== id && nameOf(apiId) === nameOf(id))
      ? `${nameOf(id)} (${id})`
      : nameOf(id);
  const proxies = (field: "calls" | "errors") =>
    activity.proxySeries.map(({ apiId, [field]: values }) => ({
      id: apiId,
      label: labelOf(apiId),
      total: sumOf(values),
      filter: findable({ api: apiId }),
      of: (_step: ActivityCounts, index: number) => values[index] ?? 0,
    }));
  // A proxy has one colour in both charts, and earns it by its share of the calls and of the errors.
  const colours = topColours(
    activity.proxySeries.map(({ apiId, calls, errors }) => ({
      id: apiId,
      total: sumOf(calls) / activity.totals.calls + sumOf(errors) / (allErrorsOf(activity.totals) || 1),
    })),
    (id) => ids.indexOf(id),
  );
  const calls = topMeasures(proxies("calls"), colours, (step) => step.calls);
  const errors = topMeasures(proxies("errors"), colours, allErrorsOf);
  return (
    <>
      <ChartPanel
        title="Calls over time"
        description={`Calls ${perStep(activity)}, by outcome`}
        chart={outcomeChart(activity)}
        filter={scope}
      />
      <ChartPanel
        title="Latency"
        description="Estimated percentiles, without refusals"
        chart={latencyChart(activity)}
        filter={scope}
        whenEmpty="No call reached a server."
      />
      <ChartPanel
        title="Calls by proxy"
        description={`Calls ${perStep(activity)}`}
        chart={chartOf(activity, { shape: "lines", ...COUNTS }, calls)}
        filter={scope}
      />
      <ChartPanel
        title="Errors by proxy"
        description={`Refusals, upstream failures and tool errors ${perStep(activity)}`}
        chart={chartOf(activity, { shape: "bars", ...COUNTS }, errors)}
        filter={{ ...scope, ...ANY_ERROR }}
        whenEmpty="No errors in this range."
      />
    </>
  );
}
