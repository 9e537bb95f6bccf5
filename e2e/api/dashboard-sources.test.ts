import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { startDashboard, succeeded, type Dashboard } from "../servers/dashboard.ts";
import { startUpstream, type TestServer } from "../servers/http.ts";
import { generate } from "../servers/pki.ts";
import { freePort } from "../servers/ports.ts";
import { send, startPostern } from "../servers/postern.ts";
import { scratchFolder } from "../servers/process.ts";
import { startPrometheus, type Prometheus } from "../servers/prometheus.ts";
import { startScriptedMcp } from "../servers/scripted-mcp.ts";
import { startSecureUpstream, type SecureUpstream } from "../servers/secure-upstream.ts";
import { addApi, addKey, addMcp, endpoints, ON } from "./support/definitions.ts";
import { forTest } from "./support/lifecycle.ts";

const POLL = { timeout: 30_000, interval: 100 };
const TOKEN = "token-for-prometheus";
const FORMULA = '=HYPERLINK("a","b")';

/** One round of traffic to `shop`: the path, whose key is sent, and how often. */
const ROUND = [
  ["/pets/1", "app", 10],
  ["/pets/slow", "app", 2],
  ["/pets/missing", "app", 1],
  ["/broken", "app", 3],
  ["/pets/1", "nobody", 2],
  ["/pets/1", "wrong", 1],
  ["/pets/1", "spent", 1],
] as const;
const TOOLS = ["search", "search", "search", "slow", "failing", "broken", "blocked"];

let upstream: TestServer;
let mcpServer: TestServer;
let prometheus: Prometheus;
let front: SecureUpstream;
/** The gateway, with a dashboard on the built-in source; and a second dashboard on Prometheus. */
let builtIn: Dashboard;
let remote: Dashboard;
const keys: Record<string, Record<string, string>> = { nobody: {}, wrong: { authorization: "no-such-key" } };

const get = async ({ api }: Dashboard, path: string) => succeeded(await api("GET", `/postern/${path}`));
const sum = (figures: number[]) => figures.reduce((total, figure) => total + figure, 0);
// A connection for each request, so that both workers get some.
const call = (path: string, headers = {}, init = {}) =>
  send(builtIn.url + path, { ...init, headers: { connection: "close", ...headers } });

async function sendRound(total: number) {
  for (const [path, key, times] of ROUND)
    await Promise.all(Array.from({ length: times }, () => call(`/shop${path}`, keys[key])));
  await call("/gone/");
  const headers = {
    ...keys.agent,
    "content-type": "application/json",
    accept: "application/json, text/event-stream",
  };
  for (const name of TOOLS) {
    const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params: { name } });
    await call("/tools/mcp", headers, { method: "POST", body });
  }
  const counted = async () => [
    ...(await prometheus.query("sum(tyk_api_requests_total)")),
    (await get(builtIn, "activity/apis")).totals.requests,
  ];
  await vi.waitFor(async () => expect(await counted()).toEqual([total, total]), POLL);
}

/** Prometheus as it is often run: behind TLS of a private authority, and a bearer token. */
async function startFront() {
  const authority = await generate("Private CA", { ca: true });
  const { cert, key } = await authority.issue("prometheus", { hosts: ["127.0.0.1"] });
  front = await startSecureUpstream({ cert, key }, async (request, response) => {
    if (request.headers.authorization !== `Bearer ${TOKEN}`) return response.writeHead(401).end();
    const answer = await send(prometheus.url + request.url, {
      method: "POST",
      body: new URLSearchParams(await text(request)),
    });
    return response.writeHead(answer.status).end(answer.text);
  });
  const file = join(scratchFolder(), "ca.pem");
  writeFileSync(file, authority.cert);
  return {
    POSTERN_PROMETHEUS_URL: front.url,
    POSTERN_PROMETHEUS_TOKEN: TOKEN,
    POSTERN_PROMETHEUS_CA_FILE: file,
  };
}

const besideGateway = async (env: object) => ({
  env: { ...builtIn.env, POSTERN_PORT: String(await freePort()), POSTERN_GATEWAY_URL: builtIn.url, ...env },
});

/** The bounds of the second round, in which every series has grown by just one round. */
const second = { from: 0, to: 0 };

