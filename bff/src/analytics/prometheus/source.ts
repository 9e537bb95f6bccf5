import { OUTCOMES } from "@postern/schema";
import { hasStatus } from "../../http/errors.ts";
import {
  isTimed,
  operationOf,
  OTHER,
  type Coverage,
  type Labels,
  type Selection,
  type Source,
  type Visitor,
} from "../sources.ts";
import type { Tally } from "../tally.ts";
import { stepAt, type TimeRange } from "../time-range.ts";
import type { PrometheusClient, Series } from "./client.ts";
import type { Growth } from "./history.ts";
import { HEARTBEAT, HistoryReader, TIMEOUT_MS, type Metrics } from "./reader.ts";
import { gapsBetween, readScraping, targetsOf, type Scraping } from "./scraping.ts";

const MESSAGES = "postern_mcp_request_duration_seconds";
const REQUESTS = "http_server_request_duration_seconds";
const UPSTREAM = "tyk_upstream_request_duration_seconds";

/** The gateways that have served requests and export no histogram of them that can be read. */
export const UNMEASURED = `tyk_http_requests_total > 0 and on(job, instance) ${HEARTBEAT}
  unless on(job, instance) ${REQUESTS}_count{tyk_api_id!="", http_response_status_code!=""}`;
const PROXIES = `group by (api_id) (${MESSAGES}_count)`;

const NO_LABELS = {
  method: "",
  type: "",
  name: "",
  operation: "",
  keySubject: "",
  status: 0,
  flag: "",
  outcome: "",
  isTimed: true,
} as const;

function metricsOf({ of, apiId, method, type, name }: Selection): Metrics {
  if (of === "messages")
    return { histogram: MESSAGES, choices: [{ api_id: apiId, primitive_type: type, primitive_name: name }] };
  const overflow = apiId || method ? [] : [{ otel_metric_overflow: "true" }];
  const named = { tyk_api_id: apiId || true, http_request_method: method } as const;
  return { histogram: REQUESTS, companion: UPSTREAM, choices: [named, ...overflow] };
}

function labelsOf({ histogram, labels }: Growth, proxies: readonly Series[]): Labels {
  if (histogram === MESSAGES) {
    const {
      api_id: apiId = "",
      primitive_type: type = "",
      primitive_name: name = "",
      mcp_method = "",
    } = labels;
    const outcome = OUTCOMES.find((known) => known === labels.outcome) ?? "ok";
    const own = { apiId, method: "POST", type, name, status: Number(labels.status ?? 0), outcome };
    return { ...NO_LABELS, ...own, operation: operationOf(own), isTimed: isTimed(outcome, mcp_method) };
  }
  const {
    tyk_api_id: apiId = OTHER,
    http_response_status_code: status = 0,
    tyk_response_flag: flag = "",
  } = labels;
  const isToProxy = proxies.some((proxy) => proxy.labels.api_id === apiId);
  const method = (isToProxy && labels.http_request_method) || "";
  // A request without a flag has its status in that place.
  return histogram === UPSTREAM
    ? { ...NO_LABELS, apiId }
    : { ...NO_LABELS, apiId, method, status: Number(status), flag: /^\d+$/.test(flag) ? "" : flag };
}

function tallyOf({ histogram, count, seconds, buckets }: Growth): Tally {
  return histogram === UPSTREAM
    ? { count: 0, totalMs: 0, upstreamMs: seconds * 1000, buckets: [] }
    : { count, totalMs: seconds * 1000, upstreamMs: 0, buckets };
}

/** Prometheus as it is at one moment. It knows nothing of keys or endpoints, and is never asked about them. */
export class PrometheusSource implements Source {
  readonly name = "prometheus";
  readonly scraping: Scraping;
  readonly #client: PrometheusClient;

  static async open(client: PrometheusClient, now: number): Promise<PrometheusSource> {
    return new PrometheusSource(client, await readScraping(client, now));
  }

  private constructor(client: PrometheusClient, scraping: Scraping) {
    this.#client = client;
    this.scraping = scraping;
  }

  async read(selection: Selection, range: TimeRange, visitor: Visitor): Promise<Coverage> {
    const reader = new HistoryReader(this.#client, metricsOf(selection), range.now);
    const [proxies, unmeasured] = await Promise.all([
      selection.of === "requests" ? this.#client.at(PROXIES, range.now, AbortSignal.timeout(TIMEOUT_MS)) : [],
      selection.of === "requests" && targetsOf(this.#client, UNMEASURED, range.now),
      reader.readCounts(range),
    ]);
    const { history } = reader;
    if (!history.scraped.some(({ to }) => to > range.from))
      throw this.#client.outage(
        "has no samples of a gateway in this range: check that it scrapes the metrics port",
      );
    const gaps = gapsBetween(history.scraped, range, this.scraping);
    const notices = [...this.scraping.notices];
    if (unmeasured) {
      const message = `${unmeasured} exports no ${REQUESTS} with its default labels: add it to opentelemetry.metrics.api_metrics, or leave that setting out.`;
      gaps.push({ from: range.from, to: Math.min(range.to, range.now), reason: "not-scraped", message });
      notices.push(message);
    }
    await reader.readBuckets().catch((error: unknown) => {
      if (!hasStatus(error, 503)) throw error;
      notices.push(`Percentiles are missing. ${error.message}`);
    });

    const described = new Map<Growth["labels"], Labels>();
    let hasOverflown = false;
    for (const growth of history.growth()) {
      // A reading at the very end of a step belongs to that step.
      const index = stepAt(range, growth.time - 1);
      if (index < 0 || (growth.labels.otel_metric_overflow && !growth.isOfGateway)) continue;
      const labels = described.get(growth.labels) ?? labelsOf(growth, proxies);
      described.set(growth.labels, labels);
      hasOverflown ||= labels.apiId === OTHER;
      const tally = tallyOf(growth);
      visitor.inStep?.(index, labels, tally);
      visitor.inRange?.(labels, tally);
    }
    if (hasOverflown)
      notices.push(`Requests beyond a gateway's cardinality_limit count as ${OTHER}, with no status.`);
    return { gaps, notices };
  }
}
