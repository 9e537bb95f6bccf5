import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startUpstream } from "../servers/http.ts";
import { send, startPostern } from "../servers/postern.ts";
import { startPrometheus } from "../servers/prometheus.ts";
import { addApi, addKey, addMcp, addPolicy, endpoints, ON } from "./support/definitions.ts";
import { forTest, gatewayForTest, workerPids } from "./support/lifecycle.ts";
import { callTool, post, rpc, startPliantMcp } from "./support/mcp.ts";
import { scraped, SOON, totalOf } from "./support/metrics.ts";
import { rawRequest } from "./support/requests.ts";

const deployed = (name) => readFileSync(new URL(`../../deploy/${name}`, import.meta.url), "utf8");

let rest, mcp;
beforeAll(async () => {
  rest = await startUpstream(({ url }, response) =>
    response
      .writeHead(Number(/\d{3}$/.exec(url)?.[0] ?? 200), { "x-backend": "b7", "set-cookie": "s=1" })
      .end(),
  );
  mcp = await startPliantMcp({
    script: ({ id, method, params }, response) =>
      id !== undefined &&
      `${method} ${params?.name}`.includes("made-up") &&
      response.writeHead(200, { "content-type": "application/json" }).end(
        JSON.stringify({
          jsonrpc: "2.0",
          id,
          result: { isError: true },
          ...(!params?.name && { result: undefined, error: { code: -32_601, message: "x" } }),
        }),
      ),
  });
});
afterAll(() => Promise.all([rest.close(), mcp.close()]));