beforeAll(async () => {
  upstream = await startUpstream(async ({ url }, response) => {
    if (url.endsWith("slow")) await sleep(120);
    response.writeHead(url.endsWith("broken") ? 500 : url.endsWith("missing") ? 404 : 200).end();
  });
  mcpServer = await startScriptedMcp({
    async "tools/call"({ name }) {
      if (name === "broken") throw new Error("no");
      if (name === "slow") await sleep(120);
      return { content: [], isError: name === "failing" };
    },
  });
  builtIn = await startDashboard({ env: { POSTERN_WORKERS: "2" } });
  prometheus = await startPrometheus([new URL(builtIn.metricsUrl).host]);
  remote = await startDashboard(await besideGateway(await startFront()), "dashboard");

  const shop = await addApi(
    builtIn,
    upstream.url,
    { id: "shop", keyed: true },
    endpoints({ "GET /pets/{id}": {} }),
  );
  await addApi(builtIn, `http://127.0.0.1:${await freePort()}`, { id: "gone" });
  const middleware = { mcpTools: { blocked: { block: ON } } };
  const tools = await addMcp(builtIn, `${mcpServer.url}/mcp`, {
    id: "tools",
    keyed: true,
    tyk: { middleware },
  });
  keys.app = (await addKey(builtIn, shop, { alias: "app" })).headers;
  keys.agent = (await addKey(builtIn, tools, { alias: "agent" })).headers;
  keys.spent = (
    await addKey(builtIn, shop, { alias: FORMULA, quota_max: 1, quota_renewal_rate: 3600 })
  ).headers;
  await call("/shop/pets/1", keys.spent);

  await sendRound(29);
  const counted = Date.now();
  // `rate` needs a sample of each series from before the requests that it counts.
  const lastScrape = async () => (await prometheus.query("timestamp(postern_open_streams)"))[0] ?? 0;
  await vi.waitUntil(async () => (await lastScrape()) > counted / 1000, POLL);
  second.from = Math.round((await vi.waitUntil(lastScrape, POLL)) * 1000) - 1;
  await sendRound(57);
  second.to = Date.now();
}, 120_000);

afterAll(async () => {
  await Promise.all([remote?.stop(), builtIn?.stop(), prometheus?.stop()]);
  await Promise.all([front?.close(), upstream?.close(), mcpServer?.close()]);
});

test("the playbook's request, error and latency queries give the dashboard's figures", async () => {
  expect((await builtIn.control("GET", "/postern/cluster")).body.nodes[0].workers).toHaveLength(2);
  // The playbook's queries, with their window narrowed to the second round. `rate` stretches every series alike.
  const window = `[${second.to - second.from}ms]`;
  const ask = (query: string) => prometheus.series(query.replaceAll("[5m]", window), second.to);
  const values = async (query: string) => (await ask(query)).map(({ value }) => value);
  const shop = 'tyk_api_id="shop"';
  const { totals, byFlag } = await get(builtIn, "activity/apis?apiId=shop");
  expect(totals).toMatchObject({ requests: 41, clientErrors: 10, serverErrors: 6 });
  expect(byFlag).toEqual([
    { flag: "URS", requests: 6 },
    { flag: "AMF", requests: 4 },
    { flag: "AKI", requests: 2 },
    { flag: "QEX", requests: 2 },
  ]);

  const rate = sum(await values(`rate(tyk_api_requests_total{${shop}}[5m])`));
  const seconds = (second.to - second.from) / 1000;
  expect(rate * seconds).toBeGreaterThan(19.99);
  const perRound = (figure: number) => Math.round((figure / rate) * 20);
  const failing = `rate(tyk_api_requests_total{http_response_status_code!~"2..", ${shop}}[5m])`;
  // As the playbook writes it, each failing series is divided by itself.
  expect(await values(`(${failing} / rate(tyk_api_requests_total{${shop}}[5m])) * 100`)).toEqual([
    100, 100, 100, 100,
  ]);
  expect(perRound(sum(await values(failing))) * 2).toBe(totals.clientErrors + totals.serverErrors);
  const flags = await ask(
    `sum by (tyk_response_flag) (rate(http_server_request_duration_seconds_count{${shop}}[5m]))`,
  );
  expect(
    Object.fromEntries(flags.map(({ labels, value }) => [labels.tyk_response_flag, perRound(value)])),
  ).toEqual({
    200: 12,
    404: 1,
    URS: 3,
    AMF: 2,
    AKI: 1,
    QEX: 1,
  });

  const good = `{${shop}, tyk_response_flag="200"}`;
  const [p95] = await values(
    `histogram_quantile(0.95, rate(http_server_request_duration_seconds_bucket${good}[5m]))`,
  );
  expect(p95).toBeGreaterThan(0.1);
  const [inGateway = 0, inUpstream = 0] = await Promise.all(
    ["gateway", "upstream"].map(async (part) => {
      const metric = `tyk_${part}_request_duration_seconds`;
      return sum(await values(`rate(${metric}_sum${good}[5m]) / rate(${metric}_count${good}[5m])`));
    }),
  );
  const logged = (await get(builtIn, `requests?apiId=shop&status=200&from=${second.from}`)).requests;
  const mean = (field: string) => sum(logged.map((request: Record<string, number>) => request[field])) / 12;
  expect([inGateway * 1000, inUpstream * 1000]).toEqual([
    expect.closeTo(mean("totalMs") - mean("upstreamMs"), 1),
    expect.closeTo(mean("upstreamMs"), 1),
  ]);
  for (const quantile of [50, 95, 99]) {
    const buckets = `sum by (le) (last_over_time(http_server_request_duration_seconds_bucket{${shop}}[1h]))`;
    const [figure = 0] = await values(`histogram_quantile(${quantile / 100}, ${buckets})`);
    expect(totals[`p${quantile}Ms`]).toBeCloseTo(figure * 1000, 2);
  }
});

