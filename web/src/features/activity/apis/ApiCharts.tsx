import type { ApiActivity } from "@postern/bff/contract";
import type { ReactNode } from "react";
import { PanelGrid } from "../../../shared/activity/Sections.tsx";
import { chartOf, COUNTS, latencyChart, perStep, rateChart } from "../../../shared/activity/timeline.ts";
import { ChartPanel } from "../../../shared/charts/ChartPanel.tsx";
import type { Chart } from "../../../shared/charts/model.ts";
import { formatLatency } from "../../../shared/format.ts";
import type { UrlState } from "../../../shared/url-state.ts";
import { flagLabel } from "../names.ts";
import { errorColours, topMeasures } from "../top-series.ts";

type Step = ApiActivity["series"][number];

function statusChart(activity: ApiActivity): Chart {
  const statuses = activity.byStatus
    .filter(({ status }) => status >= 400)
    .map(({ status, requests }) => ({
      id: String(status),
      label: String(status),
      total: requests,
      filter: { status: String(status) },
      of: (step: Step) => step.statuses[status] ?? 0,
    }));
  const all = (step: Step): number => step.clientErrors + step.serverErrors;
  const measures = topMeasures(statuses, errorColours(statuses), all);
  return chartOf(activity, { shape: "bars", ...COUNTS }, measures);
}

function flagChart(activity: ApiActivity): Chart {
  const flags = activity.byFlag.map(({ flag, requests }) => ({
    id: flag,
    label: flagLabel(flag),
    total: requests,
    filter: { flag },
    of: (step: Step) => step.flags[flag] ?? 0,
  }));
  const all = (step: Step): number => Object.values(step.flags).reduce((sum, count) => sum + count, 0);
  return chartOf(activity, { shape: "bars", ...COUNTS }, topMeasures(flags, errorColours(flags), all));
}

function splitChart(activity: ApiActivity): Chart {
  return chartOf<Step>(activity, { shape: "bars", format: formatLatency }, [
    { label: "Gateway", colour: "var(--chart-1)", of: (step) => step.gatewayMs },
    { label: "Upstream", colour: "var(--chart-4)", of: (step) => step.upstreamMs },
  ]);
}

export function ApiCharts({ activity, scope }: { activity: ApiActivity; scope: UrlState }): ReactNode {
  const { gatewayMs, upstreamMs } = activity.totals;
  return (
    <>
      <ChartPanel title="Request rate" {...rateChart(activity)} filter={scope} />
      <PanelGrid>
        <ChartPanel
          title="Latency"
          description="Estimated percentiles"
          chart={latencyChart(activity)}
          filter={scope}
        />
        <ChartPanel
          title="Where the time goes"
          description={`On average ${formatLatency(gatewayMs)} in the gateway, and ${formatLatency(upstreamMs)} upstream`}
          chart={splitChart(activity)}
          filter={scope}
        />
        <ChartPanel
          title="Errors by status"
          description={`Answers from 400 up, ${perStep(activity)}`}
          chart={statusChart(activity)}
          filter={{ ...scope, status: "4xx,5xx" }}
          whenEmpty="No errors in this range."
        />
        <ChartPanel
          title="Errors by response flag"
          description={`Failures whose cause the gateway names, ${perStep(activity)}`}
          chart={flagChart(activity)}
          filter={{ ...scope, flag: activity.byFlag.map(({ flag }) => flag).join(",") }}
          whenEmpty="No request was flagged in this range."
        />
      </PanelGrid>
    </>
  );
}
