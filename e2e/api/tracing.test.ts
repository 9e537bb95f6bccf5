import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startCollector } from "../servers/collector.ts";
import { startUpstream } from "../servers/http.ts";
import { freePort } from "../servers/ports.ts";
import { send, startPostern } from "../servers/postern.ts";
import { addApi, addKey, addMcp, endpoints, ON } from "./support/definitions.ts";
import { forTest } from "./support/lifecycle.ts";
import { callTool, post, startPliantMcp } from "./support/mcp.ts";
import { SOON } from "./support/metrics.ts";
import { rawRequest } from "./support/requests.ts";
import { collectorTls, newTrace, PARENT, spansIn, traceOf, traceparent } from "./support/traces.ts";

const [INTERNAL, SERVER, CLIENT] = [1, 2, 3];
const CUMULATIVE = 2;
const ERROR = 2;

const { certificates, tls } = collectorTls();
let echo, mcp;
beforeAll(async () => {
  [echo, mcp] = await Promise.all([startUpstream(), startPliantMcp()]);
});
afterAll(() => Promise.all([echo.close(), mcp.close()]));

describe("by gRPC with mutual TLS, in the newer shape of the settings", () => {
  let collector, gateway;
  const logged = (wanted) =>
    gateway
      .output()
      .split("\n")
      .slice(0, -1)
      .filter((line) => line.includes('"access-log"'))
      .map((line) => JSON.parse(line))
      .find((line) => Object.entries(wanted).every(([name, value]) => line[name] === value));
  async function lineOf(wanted) {
    await expect.poll(() => logged(wanted), SOON).toBeDefined();
    return logged(wanted);
  }

  beforeAll(async () => {
    collector = await startCollector("grpc", certificates);
    const traces = {
      ...ON,
      endpoint: collector.endpoint,
      tls,
      headers: { "X-Tenant": "t1" },
      connection_timeout: 20,
      span_processor_type: "simple",
      sampling: { parent_based: true },
    };
    const config = {
      opentelemetry: { traces, metrics: { ...ON, export_interval: 0.3 } },
      access_logs: ON,
      log_format: "json",
    };
    gateway = await startPostern("gateway", { config, env: { POSTERN_WORKERS: "2" } });
  });
  afterAll(async () => {
    await gateway.stop();
    collector.close();
  });

  test("a request joins its caller's trace, passes it on, and is logged with it and without its secrets", async () => {
    const api = await addApi(
      gateway,
      `${echo.url}/hook-secret`,
      { keyed: true },
      endpoints({ "GET /pets/{id}": {} }),
      {
        tyk: {
          middleware: {
            global: {
              contextVariables: ON,
              transformRequestHeaders: {
                ...ON,
                add: [{ name: "x-trace", value: "$tyk_context.tyk_trace_id" }],
              },
            },
          },
        },
      },
    );
    const key = await addKey(gateway, api, { alias: "till" });
    const traceId = newTrace();
    const answer = await send(`${api.url}/pets/1?q=query-secret`, {
      headers: {
        ...key.headers,
        traceparent: traceparent(traceId),
        tracestate: "a=1",
        "user-agent": 'x" y\\',
      },
    });
    const [server, client] = await spansIn(collector, traceId, 2);
    expect(server).toMatchObject({
      name: `GET ${api.path}/pets/{id}`,
      kind: SERVER,
      parentSpanId: PARENT,
      traceState: "a=1",
      status: { code: 0 },
      attributes: { "tyk.api.id": api.id, "tyk.api.apikey.alias": "till", "http.response.status_code": 200 },
      resource: { "service.name": "tyk-gateway" },
    });
    expect(client).toMatchObject({
      kind: CLIENT,
      parentSpanId: server.spanId,
      attributes: { "server.address": "127.0.0.1" },
    });
    expect(client.end).toBeLessThanOrEqual(server.end);
    expect(Math.abs(server.start / 1e6 - Date.now())).toBeLessThan(60_000);
    expect(answer.body.headers).toMatchObject({
      traceparent: `00-${traceId}-${client.spanId}-01`,
      tracestate: "a=1",
      "x-trace": traceId,
    });
    expect(traceOf(answer)).toBe(traceId);
    expect(collector.headers.filter((headers) => headers["x-tenant"] !== "t1")).toEqual([]);

    const line = await lineOf({ trace_id: traceId });
    expect(line).toMatchObject({
      api_id: api.id,
      api_type: "oas",
      api_key: key.hash,
      client_ip: "127.0.0.1",
      method: "GET",
      path: `${api.path}/pets/1`,
      protocol: "HTTP/1.1",
      status: 200,
      user_agent: 'x" y\\',
      upstream_addr: echo.url,
      span_id: server.spanId,
      latency_total: line.latency_gateway + line.upstream_latency,
    });
    expect(line).not.toHaveProperty("response_flag");

    const refused = await send(`${api.url}/pets/1`, { headers: { authorization: "mistyped-secret" } });
    expect(await spansIn(collector, traceOf(refused), 1)).toMatchObject([
      { parentSpanId: "", status: { code: 0 }, attributes: { "tyk.response_flag": "AKI" } },
    ]);
    expect(await lineOf({ trace_id: traceOf(refused) })).toMatchObject({
      status: 403,
      response_flag: "AKI",
      error_source: "AuthKey",
      upstream_latency: 0,
    });
    const all = gateway.output() + JSON.stringify([collector.spans, collector.points]);
    for (const secret of ["-secret", key.token]) expect(all).not.toContain(secret);
  });

  test("an upstream's failure is on its span and its line", async () => {
    const closed = `127.0.0.1:${await freePort()}`;
    const untrusted = await forTest(startCollector("http", certificates));
    const failing = await forTest(startUpstream((_, response) => response.writeHead(502).end()));
    const lines = [];
    for (const url of [`http://${closed}`, `https://${untrusted.endpoint}`, failing.url]) {
      const traceId = traceOf(await send(`${(await addApi(gateway, url)).url}/`));
      expect((await spansIn(collector, traceId, 2)).map(({ status }) => status.code)).toEqual([ERROR, ERROR]);
      lines.push(await lineOf({ trace_id: traceId }));
    }
    expect(lines).toMatchObject([
      { response_flag: "UCF", response_code_details: "connection_refused", error_target: closed },
      {
        response_flag: expect.stringMatching(/^TL[NC]$/),
        tls_cert_subject: expect.stringContaining("server"),
        tls_cert_expiry: expect.stringMatching(/^\d{4}-.*:\d\dZ$/),
      },
      { response_flag: "URS", error_source: "Upstream", upstream_status: 502 },
    ]);
  });

  test("MCP takes its parent from _meta unless a header has one, and changes nothing else in the message", async () => {
    const proxy = await addMcp(gateway, mcp.url, {
      tyk: { middleware: { mcpTools: { no: { block: ON } } } },
    });
    const [inBody, inHeader] = [newTrace(), newTrace()];
    const message = (context) =>
      `{"jsonrpc":"2.0","id":7,"method":"tools/call","params":{"name":"find","arguments":{"n":12345678901234567890,"é":"}"},"_meta":{"progressToken":1,"traceparent":"${context}"}}}`;
    await post(proxy.url, message(traceparent(inBody)));
    const [server, client] = await spansIn(collector, inBody, 2);
    expect(server).toMatchObject({
      parentSpanId: PARENT,
      attributes: { "mcp.method.name": "tools/call", "mcp.tool.name": "find", "mcp.trace_source": "body" },
    });
    const passed = `00-${inBody}-${client.spanId}-01`;
    expect(mcp.received.at(-1)).toMatchObject({ body: message(passed), headers: { traceparent: passed } });

    expect(
      traceOf(await post(proxy.url, message(traceparent(inBody)), { traceparent: traceparent(inHeader) })),
    ).toBe(inHeader);
    expect(mcp.received.at(-1).body).toContain(inHeader);
    expect(await lineOf({ trace_id: traceOf(await callTool(proxy.url, "no")) })).toMatchObject({
      api_type: "mcp",
      mcp_method: "tools/call",
      mcp_primitive_type: "tool",
      mcp_primitive_name: "no",
      mcp_error_code: -32_002,
    });
  });

  test("a loop stays in its trace, detailed tracing adds a span for each step, and a cached answer names its own trace", async () => {
    const inner = await addApi(gateway, echo.url, { tyk: { server: { detailedTracing: ON } } });
    const outer = await addApi(gateway, `tyk://${inner.id}`, {
      tyk: { middleware: { global: { cache: { ...ON, timeout: 60, cacheAllSafeRequests: true } } } },
    });
    const traceId = traceOf(await send(`${outer.url}/`));
    await expect
      .poll(async () => (await spansIn(collector, traceId, 4)).filter(({ kind }) => kind === SERVER), SOON)
      .toHaveLength(2);
    const spans = await spansIn(collector, traceId, 4);
    const chain = spans.filter(({ kind }) => kind !== INTERNAL);
    expect(chain.map(({ kind }) => kind)).toEqual([SERVER, CLIENT, SERVER, CLIENT]);
    expect(chain.map(({ parentSpanId }) => parentSpanId)).toEqual([
      "",
      ...chain.slice(0, 3).map(({ spanId }) => spanId),
    ]);
    const steps = spans.filter(({ kind }) => kind === INTERNAL);
    expect(steps.map(({ name }) => name)).toContain("Prepare the request");
    expect(new Set(steps.map(({ parentSpanId }) => parentSpanId))).toEqual(new Set([chain[2].spanId]));

    const again = newTrace();
    const hit = async () => {
      const { headers } = await send(`${outer.url}/`, { headers: { traceparent: traceparent(again) } });
      return [headers.get("x-tyk-cached-response"), headers.get("x-tyk-trace-id")];
    };
    await expect.poll(hit, SOON).toEqual(["1", again]);
  });

  test("a batch's items are its children, and each is named after the closest of the API's paths", async () => {
    const routes = {
      "v1/pets/mine": "/v1/pets/mine",
      "v1/pets/7": "/v1/pets/{id}",
      "v1/pets/7/toys": "/v1/{kind}/{id}/toys",
      "v1.1/a.json": "/v1.1/{name}.json",
      "de/news": "/{language}/news",
      full: "/zoo/full",
      nothing: "/",
      [`v1/pets/${"7".repeat(600)}`]: "/",
    };
    const declared = Object.values(routes).filter((route) => route !== "/");
    const api = await addApi(
      gateway,
      echo.url,
      { id: "zoo", tyk: { server: { batchProcessing: ON } } },
      endpoints(Object.fromEntries(declared.map((route) => [`GET ${route}`, {}]))),
    );
    const requests = Object.keys(routes).map((relative_url) => ({ relative_url }));
    const body = JSON.stringify({ requests, suppress_parallel_execution: true });
    const traceId = traceOf(await send(`${api.url}/tyk/batch/`, { method: "POST", body }));
    const spans = await spansIn(collector, traceId, 1 + 2 * requests.length);
    const [batch, ...items] = spans.filter(({ kind }) => kind === SERVER);
    expect(items.map(({ name, parentSpanId }) => [name, parentSpanId])).toEqual(
      Object.values(routes).map((route) => [`GET /zoo${route}`, batch.spanId]),
    );
    expect((await lineOf({ path: "/zoo/nothing" })).remote_addr).toMatch(/^127\.0\.0\.1:\d+$/);
  });

  test("a parent's decision not to sample is followed and passed on, and a malformed parent starts a new trace", async () => {
    const api = await addApi(gateway, echo.url);
    const unsampled = newTrace();
    const { body } = await send(`${api.url}/quiet`, {
      headers: { traceparent: traceparent(unsampled, "00") },
    });
    expect(body.headers.traceparent).toMatch(new RegExp(`^00-${unsampled}-(?!${PARENT})\\w{16}-00$`));
    expect(await lineOf({ path: `${api.path}/quiet` })).not.toHaveProperty("trace_id");
    const fresh = await send(`${api.url}/`, {
      headers: { traceparent: traceparent("0".repeat(32)), tracestate: "a=1" },
    });
    expect((await spansIn(collector, traceOf(fresh), 2))[0].parentSpanId).toBe("");
    expect(fresh.body.headers).not.toHaveProperty("tracestate");
    expect(collector.spans.filter(({ traceId }) => traceId === unsampled)).toEqual([]);
  });

  test("metrics take the collector from traces, and arrive as one stream for both workers, to the last request", async () => {
    const api = await addApi(gateway, echo.url);
    const latest = (name) =>
      collector.points.findLast((point) => point.name === name && point.attributes["tyk.api.id"] === api.id);
    for (let n = 0; n < 6; n++) await rawRequest(gateway.url, `${api.path}/`);
    await expect.poll(() => latest("tyk.api.requests.total")?.value, SOON).toBe(6);
    await rawRequest(gateway.url, `${api.path}/`);
    await gateway.stop();
    expect(latest("tyk.api.requests.total")).toMatchObject({
      value: 7,
      type: "sum",
      isMonotonic: true,
      temporality: CUMULATIVE,
      attributes: { "http.request.method": "GET", "http.response.status_code": "200" },
    });
    const { counts, ...histogram } = latest("http.server.request.duration");
    expect(histogram).toMatchObject({
      unit: "s",
      count: 7,
      bounds: [0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10],
    });
    expect([counts.length, counts.reduce((a, b) => a + b)]).toEqual([13, 7]);
    expect(collector.points.find(({ name }) => name === "tyk.gateway.apis.loaded").type).toBe("gauge");
    expect(
      new Set(
        [...collector.points, ...collector.spans].map(({ resource }) => resource["service.instance.id"]),
      ).size,
    ).toBe(1);
  });
});
