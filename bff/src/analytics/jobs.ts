import type { Finding } from "@postern/schema";
import type { Activity, ActivityQuery, Callers } from "../contract/activity.ts";
import type { ApiActivity, ApiActivityQuery, ApiBreakdown } from "../contract/api-activity.ts";
import type { RangeQuery } from "../contract/charts.ts";
import type { Alert, Health } from "../contract/health.ts";
import type { LoggedRequest, RequestPage, RequestQuery } from "../contract/requests.ts";
import type { Batch, LogName } from "./built-in/ingest.ts";
import type { Retention } from "./built-in/retention.ts";
import type { PrometheusSettings } from "./prometheus/client.ts";
import type { TrafficState } from "./views/traffic-alerts.ts";

/** What either source can be asked. */
export interface SharedJobs {
  mcp: { input: ActivityQuery; output: Activity };
  apis: { input: ApiActivityQuery; output: ApiActivity };
  traffic: { input: undefined; output: TrafficState };
}

/** What the thread of the analytics file can be asked. */
export interface Jobs extends SharedJobs {
  cursors: { input: undefined; output: Record<LogName, number> };
  ingest: { input: Batch; output: number };
  callers: { input: ActivityQuery; output: Callers };
  breakdown: { input: ApiActivityQuery; output: ApiBreakdown };
  health: { input: RangeQuery; output: Health };
  gatewayAlerts: { input: undefined; output: Alert[] };
  requests: { input: RequestQuery; output: RequestPage };
  request: { input: number; output: LoggedRequest | undefined };
  csv: { input: RequestQuery; output: { lines: string; count: number; next: number | null } };
  close: { input: undefined; output: void };
}

/** Each source has a thread, so that a long answer from Prometheus holds up neither ingest nor the request log. */
export type ThreadSetup = { file: string; retention: Retention } | { prometheus: PrometheusSettings };

export interface ToWorker<Job extends keyof Jobs = keyof Jobs> {
  id: number;
  job: Job;
  input: Jobs[Job]["input"];
  /** The traffic log holds entries that have not been counted yet. */
  isBehind: boolean;
}

/** A failure with a status is an answer for the caller. */
export type FromWorker =
  | { id: number; output: unknown }
  | { id: number; failure: string; status?: number; errors?: readonly Finding[] }
  | { warning: string };
