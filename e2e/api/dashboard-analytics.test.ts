import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { TYK } from "@postern/schema";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import {
  issueKey,
  proxyDefinition,
  startDashboard,
  succeeded,
  type Dashboard,
} from "../servers/dashboard.ts";
import { startUpstream, type TestServer } from "../servers/http.ts";
import { freePort } from "../servers/ports.ts";
import { send, startPostern, type Launch } from "../servers/postern.ts";
import { startPrometheus } from "../servers/prometheus.ts";
import { startScriptedMcp } from "../servers/scripted-mcp.ts";
import { forTest } from "./support/lifecycle.ts";

const ODD_NAME = 'a"b\\c} or {x="é\'; --';
const POLL = { timeout: 30_000, interval: 100 };

let upstream: TestServer;
beforeAll(async () => {
  upstream = await startScriptedMcp({
    "tools/list": () => ({ tools: [] }),
    "prompts/get": () => ({ messages: [] }),
    "tools/call": ({ name = "" }) =>
      /^(broken|made-up)/.test(name)
        ? Promise.reject(new Error("no"))
        : { content: [], isError: name === "failing" },
  });
});
afterAll(() => upstream.close());

const started = (options?: Launch, command?: string): Promise<Dashboard> =>
  forTest(startDashboard(options, command));
const activity = async ({ api }: Dashboard, query = "") =>
  succeeded(await api("GET", `/postern/activity/mcp?${query}`));
const callsSeen = (postern: Dashboard) =>
  expect.poll(async () => (await activity(postern)).totals.calls, POLL);

/** Adds a proxy with a key, and returns what sends a message through it. */
async function addProxy(postern: Dashboard, id: string, middleware = {}) {
  const definition = proxyDefinition(id, `${upstream.url}/mcp`);
  definition[TYK].middleware = { mcpTools: { blocked: { block: { enabled: true } } }, ...middleware };
  succeeded(await postern.api("POST", "/mcps", definition));
  const { token } = await issueKey(postern.api, id, `${id}-agent`);
  const headers = {
    authorization: token,
    "content-type": "application/json",
    accept: "application/json, text/event-stream",
  };
  return (name?: string, method = "tools/call", verb = "POST") =>
    send(`${postern.url}/${id}/mcp`, {
      method: verb,
      headers,
      body: verb === "POST" ? JSON.stringify({ jsonrpc: "2.0", id: 1, method, params: { name } }) : undefined,
    });
}

test("counts MCP messages by outcome, proxy, primitive and key", async () => {
  const postern = await started();
  const one = await addProxy(postern, "one");
  const two = await addProxy(postern, "two");
  succeeded(
    await postern.api("POST", "/apis/oas", { ...proxyDefinition("rest", `${upstream.url}/x`), paths: {} }),
  );
  await send(`${postern.url}/rest/`, { method: "POST" });
  await one(undefined, undefined, "GET");
  await one(undefined, "tools/list");
  for (const name of ["fine", "fine", "fine", "failing", "broken", "blocked"]) await one(name);
  await two("fine", "prompts/get");
  await two(ODD_NAME);
  await callsSeen(postern).toBe(9);

  for (const minutes of [5, 60, 1440, 43_200]) {
    const { totals, series, stepMs, source } = await activity(postern, `minutes=${minutes}`);
    expect({ source, ...totals }).toEqual({
      source: "built-in",
      calls: 9,
      ok: 6,
      refused: 1,
      upstream_error: 1,
      tool_error: 1,
      aborted: 0,
      meanMs: expect.any(Number),
      p50Ms: expect.any(Number),
      p95Ms: expect.any(Number),
      p99Ms: expect.any(Number),
    });
    expect(series).toHaveLength((minutes * 60_000) / stepMs + 1);
    expect(series.reduce((sum: number, { calls }: { calls: number }) => sum + calls, 0)).toBe(9);
  }
  const { byProxy, byPrimitive } = await activity(postern);
  expect(byProxy).toMatchObject([
    { apiId: "one", calls: 7 },
    { apiId: "two", calls: 2 },
  ]);
  expect(byPrimitive[0]).toMatchObject({ apiId: "one", type: "tool", name: "fine", calls: 3 });
  expect(byPrimitive).toContainEqual(expect.objectContaining({ name: "blocked", refused: 1, meanMs: null }));
  expect((await activity(postern, "primitiveName=fine")).totals.calls).toBe(4);
  expect((await activity(postern, "primitiveType=tool&apiId=two")).byPrimitive).toMatchObject([
    { name: ODD_NAME },
  ]);
  expect((await activity(postern, `primitiveName=${encodeURIComponent(ODD_NAME)}`)).totals.calls).toBe(1);

  const { byKey, recent } = succeeded(await postern.api("GET", "/postern/activity/mcp/callers?apiId=one"));
  expect(byKey[0]).toMatchObject({ keyAlias: "one-agent", name: "fine", calls: 3 });
  expect(recent).toHaveLength(7);
  expect(recent[0]).toMatchObject({ primitiveName: "blocked", outcome: "refused", status: 403 });
  expect((await postern.api("GET", "/postern/activity/mcp?minutes=1")).status).toBe(400);
});