/** The sources add times up with different rounding. */
const roughly = (name: string, value: number) =>
  name.endsWith("Ms") && value ? expect.closeTo(value, 1) : value;

/** Steps are summed, since Prometheus sees a request a scrape later. */
function figuresOf(answer: ReturnType<typeof JSON.parse>) {
  const {
    stepMs,
    totals: { perSecond: _rate, ...totals },
    series,
    proxySeries = [],
    byProxy,
    byPrimitive,
    byApi,
    byStatus,
    byFlag,
  } = answer;
  const inSeries = sum(series.map((step: Record<string, number>) => step.calls ?? step.requests));
  const lines = proxySeries.map((line: { calls: number[]; errors: number[] }) => [
    sum(line.calls),
    sum(line.errors),
  ]);
  return JSON.stringify({ stepMs, totals, inSeries, lines, byProxy, byPrimitive, byApi, byStatus, byFlag });
}

test("the two sources agree on the charts' figures, in every kind of range", async () => {
  const ranges = [
    "minutes=5",
    "minutes=360",
    "minutes=10080&timeZone=Asia/Kathmandu",
    "minutes=129600&timeZone=America/St_Johns",
    "minutes=129600&timeZone=Europe/Berlin&resolution=month",
    `from=${second.from - 600_000}&to=${second.to + 3_600_000}`,
  ];
  const views = [
    "mcp?",
    "mcp?primitiveType=tool&primitiveName=slow&",
    "apis?",
    "apis?apiId=shop&method=GET&",
  ];
  for (const path of views.flatMap((view) => ranges.map((range) => `activity/${view}${range}`))) {
    const [own, scraped] = await Promise.all([get(builtIn, path), get(remote, path)]);
    const near = JSON.parse(figuresOf(own), roughly);
    expect({ path, ...JSON.parse(figuresOf(scraped)) }).toEqual({ path, ...near });
    expect([own.isRunning, scraped.isRunning]).toEqual([true, true]);
    expect([own.source, scraped.source, scraped.notices, near.inSeries > 0]).toEqual([
      "built-in",
      "prometheus",
      [],
      true,
    ]);
  }
  const { totals, byPrimitive, proxySeries } = await get(remote, "activity/mcp");
  expect(totals).toMatchObject({ calls: 14, ok: 8, refused: 2, upstream_error: 2, tool_error: 2 });
  expect(byPrimitive).toContainEqual(expect.objectContaining({ name: "blocked", errorStatuses: { 403: 2 } }));
  expect(sum(proxySeries[0].errors)).toBe(6);
  const hostile = encodeURIComponent('"} or {__name__=~".+');
  expect((await get(remote, `activity/apis?apiId=${hostile}`)).totals.requests).toBe(0);
});

test("both sources find the same alerts and failing upstreams", async () => {
  // These ask for streams, and are no part of the proxy's error rate, which stays at 2 refusals in 14 messages.
  await Promise.all(Array.from({ length: 3 }, () => call("/tools/mcp")));
  const counted = async () =>
    Promise.all([builtIn, remote].map(async (each) => (await get(each, "activity/apis")).totals.requests));
  await expect.poll(counted, POLL).toEqual([60, 60]);
  for (const dashboard of [builtIn, remote]) {
    const { alerts, current } = await get(dashboard, "activity/health");
    const alert = (name: string) => alerts.find((each: { name: string }) => each.name === name);
    expect(alert("TykUpstreamErrors").instances).toMatchObject([{ apiId: "shop", value: 0.02 }]);
    expect(alert("TykHighErrorRate").instances).toContainEqual(
      expect.objectContaining({ apiId: "shop", value: 0.39 }),
    );
    expect(alert("TykHighErrorRate").instances).toContainEqual(
      expect.objectContaining({ apiId: "tools", value: 0.143 }),
    );
    expect([alert("TykRateLimitRejections").state, alert("PosternHeapNearLimit").state]).toEqual([
      "ok",
      "ok",
    ]);
    expect(current.memoryBytes).toBeGreaterThan(current.heapUsedBytes);
    expect((await get(dashboard, "activity/attention")).failingUpstreams).toEqual([
      { apiId: "shop", requests: 41, failures: 6, flag: "URS" },
      { apiId: "gone", requests: 2, failures: 2, flag: "UCF" },
    ]);
  }
});

