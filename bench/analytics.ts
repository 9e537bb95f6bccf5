import { rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { send, startPostern, type Answer, type Instance } from "@postern/e2e/servers/postern";
import { encodeTraffic, TRAFFIC_LOG, type TrafficRecord } from "@postern/schema";
import { openStore } from "@postern/store";
import {
  apiId,
  DAY_MS,
  DAYS,
  endpoint,
  KEY_COUNT,
  keySubject,
  LAST_DAY_SHARE,
  NEEDLE,
  SHAPE,
  toolName,
  traffic,
} from "./analytics-traffic.ts";
import { figure, median, millisecondsFor, printTable } from "./report.ts";
import { ADMIN, must } from "./setup.ts";

const TOTAL = Number(process.env.BENCH_REQUESTS ?? 10_000_000);
const TARGET_MS = 300;
const REPEATS = 5;
const EXPORTED = Math.min(TOTAL, 100_000);
/** As a gateway writes them. */
const ENTRY_SIZE = 500;
const LOG_BYTES = 64 * 1024 * 1024;
/** The benchmark waits for the dashboard before the log could drop anything. */
const MAX_LEAD = 100_000;

/** Its days begin at a quarter past an hour of UTC, which takes the most roll-ups to add up. */
const ZONE = "timeZone=Asia/Kathmandu";
const RANGES = { "1 hour": 60, "1 day": 1440, "7 days": 10_080, "30 days": 43_200, "90 days": DAYS * 1440 };

const CHARTS: [name: string, path: string][] = [
  ["Activity by MCP", "mcp?"],
  ["… of the busiest proxy", `mcp?apiId=${apiId(0)}&`],
  ["… of the busiest tool", `mcp?primitiveType=tool&primitiveName=${toolName(0)}&`],
  ["… of the busiest key", `mcp?keySubject=${keySubject(0)}&`],
  ["Which agent called which tool", "mcp/callers?"],
  ["Activity by API", "apis?"],
  [
    "… of the busiest endpoint",
    `apis?apiId=${apiId(1)}&method=GET&endpoint=${encodeURIComponent(endpoint(0))}&`,
  ],
  ["… of the busiest key", `apis?keySubject=${keySubject(0)}&`],
  ["… of a rare key", `apis?keySubject=${keySubject(KEY_COUNT - 1)}&`],
  ["By endpoint and by key", "apis/breakdown?"],
  ["Gateway health", "health?"],
];

type Body = Answer["body"];
const finds =
  (count: number) =>
  (body: Body): boolean =>
    body.requests.length === count;
const findsAllOf =
  (count: number) =>
  (body: Body): boolean =>
    finds(count)(body) && body.next === null;

function otherQueries(end: number): [name: string, path: string, isRight: (body: Body) => boolean][] {
  const old = `from=${end - 61 * DAY_MS}&to=${end - 60 * DAY_MS}`;
  const quarter = `minutes=${DAYS * 1440}&${ZONE}`;
  return [
    ["What needs attention", "activity/attention", (body) => body.notices.length === 0],
    [
      "Activity by MCP, 30 days by the hour",
      `activity/mcp?minutes=43200&resolution=hour&${ZONE}`,
      (body) => body.series.length > 719,
    ],
    [
      "Activity by API, 30 days by the hour",
      `activity/apis?minutes=43200&resolution=hour&${ZONE}`,
      (body) => body.series.length > 719,
    ],
    [
      "Activity by API, 90 days by the month",
      `activity/apis?${quarter}&resolution=month`,
      (body) => body.totals.requests === TOTAL,
    ],
    ["Request log: first page", "requests", finds(50)],
    ["… errors of one API, 60 days ago", `requests?${old}&apiId=${apiId(1)}&status=4xx,5xx`, finds(50)],
    [
      "… a rare key's failures",
      `requests?keySubject=${keySubject(KEY_COUNT - 1)}&status=5xx`,
      (body) => body.requests.length > 0,
    ],
    ["… a flag that only the oldest request has", `requests?flag=${NEEDLE.flag}`, findsAllOf(1)],
    ["… its address", `requests?clientIp=${NEEDLE.clientIp}`, findsAllOf(1)],
    ["… its trace id", `requests?traceId=${NEEDLE.traceId}`, findsAllOf(1)],
    ["… text in its path", `requests?search=${NEEDLE.path.slice(1)}`, findsAllOf(1)],
    [
      "… three common filters that never meet",
      `requests?status=2xx&apiId=${apiId(0)}&method=GET`,
      findsAllOf(0),
    ],
    ["… one request", "requests/1234", (body) => body.id === 1234],
  ];
}

const get = ({ dashboardUrl }: Instance, path: string): Promise<Answer> =>
  must(
    send(`${dashboardUrl}/api/postern/${path}`, { headers: { authorization: ADMIN.POSTERN_ADMIN_TOKEN } }),
  );
const ask = async (postern: Instance, path: string): Promise<Body> => (await get(postern, path)).body;

async function exportCsv(postern: Instance): Promise<void> {
  const lines = (await get(postern, "requests.csv")).text.split("\r\n").slice(1, -1);
  if (lines.length !== EXPORTED || new Set(lines).size !== EXPORTED)
    throw new Error(`The export has ${lines.length} lines, and not ${EXPORTED} different ones`);
}

/** Writes to the store's traffic log as gateways do, and the dashboard takes it in as it always does. */
async function record(postern: Instance, directory: string, end: number): Promise<void> {
  const store = await openStore({ kind: "sqlite", directory });
  let [written, counted] = [0, 0];
  const waitUntilWithin = async (lead: number): Promise<void> => {
    while (written - counted > lead) {
      counted = (await ask(postern, "requests?limit=1")).newest;
      await sleep(20);
    }
  };
  let entry: TrafficRecord[] = [];
  for (const request of traffic(TOTAL, end)) {
    entry.push(request);
    if (++written % ENTRY_SIZE > 0 && written < TOTAL) continue;
    await store.logs.append(TRAFFIC_LOG, encodeTraffic(entry), LOG_BYTES);
    entry = [];
    await waitUntilWithin(MAX_LEAD);
  }
  await waitUntilWithin(0);
  await store.close();
}

/** Every query that the dashboard's screens make, over HTTP. Nothing is cached between them. */
export async function analytics(): Promise<void> {
  // Large enough for the request log to keep every request.
  const postern = await startPostern("start", { env: { ...ADMIN, POSTERN_ANALYTICS_MAX_MB: "4096" } });
  const directory = postern.env.POSTERN_DATA_DIR ?? "";
  const slowest = { median: 0, single: 0 };
  async function time(path: string, isRight: (body: Body) => boolean): Promise<string> {
    const times: number[] = [];
    for (let repeat = 0; repeat < REPEATS; repeat++) {
      let body: Body;
      times.push(await millisecondsFor(async () => (body = await ask(postern, path))));
      if (!isRight(body))
        throw new Error(`${path} gave a wrong answer: ${JSON.stringify(body).slice(0, 500)}`);
    }
    slowest.median = Math.max(slowest.median, median(times));
    slowest.single = Math.max(slowest.single, ...times);
    return figure(median(times));
  }

  try {
    const end = Date.now();
    const ingestMs = await millisecondsFor(() => record(postern, directory, end));
    const isWhole = (body: Body): boolean =>
      body.gaps.every(({ reason }: { reason: string }) => reason === "no-history");
    const charts = [["Query", ...Object.keys(RANGES)]];
    for (const [name, path] of CHARTS) {
      const row = [name];
      for (const minutes of Object.values(RANGES))
        row.push(await time(`activity/${path}minutes=${minutes}&${ZONE}`, isWhole));
      charts.push(row);
    }
    const others = [["Query", "ms"]];
    for (const [name, path, isRight] of otherQueries(end)) others.push([name, await time(path, isRight)]);

    const exportMs = await millisecondsFor(() => exportCsv(postern));

    const spread = `${SHAPE}; ${DAYS} days, ${LAST_DAY_SHARE * 100}% in the last`;
    printTable(`Charts of ${figure(TOTAL)} requests (${spread}): medians of ${REPEATS}, in ms`, charts);
    printTable("The other queries", others);
    const mebibytes = statSync(join(directory, "analytics.db")).size / 2 ** 20;
    console.log(
      `\nRecorded at ${figure(TOTAL / (ingestMs / 1000))} requests a second, into ${figure(mebibytes)} MiB.`,
    );
    console.log(`A CSV export of ${figure(EXPORTED)} requests takes ${figure(exportMs)} ms.`);
    console.log(
      `The slowest median is ${figure(slowest.median)} ms, and the slowest single answer ${figure(slowest.single)} ms.`,
    );
    if (slowest.median >= TARGET_MS) throw new Error(`A query misses the target of ${TARGET_MS} ms`);
  } finally {
    await postern.stop();
    rmSync(directory, { recursive: true, force: true });
  }
}
