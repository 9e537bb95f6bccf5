import type { ActivityQuery } from "../../contract/activity.ts";
import type { ToWorker } from "../jobs.ts";
import { timeRange } from "../time-range.ts";
import { apiActivity } from "../views/apis.ts";
import { mcpActivity } from "../views/mcp.ts";
import { trafficState } from "../views/traffic-alerts.ts";
import { PrometheusClient, type PrometheusSettings } from "./client.ts";
import { PrometheusSource } from "./source.ts";

const VIEWS = { mcp: mcpActivity, apis: apiActivity };

export function prometheusRunner(settings: PrometheusSettings): (message: ToWorker) => Promise<unknown> {
  const client = new PrometheusClient(settings);
  return async ({ job, input }) => {
    const now = Date.now();
    if (job === "close") return undefined;
    if (job === "traffic") return trafficState(await PrometheusSource.open(client, now), now);
    if (job !== "mcp" && job !== "apis") throw new Error(`Prometheus cannot answer "${job}"`);
    const query = input as ActivityQuery;
    // A bad range is the caller's fault, even while Prometheus is down.
    timeRange(query, now);
    const source = await PrometheusSource.open(client, now);
    return VIEWS[job](source, query, timeRange(query, now, source.scraping.finestStepMs));
  };
}
