import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { encodeTraffic, encodeVitals, type TrafficRecord, type Vitals } from "@postern/schema";
import { onTestFinished } from "vitest";
import type { ActivityQuery } from "../../contract/activity.ts";
import type { ApiActivityQuery } from "../../contract/api-activity.ts";
import type { RequestQuery } from "../../contract/requests.ts";
import { AnalyticsFile } from "../built-in/file.ts";
import type { LogName } from "../built-in/ingest.ts";
import type { Retention } from "../built-in/retention.ts";
import type { BuiltInSource } from "../built-in/source.ts";
import { timeRange, type TimeRange } from "../time-range.ts";
import { apiActivity, apiBreakdown } from "../views/apis.ts";
import { mcpActivity, mcpCallers } from "../views/mcp.ts";

export const NOW = Date.UTC(2026, 3, 15, 12, 34, 56);

export const CALL: TrafficRecord = {
  time: NOW - 1,
  apiId: "a",
  kind: "mcp",
  method: "POST",
  path: "/a/mcp",
  status: 200,
  outcome: "ok",
  flag: "",
  totalMs: 10,
  upstreamMs: 8,
  keySubject: "k",
  keyAlias: "agent",
  clientIp: "10.0.0.1",
  mcpMethod: "tools/call",
  primitiveType: "tool",
  primitiveName: "t",
  mcpErrorCode: 0,
  tags: [],
  endpoint: "",
  traceId: "",
  reason: "",
  upstream: "",
  upstreamStatus: 0,
  oauthClientId: "",
  userAgent: "",
};

const READING: Vitals = {
  time: NOW,
  node: "host:8080",
  worker: 0,
  pid: 1,
  memoryBytes: 100,
  heapUsedBytes: 10,
  heapLimitBytes: 100,
  eventLoopDelayMs: 1,
  openStreams: 0,
  apisLoaded: 10,
  policiesLoaded: 1,
  dropped: 0,
  droppedSince: 0,
};

export function scratchPath(): string {
  const folder = mkdtempSync(join(tmpdir(), "postern-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return join(folder, "analytics.db");
}

/** An analytics file, with short ways to fill it and to ask it. */
export function openFile({
  path = scratchPath(),
  now = NOW,
  ...retention
}: Partial<Retention> & { path?: string; now?: number } = {}) {
  const warnings: string[] = [];
  const file = new AnalyticsFile(path, { days: 90, maxBytes: 2 ** 30, ...retention }, (text) =>
    warnings.push(text),
  );
  onTestFinished(() => file.database.close());
  const feed = (log: LogName, values: string[]): number => {
    const after = file.database.mark(log);
    const entries = values.map((value, index) => ({ position: after + index + 1, value }));
    return file.ingest({ log, after, entries, isCutOff: false }, now);
  };
  const asking =
    <Query extends ActivityQuery | ApiActivityQuery, Answer>(
      view: (source: BuiltInSource, query: Query, range: TimeRange) => Answer,
    ) =>
    (given: Partial<Query> = {}): Answer => {
      const query = { minutes: 60, ...given } as Query;
      return file.read(false, (source) => view(source, query, timeRange(query, now)));
    };
  return {
    file,
    warnings,
    feed,
    add: (records: Partial<TrafficRecord>[]) =>
      feed("traffic", [encodeTraffic(records.map((record) => ({ ...CALL, ...record })))]),
    report: (readings: Partial<Vitals>[]) =>
      feed(
        "vitals",
        readings.map((reading) => encodeVitals({ ...READING, ...reading })),
      ),
    mcp: asking(mcpActivity),
    callers: asking(mcpCallers),
    apis: asking(apiActivity),
    breakdown: asking(apiBreakdown),
    requests: (query: Partial<RequestQuery> = {}) =>
      file.read(false, (source) => source.requests({ limit: 50, ...query }, now)),
  };
}
