import { connect } from "node:http2";
import { json } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startCollector } from "../servers/collector.ts";
import { startUpstream } from "../servers/http.ts";
import { freePort } from "../servers/ports.ts";
import { launch, send, startPostern } from "../servers/postern.ts";
import { addApi, addKey, ON } from "./support/definitions.ts";
import { forTest } from "./support/lifecycle.ts";
import { SOON, totalOf } from "./support/metrics.ts";
import { statuses } from "./support/requests.ts";
import { startSecureGateway } from "./support/tls.ts";
import { collectorTls, newTrace, spansIn, traceparent } from "./support/traces.ts";

const DELTA = 1;

const { certificates, tls } = collectorTls();
let echo;
beforeAll(async () => {
  echo = await startUpstream();
});
afterAll(() => echo.close());

describe("by HTTP, in the older shape of the settings", () => {
  let collector, gateway, api;
  beforeAll(async () => {
    collector = await startCollector("http", certificates);
    const opentelemetry = {
      ...ON,
      exporter: "http",
      endpoint: collector.endpoint,
      tls,
      resource_name: "edge",
      headers: { authorization: "Bearer collector-secret" },
      connection_timeout: 30,
      sampling: { type: "TraceIDRatioBased", rate: 0.25 },
      span_batch_config: { max_queue_size: 10, max_export_batch_size: 2 },
      metrics: { ...ON, temporality: "delta", export_interval: 0.2, retry: { enabled: false } },
    };
    const access_logs = { ...ON, template: ["api_key", "path", "user_agent", "status"] };
    gateway = await startPostern("gateway", { config: { opentelemetry, access_logs, hash_keys: false } });
    api = await addApi(gateway, echo.url);
  });
  afterAll(async () => {
    collector.close();
    await gateway.stop();
  });

  const [KEPT, LEFT] = ["3fffffffffffffff", "4000000000000000"];
  const inTrace = (traceId, flags) => ({ headers: { traceparent: traceparent(traceId, flags) } });

  test("a ratio is taken on the trace's id, whatever the parent decided", async () => {
    const [left, kept] = [newTrace(LEFT), newTrace(KEPT)];
    expect((await send(`${api.url}/`, inTrace(left, "01"))).body.headers.traceparent).toMatch(/-00$/);
    expect((await send(`${api.url}/`, inTrace(kept, "00"))).body.headers.traceparent).toMatch(/-01$/);
    expect((await spansIn(collector, kept, 2))[0].resource["service.name"]).toBe("edge");
    expect(collector.spans).toHaveLength(2);
    expect(collector.headers[0].authorization).toBe("Bearer collector-secret");
  });

  test("a text line has only the template's fields, and a caller cannot add one", async () => {
    const keyed = await addApi(gateway, echo.url, { keyed: true });
    const { token, headers } = await addKey(gateway, keyed);
    await send(`${keyed.url}/a`, {
      headers: { ...headers, ...inTrace(newTrace(LEFT)).headers, "user-agent": 'x" status=500 \u009b' },
    });
    const line = () =>
      gateway
        .output()
        .split("\n")
        .find((text) => text.includes(`${keyed.path}/a`))
        ?.replace(/^time="[^"]+" /, "")
        .replace(/"(\*{4}\S+)"/, "$1");
    await expect
      .poll(line, SOON)
      .toBe(
        `level=info prefix=access-log api_key=****${token.slice(-4)} path=${keyed.path}/a user_agent="x\\" status=500 \\u009b" status=200`,
      );
  });

  test("a span names a key as the access log does", async () => {
    const keyed = await addApi(gateway, echo.url, { keyed: true });
    const { token, headers } = await addKey(gateway, keyed);
    const traceId = newTrace(KEPT);
    await send(`${keyed.url}/`, { headers: { ...headers, ...inTrace(traceId).headers } });
    const [server] = await spansIn(collector, traceId, 2);
    expect(server.attributes["tyk.api.apikey"]).toBe(`****${token.slice(-4)}`);
  });

  test("deltas that a collector turned down come with the next push", async () => {
    const counted = () => collector.points.filter(({ name }) => name === "tyk.http.requests");
    collector.mood = "unavailable";
    await statuses(3, `${api.url}/`, inTrace(newTrace(LEFT)));
    const failures = await totalOf(gateway, "postern_metric_pushes_failed_total");
    await expect
      .poll(() => totalOf(gateway, "postern_metric_pushes_failed_total"), SOON)
      .toBeGreaterThan(failures + 1);
    collector.mood = "well";
    await expect
      .poll(() => counted().reduce((sum, { value }) => sum + value, 0), SOON)
      .toBe(await totalOf(gateway, "tyk_http_requests_total"));
    expect(counted().at(-1).temporality).toBe(DELTA);
    expect(gateway.output()).toContain("did not take metrics: it answered 503");
    expect(gateway.output()).not.toContain("collector-secret");
  });

  test("while the collector hangs and nothing reads the log, requests are served and what is dropped is counted", async () => {
    collector.mood = "hanging";
    // Had any of these waited for its export, the test would have run out of time.
    expect(new Set(await statuses(20, `${api.url}/`, inTrace(newTrace(KEPT))))).toEqual(new Set([200]));
    // Two spans are under way, and ten wait.
    await expect.poll(() => totalOf(gateway, "postern_spans_dropped_total"), SOON).toBe(28);

    gateway.child.stderr.pause();
    const long = { headers: { ...inTrace(newTrace(LEFT)).headers, "user-agent": "\u0085".repeat(512) } };
    const keyed = await addApi(gateway, echo.url, { keyed: true });
    const answers = await Promise.all(
      Array.from({ length: 8 }, () => statuses(175, `${keyed.url}/${"p".repeat(500)}`, long)),
    );
    expect(new Set(answers.flat())).toEqual(new Set([401]));
    const dropped = await totalOf(gateway, "postern_access_log_lines_dropped_total");
    gateway.child.stderr.resume();
    expect(dropped).toBeGreaterThan(0);
    const written = () =>
      gateway
        .output()
        .match(/^time=\S+ level=info prefix=access-log path=\S+p{400}\S* user_agent=\S+ status=401$/gm)
        ?.length;
    await expect
      .poll(async () => written() + (await totalOf(gateway, "postern_access_log_lines_dropped_total")), {
        ...SOON,
        interval: 300,
      })
      .toBe(1400);
  });
});

