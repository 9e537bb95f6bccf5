import type { Jobs, ToWorker } from "../jobs.ts";
import { timeRange } from "../time-range.ts";
import { apiActivity, apiBreakdown } from "../views/apis.ts";
import { csvLine } from "../views/csv.ts";
import { mcpActivity, mcpCallers } from "../views/mcp.ts";
import { trafficState } from "../views/traffic-alerts.ts";
import { gatewayAlerts, gatewayHealth } from "../views/vitals.ts";
import { needsRebuild, removeDatabase, type Database } from "./database.ts";
import { AnalyticsFile } from "./file.ts";
import type { Batch } from "./ingest.ts";
import { findRequest } from "./request-log/search.ts";
import type { Retention } from "./retention.ts";
import type { BuiltInSource } from "./source.ts";

type Query = Exclude<keyof Jobs, "cursors" | "ingest" | "close">;

interface Reading {
  source: BuiltInSource;
  database: Database;
  now: number;
}

const QUERIES: {
  [Job in Query]: (
    input: Jobs[Job]["input"],
    reading: Reading,
  ) => Jobs[Job]["output"] | Promise<Jobs[Job]["output"]>;
} = {
  mcp: (query, { source, now }) => mcpActivity(source, query, timeRange(query, now)),
  callers: (query, { source, now }) => mcpCallers(source, query, timeRange(query, now)),
  apis: (query, { source, now }) => apiActivity(source, query, timeRange(query, now)),
  breakdown: (query, { source, now }) => apiBreakdown(source, query, timeRange(query, now)),
  traffic: (_input, { source, now }) => trafficState(source, now),
  health: (query, { database, now }) => gatewayHealth(database, timeRange(query, now)),
  gatewayAlerts: (_input, { database, now }) => gatewayAlerts(database, now),
  requests: (query, { source, now }) => source.requests(query, now),
  request: (id, { database }) => findRequest(database, id),
  csv(query, { source, now }) {
    const { requests, next } = source.requests(query, now);
    return { lines: requests.map(csvLine).join(""), count: requests.length, next };
  },
};

function answer<Job extends Query>(
  file: AnalyticsFile,
  { job, input, isBehind }: ToWorker<Job>,
  now: number,
): unknown {
  return file.read(isBehind, (source) => QUERIES[job](input, { source, database: file.database, now }));
}

/** Runs jobs on the analytics file, which it opens at the first one and starts afresh if it is damaged. */
export function builtInRunner(
  path: string,
  retention: Retention,
  warn: (message: string) => void,
): (message: ToWorker) => Promise<unknown> {
  let file: AnalyticsFile | undefined;

  function close(): void {
    file?.database.close();
    file = undefined;
  }

  function run(message: ToWorker): unknown {
    const { job, input } = message;
    if (job === "close") return close();
    const now = Date.now();
    file ??= new AnalyticsFile(path, retention, warn);
    file.expire(now);
    if (job === "ingest") return file.ingest(input as Batch, now);
    if (job === "cursors")
      return { traffic: file.database.mark("traffic"), vitals: file.database.mark("vitals") };
    return answer(file, message as ToWorker<Query>, now);
  }

  return async (message) => {
    try {
      return await run(message);
    } catch (error) {
      if (!needsRebuild(error)) throw error;
      warn(`${path} cannot be read (${(error as Error).message}), and is rebuilt from the traffic log`);
      close();
      removeDatabase(path);
      // The new file is still empty, and must not be shown as if there had been no traffic.
      if (message.job in QUERIES) throw new Error("they are being rebuilt", { cause: error });
      return run(message);
    }
  };
}
