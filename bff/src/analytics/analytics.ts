import { join } from "node:path";
import { StoreUnavailable, type Logs } from "@postern/store";
import type { Logger } from "pino";
import type { Chart, RangeQuery } from "../contract/charts.ts";
import type { Attention, Health } from "../contract/health.ts";
import type { RequestFilter } from "../contract/requests.ts";
import { hasStatus } from "../http/errors.ts";
import type { DashboardSettings } from "../settings.ts";
import type { Jobs, SharedJobs } from "./jobs.ts";
import { LogTail } from "./log-tail.ts";
import { prometheusSettings } from "./prometheus/settings.ts";
import { AnalyticsThread } from "./thread.ts";
import { CSV_HEADER } from "./views/csv.ts";
import { unknownTraffic, type TrafficState } from "./views/traffic-alerts.ts";

const CSV_PAGE = 2000;
const SEVERITIES = ["critical", "warning", "info"];

/** For `catch`: the message of an outage. */
function outageIn(error: unknown): string {
  if (hasStatus(error, 503) || error instanceof StoreUnavailable) return error.message;
  throw error;
}

/** Hands each question to the thread of the source that can answer it. */
export class Analytics {
  readonly #builtIn: AnalyticsThread;
  readonly #prometheus: AnalyticsThread | undefined;
  readonly #source: Chart["source"];
  readonly #tail: LogTail;

  constructor(settings: DashboardSettings, logs: Logs, log: Logger) {
    const { analyticsWorkerFile: workerFile, analyticsDays: days, analyticsMaxBytes: maxBytes } = settings;
    const prometheus = prometheusSettings(settings);
    const file = join(settings.dataFolder, "analytics.db");
    this.#prometheus = prometheus && new AnalyticsThread(workerFile, { prometheus }, log);
    this.#source = prometheus ? "prometheus" : "built-in";
    this.#builtIn = new AnalyticsThread(workerFile, { file, retention: { days, maxBytes } }, log);
    this.#tail = new LogTail(logs, this.#builtIn, log);
  }

  async fromLog<Job extends keyof Jobs>(job: Job, input: Jobs[Job]["input"]): Promise<Jobs[Job]["output"]> {
    return this.#builtIn.run(job, input, await this.#tail.isBehind());
  }

  /** From Prometheus if there is one, unless the question is about a key or an endpoint. */
  fromSource<Job extends keyof SharedJobs>(
    job: Job,
    input: Jobs[Job]["input"],
  ): Promise<Jobs[Job]["output"]> {
    const { keySubject, endpoint }: { keySubject?: string; endpoint?: string } = input ?? {};
    return this.#prometheus && !keySubject && !endpoint
      ? this.#prometheus.run(job, input)
      : this.fromLog(job, input);
  }

  async health(query: RangeQuery): Promise<Health> {
    const [health, { alerts, notices }] = await Promise.all([this.fromLog("health", query), this.#traffic()]);
    return { ...health, source: this.#source, notices, alerts: [...alerts, ...health.alerts] };
  }

  /** An outage is itself something that needs attention, so it is part of the answer. */
  async attention(): Promise<Attention> {
    const outages: string[] = [];
    const [{ alerts, notices, failingUpstreams }, gatewayAlerts] = await Promise.all([
      this.#traffic(),
      this.fromLog("gatewayAlerts", undefined).catch((error: unknown) => {
        outages.push(outageIn(error));
        return [];
      }),
    ]);
    return {
      source: this.#source,
      notices: [...new Set([...notices, ...outages])],
      alerts: [...alerts, ...gatewayAlerts]
        .filter(({ state }) => state === "firing")
        .sort((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity)),
      failingUpstreams,
    };
  }

  /** Resolves once the first page has been read, so that a failure to begin is an error and not an empty file. */
  async csv({ limit, ...filter }: RequestFilter & { limit: number }): Promise<AsyncIterable<string>> {
    const to = filter.to ?? (filter.minutes ? Date.now() : undefined);
    const query = (left: number): Jobs["csv"]["input"] => ({
      ...filter,
      to,
      limit: Math.min(left, CSV_PAGE),
    });
    const first = await this.fromLog("csv", query(limit));
    const thread = this.#builtIn;
    return (async function* () {
      yield CSV_HEADER + first.lines;
      for (let page = first, left = limit - first.count; page.next !== null && left > 0; left -= page.count) {
        page = await thread.run("csv", { ...query(left), before: page.next });
        yield page.lines;
      }
    })();
  }

  async stop(): Promise<void> {
    await this.#tail.stop();
    await Promise.all([this.#builtIn.stop(), this.#prometheus?.stop()]);
  }

  #traffic(): Promise<TrafficState> {
    return this.fromSource("traffic", undefined).catch((error: unknown) => unknownTraffic(outageIn(error)));
  }
}