describe("the default instruments, on two workers", () => {
  let gateway, prometheus;
  beforeAll(async () => {
    const config = { opentelemetry: { metrics: { cardinality_limit: 40 } } };
    gateway = await startPostern("gateway", { config, env: { POSTERN_WORKERS: "2" } });
    prometheus = await startPrometheus([new URL(gateway.metricsUrl).host]);
  });
  afterAll(() => Promise.all([gateway.stop(), prometheus.stop()]));

  test("MCP messages and the gateway's own state are measured under Tyk's names", async () => {
    const reloads = await totalOf(gateway, "tyk_gateway_config_reload_total");
    const proxy = await addMcp(gateway, mcp.url, {
      keyed: true,
      tyk: { middleware: { mcpTools: { no: { block: ON } } } },
    });
    await addPolicy(gateway, {});
    const { headers } = await addKey(gateway, proxy, { alias: "agent" });
    for (const name of ["find", "find", "no"]) await callTool(proxy.url, name, headers);
    await rpc(proxy.url, "tools/list");
    const call = { mcp_method: "tools/call", primitive_type: "tool", api_id: proxy.id, session: "agent" };
    await expect
      .poll(() => scraped(gateway, "tyk_mcp_requests_total"), SOON)
      .toEqual(
        expect.arrayContaining([
          { ...call, tool_name: "find", error_code: "", value: 2 },
          { ...call, tool_name: "no", error_code: "-32002", value: 1 },
          expect.objectContaining({ error_code: "-32001", session: "unknown", value: 1 }),
        ]),
      );
    expect(await totalOf(gateway, "tyk_mcp_method_distribution_total", { mcp_method: "tools/call" })).toBe(3);
    expect(await scraped(gateway, "tyk_mcp_upstream_duration_seconds_count")).toEqual([
      { tool_name: "find", api_id: proxy.id, value: 2 },
    ]);
    const buckets = await scraped(gateway, "tyk_mcp_request_duration_seconds_bucket", { tool_name: "no" });
    expect(buckets.map(({ le }) => le).join(" ")).toBe("0.01 0.05 0.1 0.25 0.5 1 2.5 5 10 +Inf");
    expect(await totalOf(gateway, "tyk_http_requests_total")).toBe(4);

    // Each is the node's, and not the sum of its workers'.
    const service = { service_name: "tyk-gateway" };
    expect(await scraped(gateway, "tyk_gateway_apis_loaded")).toEqual([{ ...service, value: 1 }]);
    expect(await scraped(gateway, "tyk_gateway_policies_loaded")).toEqual([{ ...service, value: 1 }]);
    expect(await totalOf(gateway, "tyk_gateway_config_reload_total")).toBe(reloads + 2);
    expect(await totalOf(gateway, "tyk_gateway_config_reload_duration_seconds_count")).toBe(reloads + 2);
    const heaps = await scraped(gateway, "v8js_memory_heap_used_bytes");
    expect(heaps.map(({ worker, value }) => [worker, value > 1e6])).toEqual([
      ["0", true],
      ["1", true],
    ]);

    const lint = spawnSync("promtool", ["check", "metrics"], {
      input: (await send(gateway.metricsUrl)).text,
    });
    expect({ status: lint.status, says: String(lint.stderr) }).toEqual({ status: 0, says: "" });
  });

  test("made-up tools, methods and URIs leave room for a real tool that comes after them", async () => {
    const proxy = await addMcp(gateway, mcp.url);
    const api = await addApi(gateway, rest.url, { keyed: true });
    await Promise.all(
      Array.from({ length: 25 }, (_, n) => [
        callTool(proxy.url, `made-up-${n}`),
        rpc(proxy.url, `made-up/${n}`),
        rpc(proxy.url, "resources/read", { uri: `t://any/${n}` }),
        post(
          proxy.url,
          JSON.stringify({ jsonrpc: "2.0", method: "tools/call", params: { name: `told-${n}` } }),
        ),
      ]).flat(),
    );
    for (const method of "ACL BIND COPY LINK LOCK MERGE MKCOL MOVE PURGE SEARCH".split(" "))
      await rawRequest(gateway.url, `${api.path}/`, { method });
    await callTool(proxy.url, "real");
    await expect.poll(() => totalOf(gateway, "tyk_mcp_requests_total", { api_id: proxy.id }), SOON).toBe(101);
    expect(await totalOf(gateway, "tyk_mcp_requests_total", { tool_name: "real" })).toBe(1);
    const methods = await scraped(gateway, "tyk_api_requests_total", { tyk_api_id: api.id });
    expect(methods).toHaveLength(5);
    expect(methods.find(({ http_request_method }) => http_request_method === "(other)").value).toBe(6);
    expect((await send(gateway.metricsUrl)).text).not.toContain("otel_metric_overflow");

    // Nor does a real tool's name make a real resource, or an endless name a real tool.
    await rpc(proxy.url, "resources/read", { uri: "real" });
    await callTool(proxy.url, "long".repeat(50));
    await expect.poll(() => totalOf(gateway, "tyk_mcp_requests_total", { api_id: proxy.id }), SOON).toBe(103);
    expect(await totalOf(gateway, "tyk_mcp_requests_total", { tool_name: "real" })).toBe(1);
    expect(await totalOf(gateway, "tyk_mcp_requests_total", { tool_name: "long".repeat(50) })).toBe(0);
  });

  test("every query of the Grafana dashboard finds data in Prometheus", async () => {
    const proxy = await addMcp(gateway, mcp.url, {
      tyk: { middleware: { mcpTools: { no: { block: ON } } } },
    });
    const api = await addApi(gateway, rest.url);
    const { panels, templating } = JSON.parse(deployed("grafana-dashboard.json"));
    const queries = [
      ...panels.flatMap(({ targets = [] }) =>
        targets.map(({ expr }) =>
          expr.replaceAll("$__rate_interval", "1m").replace(/\$(api|instance)\b/g, ".+"),
        ),
      ),
      ...templating.list
        .slice(1)
        .map(({ query }) => query.replace(/^label_values\((\w+), (\w+)\)$/, '$1{$2!=""}')),
    ];
    expect(queries.length).toBeGreaterThan(25);
    async function withoutData() {
      await Promise.all([callTool(proxy.url, "find"), callTool(proxy.url, "no"), send(`${api.url}/500`)]);
      const answers = await Promise.all(queries.map((query) => prometheus.query(query)));
      return queries.filter((_, index) => !answers[index].some(Number.isFinite));
    }
    await expect.poll(withoutData, { timeout: 40_000, interval: 500 }).toEqual([]);
  });

  test("the limit holds for the node, and no total falls when a worker is killed", async () => {
    const api = await addApi(gateway, rest.url);
    const counted = () => totalOf(gateway, "tyk_api_requests_total");
    await expect
      .poll(async () => (await counted()) - (await totalOf(gateway, "tyk_http_requests_total")))
      .toBe(0);
    const before = await counted();
    // Each on a connection of its own, so that neither worker sees enough statuses to overflow alone.
    for (let status = 400; status < 440; status++) await rawRequest(gateway.url, `${api.path}/${status}`);
    await expect.poll(counted, SOON).toBe(before + 40);
    const series = await scraped(gateway, "tyk_api_requests_total");
    expect(series).toHaveLength(40);
    expect(series.at(-1)).toEqual({ otel_metric_overflow: "true", value: expect.any(Number) });

    const reloads = await totalOf(gateway, "tyk_gateway_config_reload_total");
    for (const pid of await workerPids(gateway)) process.kill(pid, "SIGKILL");
    expect(await scraped(gateway, "tyk_api_requests_total")).toEqual(series);
    await rawRequest(gateway.url, `${api.path}/599`);
    await expect.poll(counted, SOON).toBe(before + 41);
    expect(await scraped(gateway, "tyk_api_requests_total")).toHaveLength(40);
    expect(await totalOf(gateway, "tyk_gateway_config_reload_total")).toBeGreaterThanOrEqual(reloads);
  });
});