test("with traffic logs off, only a tracked tool is recorded", async () => {
  const postern = await started();
  const call = await addProxy(postern, "quiet", {
    global: { trafficLogs: { enabled: false } },
    mcpTools: { watched: { trackEndpoint: { enabled: true } } },
  });
  for (const name of ["other", "other", "watched"]) await call(name);
  await callsSeen(postern).toBe(1);
  expect(JSON.stringify(await activity(postern))).toContain("watched");
});

test("made-up names are folded together, and crowd out no real one", async () => {
  const postern = await started();
  const call = await addProxy(postern, "flooded");
  for (let number = 0; number < 250; number++) await call(`made-up-${number}`);
  await call("fine");
  await callsSeen(postern).toBe(251);
  const { byPrimitive } = await activity(postern);
  expect(byPrimitive).toHaveLength(202);
  expect(byPrimitive[0]).toMatchObject({ name: "(other)", calls: 50 });
  expect(byPrimitive).toContainEqual(expect.objectContaining({ name: "fine", ok: 1 }));
});

test("nothing is lost or counted twice across kill -9, a second dashboard and a damaged file", async () => {
  const gateway = await forTest(startPostern("gateway"));
  const env = { ...gateway.env, POSTERN_GATEWAY_URL: gateway.url };
  const first = await started({ env }, "dashboard");
  const call = await addProxy(first, "steady");
  for (let count = 0; count < 20; count++) await call("fine");
  await callsSeen(first).toBe(20);
  for (let count = 0; count < 20; count++) await call("fine");
  await first.stop("SIGKILL");
  for (let count = 0; count < 20; count++) await call("fine");

  const pair = [
    await started({ env }, "dashboard"),
    await started({ env: { ...env, POSTERN_PORT: String(await freePort()) } }, "dashboard"),
  ];
  for (let count = 0; count < 20; count++) await call("fine");
  for (const dashboard of pair) await callsSeen(dashboard).toBe(80);
  for (const dashboard of pair) await dashboard.stop();

  writeFileSync(join(gateway.env.POSTERN_DATA_DIR ?? "", "analytics.db"), "not a database ".repeat(1000));
  const rebuilt = await started({ env }, "dashboard");
  await callsSeen(rebuilt).toBe(80);
  expect(rebuilt.output()).toContain("is rebuilt from the traffic log");
});

const about = (figure: number) => expect.closeTo(figure, 2);

/** The sources time a message alike, but add the times up with different rounding. */
function comparable({ totals, byProxy, byPrimitive, stepMs, series }: ReturnType<typeof JSON.parse>) {
  const near = (counts: { meanMs: number | null }) => ({
    ...counts,
    meanMs: counts.meanMs === null ? null : about(counts.meanMs),
  });
  return {
    stepMs,
    totals: near(totals),
    byProxy: byProxy.map(near),
    byPrimitive: byPrimitive.map(near),
    series: { length: series.length },
  };
}