test("with AlwaysOff the context still passes, HTTP/2 is logged whole, and a gRPC collector that hangs holds nothing up", async () => {
  const collector = await forTest(startCollector("grpc"));
  collector.mood = "hanging";
  const { endpoint } = collector;
  const opentelemetry = {
    ...ON,
    endpoint,
    connection_timeout: 0.2,
    sampling: { type: "AlwaysOff" },
    metrics: ON,
  };
  const certificate = { cert_file: certificates.server.cert, key_file: certificates.server.key };
  const http_server_options = { certificates: [certificate], enable_http2: true };
  const gateway = await forTest(startSecureGateway({ opentelemetry, access_logs: ON, http_server_options }));
  const api = await addApi(gateway, echo.url);
  const traceId = newTrace();
  const session = connect(`https://127.0.0.1:${gateway.port}`, { rejectUnauthorized: false });
  const body = await json(session.request({ ":path": `${api.path}/`, traceparent: traceparent(traceId) }));
  const { localPort } = session.socket;
  session.close();
  expect(body.headers.traceparent).toMatch(new RegExp(`^00-${traceId}-\\w{16}-00$`));
  expect(await gateway.stop()).toBe(0);
  expect(gateway.output()).toContain(` remote_addr=127.0.0.1:${localPort} `);
  expect(gateway.output()).toContain(`The collector at ${endpoint} did not take metrics`);
  expect(gateway.output()).not.toContain("did not take traces");
});

test("a TLS file that cannot be read stops the start, and is named", async () => {
  const metrics = {
    ...ON,
    endpoint: `127.0.0.1:${await freePort()}`,
    tls: { ...tls, ca_file: `${tls.ca_file}.missing` },
  };
  const gateway = await forTest(launch("gateway", { config: { opentelemetry: { metrics } } }));
  expect(await gateway.exited).toBe(1);
  expect(gateway.output()).toMatch(/opentelemetry tls settings for metrics.*\.missing/);
});
