import { expect, test } from "vitest";
import { resolveConfig } from "../config/resolve.ts";
import { formatFinding } from "../findings.ts";
import type { JsonObject } from "../json.ts";
import { decodeTraffic, encodeTraffic } from "../traffic.ts";
import { ALERTS, collectorSettings, collectorUrl, RESPONSE_FLAGS } from "./index.ts";

const resolved = (opentelemetry: JsonObject, environment = {}) =>
  resolveConfig({ file: { opentelemetry }, useTykDefaults: false, environment });

function faultsOf(...instruments: JsonObject[]) {
  const result = resolved({
    metrics: { api_metrics: instruments.map((given) => ({ name: "a", type: "counter", ...given })) },
  });
  return result.ok ? "" : result.errors.map(formatFinding).join("\n");
}

const header = (label: string) => ({ source: "header", key: "x", label });

test.each<[JsonObject[], RegExp]>([
  [[{ name: "1 a" }], /\[0\]\.name.*Start with a letter/],
  [[{ name: "a.total" }, { name: "a" }], /\[1\]\.name.*also exported as a_total/],
  [[{ name: "tyk.http.requests" }], /kept for the gateway's own/],
  [[{ type: "histogram" }], /histogram_source.*needs one/],
  [[{ histogram_source: "total" }], /Only a histogram/],
  [
    [{ type: "histogram", histogram_source: "total", histogram_buckets: [1, 1] }],
    /greater than the one before/,
  ],
  [[{ dimensions: [{ source: "metadata", key: "colour" }] }], /dimensions\[0\]\.key/],
  [[{ dimensions: [{ source: "body", key: "a" }] }], /dimensions\[0\]\.source/],
  [[{ dimensions: [header("a.b"), header("a_b")] }], /dimensions\[1\]\.label.*also exported as a_b/],
  [[{ dimensions: [header("le")] }], /reserved/],
  [[{ filters: { status_codes: ["40x"] } }], /status_codes\[0\].*4xx/],
])("api_metrics %j is refused with its cause", (instruments, cause) => {
  expect(faultsOf(...instruments)).toMatch(cause);
});

test("null is as good as omitted, and metrics take what they leave open from the traces in force", () => {
  const result = resolved(
    {
      endpoint: "old.test:1",
      connection_timeout: 9,
      traces: { enabled: true, exporter: "http", headers: { a: "1" } },
      metrics: { api_metrics: null, resource_name: "m" },
    },
    { TYK_GW_OPENTELEMETRY_TRACES_ENDPOINT: "https://new.test/otlp" },
  );
  if (!result.ok) throw new Error(result.errors.map(formatFinding).join());
  expect(result.value.opentelemetry.metrics.api_metrics).toBeUndefined();
  const settings = collectorSettings(result.value, "metrics");
  expect(settings).toMatchObject({ exporter: "http", headers: { a: "1" }, resource_name: "m" });
  expect(collectorUrl(settings).href).toBe("https://new.test/otlp");
  expect(result.warnings.map(formatFinding)).toEqual([
    expect.stringMatching(/endpoint.*traces wins over it/),
    expect.stringMatching(/connection_timeout.*traces wins over it/),
  ]);
});

test("a setting that would have no effect is warned of", () => {
  const { warnings } = resolved({
    enabled: true,
    context_propagation: "b3",
    custom_trace_header: "x-id",
    sampling: { rate: 0.1 },
    tls: { ca_file: "ca.pem" },
    traces: { sampling: { type: "AlwaysOff" } },
    metrics: {
      api_metrics: [
        {
          name: "a",
          type: "counter",
          dimensions: [{ ...header("x"), defualt: "y" }],
          filter: { methods: ["GET"] },
        },
      ],
    },
  });
  expect(warnings.map(({ path }) => String(path.at(-1))).toSorted()).toEqual([
    "context_propagation",
    "custom_trace_header",
    "defualt",
    "filter",
    "rate",
    "tls",
    "traces",
  ]);
  const idle = resolved({ traces: { endpoint: "idle.test:1" }, metrics: { enabled: true } });
  expect(idle.warnings.map(formatFinding)).toEqual([expect.stringMatching(/traces.*its own enabled/)]);
});

test("a row without the later columns is still read, and a whole one survives the round trip", () => {
  const row = [1, "a", "rest", "GET", "/", 200, "ok", "", 2, 1, "k", "", "::1", "", "", "", 0, ["t"]];
  const [short] = decodeTraffic(JSON.stringify({ format: 1, rows: [row] }));
  expect(short).toMatchObject({
    apiId: "a",
    upstreamMs: 1,
    tags: ["t"],
    endpoint: "",
    traceId: "",
    upstreamStatus: 0,
  });
  const whole = Object.fromEntries(Object.keys(short!).map((name) => [name, name])) as never;
  expect(decodeTraffic(encodeTraffic([whole]))).toEqual([whole]);
});

test("all 36 flags are explained, those of the alerts among them", () => {
  const flags = Object.keys(RESPONSE_FLAGS);
  expect(flags).toHaveLength(36);
  expect(flags).toEqual(expect.arrayContaining(Object.values(ALERTS).flatMap((alert) => alert.flags ?? [])));
});