test("Prometheus agrees with the built-in source across restarts, and its outage is a 503", {
  timeout: 120_000,
}, async () => {
  const first = await started({ env: { POSTERN_WORKERS: "2" } });
  const prometheus = await forTest(startPrometheus([new URL(first.metricsUrl).host]));
  const env = {
    ...first.env,
    POSTERN_PORT: String(await freePort()),
    POSTERN_GATEWAY_URL: first.url,
    POSTERN_PROMETHEUS_URL: prometheus.url,
  };
  const charts = await started({ env }, "dashboard");
  const scraped = (count: number) =>
    expect
      .poll(() => prometheus.query("sum(postern_mcp_request_duration_seconds_count)"), POLL)
      .toEqual([count]);

  const one = await addProxy(first, "one");
  const two = await addProxy(first, "two");
  for (const name of ["fine", "fine", "fine", "rare", "failing", "broken", "blocked"]) await one(name);
  await two(ODD_NAME);
  await two(undefined, "tools/list");
  await scraped(9);
  await first.stop();
  // In this run one counter stays below its old value, one meets it and one passes it.
  const second = await started({ env: first.env });
  await Promise.all(["fine", "rare", "failing", "failing", "failing"].map((name) => one(name)));
  await scraped(5);
  await second.stop();
  const third = await started({ env: first.env });
  await Promise.all(["fine", "fine", "blocked"].map((name) => one(name)));
  await scraped(3);
  await callsSeen(third).toBe(17);

  const filters = [
    "",
    "apiId=one&primitiveType=tool",
    `primitiveName=${encodeURIComponent(ODD_NAME)}`,
    "apiId=none",
  ];
  for (const query of [5, 60, 1440, 43_200].flatMap((minutes) =>
    filters.map((filter) => `minutes=${minutes}&${filter}`),
  )) {
    const found = await activity(charts, query);
    expect({ query, ...found }).toMatchObject({
      query,
      source: "prometheus",
      ...comparable(await activity(third, query)),
    });
    expect(found.series.reduce((sum: number, { calls }: { calls: number }) => sum + calls, 0)).toBe(
      found.totals.calls,
    );
  }

  await prometheus.stop();
  const outage = await charts.api("GET", "/postern/activity/mcp");
  expect([outage.status, outage.body.Message]).toEqual([
    503,
    expect.stringContaining(`Prometheus at ${prometheus.url} is not available`),
  ]);
  expect(succeeded(await charts.api("GET", "/postern/activity/mcp/callers")).recent).toHaveLength(17);
});

test("Prometheus gets the URL's credentials, which are never shown; one that scrapes no gateway is a 503", async () => {
  const prometheus = await forTest(startPrometheus([]));
  let password = "p@ss:word";
  const guard = await startUpstream(async ({ url, headers, body }, response) => {
    if (headers.authorization !== `Basic ${btoa(`reader:${password}`)}`) return response.writeHead(401).end();
    const answer = await send(prometheus.url + url.replace("/behind", ""), {
      method: "POST",
      body: new URLSearchParams(body),
    });
    return response.writeHead(answer.status).end(answer.text);
  });
  onTestFinished(() => guard.close());
  const postern = await started({
    env: { POSTERN_PROMETHEUS_URL: `${guard.url.replace("//", "//reader:p%40ss%3Aword@")}/behind/` },
  });
  const empty = await postern.api("GET", "/postern/activity/mcp");
  expect([empty.status, empty.body.Message]).toEqual([
    503,
    expect.stringContaining("has no samples of a gateway"),
  ]);
  password = "changed";
  const refused = await postern.api("GET", "/postern/activity/mcp");
  expect([refused.status, refused.body.Message]).toEqual([
    503,
    expect.stringContaining("refuses the credentials"),
  ]);
  expect(empty.text + refused.text + postern.output()).not.toMatch(/p(%40|@)ss/);
});