const from = (source, ...keys) => keys.map((key) => ({ source, key }));

test("api_metrics replaces the defaults, reads all six sources, filters, and shows no credential", async () => {
  const api_metrics = [
    {
      name: "shop.calls",
      type: "counter",
      filters: { api_ids: ["shop"], methods: ["get"], status_codes: ["2xx", "404"] },
      dimensions: [
        ...from(
          "metadata",
          "api_name",
          "api_version",
          "listen_path",
          "endpoint",
          "scheme",
          "ip_address",
          "response_flag",
        ),
        ...from("session", "alias", "portal_app", "api_key"),
        ...from("config_data", "team"),
        { source: "header", key: "X-Customer", label: "customer.id", default: "nobody" },
        { source: "context", key: "request_data_plan", label: "plan" },
        { source: "response_header", key: "X-Backend", label: "backend" },
      ],
    },
    {
      name: "shop.secrets",
      type: "counter",
      dimensions: [
        ...from("header", "Authorization", "X-Pass", "Referer"),
        ...from("context", "token", "headers_X_Pass"),
        ...from("response_header", "Set-Cookie"),
      ],
    },
    { name: "shop.wait", type: "histogram", histogram_source: "upstream", histogram_buckets: [30, 60] },
  ];
  const gateway = await gatewayForTest({
    config: { opentelemetry: { metrics: { api_metrics, runtime_metrics: false } } },
  });
  expect(gateway.output()).toMatch(/api_metrics\[1\]\.dimensions\[0\].*holds a credential/);
  const api = await addApi(
    gateway,
    rest.url,
    { ...endpoints({ "GET /orders/{id}": {} }) },
    {
      id: "shop",
      keyed: true,
      components: { securitySchemes: { key: { name: "X-Pass" } } },
      tyk: {
        info: { versioning: { ...ON, name: "v2", default: "self", location: "header", key: "v" } },
        middleware: {
          global: { contextVariables: ON, pluginConfig: { data: { ...ON, value: { team: 7 } } } },
        },
      },
    },
  );
  const other = await addApi(gateway, rest.url);
  const { token, hash } = await addKey(gateway, api, { alias: "till", tags: ["portal-app-9"] });
  const headers = { "x-pass": token, authorization: "Basic YTpi", referer: `http://shop.test/?k=${token}` };
  await send(`${api.url}/orders/1?plan=gold`, { headers: { ...headers, "x-customer": 'a"b\\c' } });
  await send(`${api.url}/404`, { headers });
  await send(`${api.url}/500`, { headers });
  await send(`${api.url}/orders/1`, { method: "POST", headers });
  await send(`${other.url}/`);
  await send(`${api.url}/orders/1`, { headers: { "x-pass": "a-mistyped-key" } });

  await expect.poll(() => totalOf(gateway, "shop_secrets_total"), SOON).toBe(6);
  const common = {
    api_name: "shop",
    api_version: "v2",
    listen_path: "/shop/",
    scheme: "http",
    ip_address: "127.0.0.1",
    alias: "till",
    portal_app: "9",
    api_key: hash.slice(0, 8),
    team: "7",
    backend: "b7",
    value: 1,
  };
  expect(await scraped(gateway, "shop_calls_total")).toEqual([
    { ...common, endpoint: "/orders/{id}", response_flag: "200", customer_id: 'a"b\\c', plan: "gold" },
    { ...common, endpoint: "", response_flag: "404", customer_id: "nobody", plan: "" },
  ]);
  const labels = (await scraped(gateway, "shop_secrets_total")).flatMap((series) =>
    Object.values({ ...series, value: "" }),
  );
  expect(new Set(labels)).toEqual(new Set(["(hidden)", ""]));
  expect(await scraped(gateway, "shop_wait_seconds_bucket")).toEqual(
    ["30", "60", "+Inf"].map((le) => ({ le, value: 5 })),
  );
  expect((await send(gateway.metricsUrl)).text).not.toMatch(
    /tyk_api_requests|http_server_request|tyk_mcp_|v8js_/,
  );
});

test("an empty api_metrics leaves only the dashboard's own instrument", async () => {
  const gateway = await forTest(
    startPostern("gateway", { env: { TYK_GW_OPENTELEMETRY_METRICS_APIMETRICS: "[]" } }),
  );
  await callTool((await addMcp(gateway, mcp.url)).url, "find");
  await expect.poll(() => totalOf(gateway, "postern_mcp_request_duration_seconds_count"), SOON).toBe(1);
  expect((await send(gateway.metricsUrl)).text).not.toMatch(
    /tyk_api_requests|_request_duration_seconds.*tyk_api_id|tyk_mcp_/,
  );
});