test("endpoints, keys and single requests come from the traffic log, whichever source is in use", async () => {
  const { source, byEndpoint, byKey } = await get(remote, "activity/apis/breakdown?apiId=shop");
  expect([source, byEndpoint[0]]).toMatchObject([
    "built-in",
    { method: "GET", endpoint: "/pets/{id}", requests: 35 },
  ]);
  expect(byKey).toMatchObject([
    { keyAlias: "app", requests: 32 },
    { keySubject: "", requests: 6 },
    { keyAlias: FORMULA, requests: 3 },
  ]);
  const ofKey = `keySubject=${encodeURIComponent(byKey[0].keySubject)}`;
  expect(await get(remote, `activity/apis?${ofKey}`)).toMatchObject({
    source: "built-in",
    totals: { requests: 32 },
  });

  const first = await get(remote, `requests?${ofKey}&status=5xx&limit=4`);
  const rest = await get(remote, `requests?${ofKey}&status=5xx&before=${first.next}`);
  expect([first.requests.length, rest.requests.length, rest.next]).toEqual([4, 2, null]);
  expect(first.requests[0]).toMatchObject({ path: "/shop/broken", flag: "URS", upstreamStatus: 500 });
  expect(await get(remote, `requests/${first.requests[0].id}`)).toEqual(first.requests[0]);
  const refused = [
    "requests/999999",
    "requests/x",
    "requests?status=bad",
    "requests.csv?from=2&to=1",
    "activity/apis?timeZone=Nowhere",
  ];
  const answers = await Promise.all(refused.map((path) => remote.api("GET", `/postern/${path}`)));
  expect(answers.map(({ status, body }) => [status, body.Status])).toEqual(
    [404, 404, 400, 400, 400].map((status) => [status, "Error"]),
  );

  const csv = await remote.api("GET", "/postern/requests.csv?flag=QEX&minutes=60");
  expect([csv.headers.get("content-type"), csv.headers.get("content-disposition")]).toEqual([
    "text/csv; charset=utf-8",
    expect.stringContaining("attachment"),
  ]);
  const defused = expect.stringContaining(`,"'=HYPERLINK(""a"",""b"")",`);
  expect(csv.text.split("\r\n")).toEqual([expect.stringMatching(/^id,time,apiId,/), defused, defused, ""]);
  expect((await send(`${remote.dashboardUrl}/api/postern/requests.csv`)).status).toBe(401);

  await call("/shop/pets/new", keys.app);
  await expect
    .poll(async () => (await get(remote, `requests?after=${first.newest}`)).requests, POLL)
    .toMatchObject([{ path: "/shop/pets/new" }]);
});

test("a Prometheus that is not trusted is an outage, and a setting without effect stops the start", async () => {
  const settings = { POSTERN_PROMETHEUS_URL: front.url, POSTERN_PROMETHEUS_TOKEN: TOKEN };
  const doubting = await forTest(startDashboard(await besideGateway(settings), "dashboard"));
  const { status, text: answer } = await doubting.api("GET", "/postern/activity/apis");
  expect([status, answer]).toEqual([503, expect.stringContaining("POSTERN_PROMETHEUS_CA_FILE")]);
  expect(answer + doubting.output()).not.toContain(TOKEN);
  await expect(
    startPostern("dashboard", await besideGateway({ POSTERN_PROMETHEUS_TOKEN: TOKEN })),
  ).rejects.toThrow("POSTERN_PROMETHEUS_TOKEN needs POSTERN_PROMETHEUS_URL");
});

test("a gateway that is not scraped is a gap, and a Prometheus that is down an outage: neither is zero traffic", async () => {
  await builtIn.stop();
  await expect
    .poll(async () => (await get(remote, "activity/apis?minutes=5")).gaps.at(-1)?.reason, POLL)
    .toBe("not-scraped");
  for (const minutes of [5, 10_080]) {
    const { notices, totals, gaps } = await get(remote, `activity/apis?minutes=${minutes}`);
    expect(notices).toEqual([expect.stringContaining(`cannot scrape ${new URL(builtIn.metricsUrl).host}`)]);
    expect([totals.requests >= 57, gaps.at(-1).reason]).toEqual([true, "not-scraped"]);
  }
  const stateOf = async (name: string) =>
    (await get(remote, "activity/health")).alerts.find((alert: { name: string }) => alert.name === name)
      .state;
  expect(await stateOf("TykRateLimitRejections")).toBe("unknown");

  await front.close();
  expect((await remote.api("GET", "/postern/activity/apis")).status).toBe(503);
  expect(await stateOf("TykUpstreamErrors")).toBe("unknown");
  expect(await get(remote, "activity/attention")).toMatchObject({
    source: "prometheus",
    notices: [expect.stringContaining("is not available")],
  });
  expect((await get(remote, "activity/apis/breakdown")).byKey).toHaveLength(4);
});
