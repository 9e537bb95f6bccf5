import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { ALERTS } from "@postern/schema";
import { expect, test } from "vitest";
import { scratchFolder } from "../servers/process.ts";

const deployed = (name) => fileURLToPath(new URL(`../../deploy/${name}`, import.meta.url));
const MINUTES = 30;
const API = { tyk_api_id: "a" };
const NODE = { job: "postern", instance: "g:9464" };
const WORKER = { ...NODE, worker: "0" };
const CERTIFICATE = { id: "c1", subject: "CN=a" };

function promtool(...args) {
  const { status, stdout, stderr } = spawnSync("promtool", args, { encoding: "utf8" });
  return status === 0 ? "passed" : stdout + stderr;
}

const series = (name, labels, values) => ({
  series: `${name}{${Object.entries(labels)
    .map(([label, value]) => `${label}="${String(value)}"`)
    .join()}}`,
  values,
});
const rising = (name, labels, perSecond) => series(name, labels, `0+${perSecond * 60}x${MINUTES}`);
const level = (name, labels, value) => series(name, labels, `${value}+0x${MINUTES}`);
const expiring = (secondsLeft) =>
  ["g", "h"].map((instance) =>
    level("postern_certificate_expiry_timestamp_seconds", { ...CERTIFICATE, instance }, 60 + secondsLeft),
  );

/** For each alert: its labels, and series in which its figure stands at a given value from the first minute on. */
const CASES = {
  TykHighErrorRate: [
    API,
    (share) =>
      Object.entries({ 500: share / 2, 401: share / 2, 304: 0.3, 200: 0.7 - share }).map(([status, rate]) =>
        rising("tyk_api_requests_total", { ...API, http_response_status_code: status }, rate),
      ),
  ],
  TykHighLatency: [
    API,
    (p95) =>
      [
        [p95 * 0.999, 0],
        [p95, 1],
        ["+Inf", 1],
      ].map(([le, rate]) => rising("http_server_request_duration_seconds_bucket", { ...API, le }, rate)),
  ],
  TykApisLoadedDrop: [
    NODE,
    (share) => [series("tyk_gateway_apis_loaded", NODE, `100 100 ${100 * (1 - share)}+0x${MINUTES}`)],
    2,
  ],
  PosternEventLoopDelay: [
    WORKER,
    (delay) => [series("nodejs_eventloop_delay_p99_seconds", WORKER, `0 ${delay}+0x${MINUTES}`)],
  ],
  PosternHeapNearLimit: [
    WORKER,
    (share) => [
      series("v8js_memory_heap_used_bytes", WORKER, `0 ${share * 1e9}+0x${MINUTES}`),
      level("v8js_memory_heap_limit_bytes", WORKER, 1e9),
    ],
  ],
  PosternCertificateExpiring: [CERTIFICATE, expiring],
  PosternCertificateExpired: [CERTIFICATE, expiring],
  PosternCardinalityOverflow: [
    { metric: "a_total" },
    (rate) => [
      rising("a_total", { ...NODE, otel_metric_overflow: "true" }, rate),
      level("b_count", { ...NODE, otel_metric_overflow: "true" }, 5),
    ],
  ],
};

const flagCase = ({ flags }) => [
  API,
  (rate) =>
    [...flags, "200"].map((flag) =>
      rising(
        "http_server_request_duration_seconds_count",
        { ...API, tyk_response_flag: flag },
        flag === "200" ? 9 : rate / flags.length,
      ),
    ),
];

const SUBJECTS = {
  api: "a",
  gateway: "g:9464",
  worker: "g:9464, worker 0",
  certificate: "CN=a",
  metric: "a_total",
};

function testsOf(alertname, alert) {
  const { threshold, unit, severity, title, advice, per, forSeconds, windowSeconds } = alert;
  const [labels, seriesAt, firstBreach = 1] = alert.flags ? flagCase(alert) : CASES[alertname];
  const margin = threshold * 0.05 || 1;
  const [breached, healthy] =
    unit === "seconds left"
      ? [threshold - margin, threshold + margin]
      : [threshold + margin, Math.max(0, threshold - margin)];
  const firing = {
    exp_labels: { ...labels, severity },
    exp_annotations: { summary: `${title}: ${SUBJECTS[per]}`, description: advice },
  };
  // A rate only reaches its true value once its window has filled.
  const settling = unit === "per second" && threshold > 0 ? windowSeconds : 0;
  const firesAt = (settling || firstBreach * 60) + forSeconds;
  const at = (seconds, ...exp_alerts) => ({ alertname, eval_time: `${seconds}s`, exp_alerts });
  return [
    {
      input_series: seriesAt(breached),
      alert_rule_test: [...(forSeconds > 0 ? [at(firesAt - 60)] : []), at(firesAt, firing)],
    },
    { input_series: seriesAt(healthy), alert_rule_test: [at(firesAt)] },
  ].map((group) => ({ ...group, interval: "1m" }));
}

test("Prometheus accepts the shipped configuration and its rules", () => {
  expect(promtool("check", "config", deployed("prometheus.yml"))).toBe("passed");
});

test("each shipped rule fires at the threshold, and after the time, that the dashboard uses", () => {
  const rules = readFileSync(deployed("alerts.yml"), "utf8").split("- alert: ").slice(1);
  const windows = rules.map((rule) => [
    /^\w+/.exec(rule)[0],
    [...new Set(Array.from(rule.matchAll(/(?:\[|offset )(\d+)m/g), ([, minutes]) => minutes * 60))],
  ]);
  expect(windows).toEqual([
    ...Object.entries(ALERTS).map(([name, { windowSeconds }]) => [
      name,
      windowSeconds ? [windowSeconds] : [],
    ]),
    ["PosternGatewayDown", []],
  ]);

  const down = {
    interval: "1m",
    input_series: [series("up", NODE, "1 0 0")],
    promql_expr_test: [
      {
        expr: 'count(ALERTS{alertname="PosternGatewayDown", alertstate="firing"})',
        eval_time: "2m",
        exp_samples: [{ labels: "{}", value: 1 }],
      },
    ],
  };
  const stream = (tyk_api_id, status = 405) => {
    const labels = { tyk_api_id, http_request_method: "GET", http_response_status_code: status };
    return [
      rising("tyk_api_requests_total", labels, 1),
      rising("http_server_request_duration_seconds_bucket", { ...labels, le: 10 }, 0),
      rising("http_server_request_duration_seconds_bucket", { ...labels, le: "+Inf" }, 1),
    ];
  };
  const streams = {
    interval: "1m",
    input_series: [
      level("postern_mcp_request_duration_seconds_count", { api_id: "mcp" }, 1),
      ...stream("mcp"),
      ...stream("rest"),
      ...stream("websocket", 101),
    ],
    promql_expr_test: [
      {
        expr: 'count by (tyk_api_id) (ALERTS{alertstate="firing"})',
        eval_time: "10m",
        exp_samples: [{ labels: '{tyk_api_id="rest"}', value: 2 }],
      },
    ],
  };
  const tests = [...Object.entries(ALERTS).flatMap(([name, alert]) => testsOf(name, alert)), down, streams];
  const file = join(scratchFolder(), "tests.yml");
  writeFileSync(
    file,
    JSON.stringify({ rule_files: [deployed("alerts.yml")], evaluation_interval: "1m", tests }),
  );
  expect(promtool("test", "rules", file)).toBe("passed");
});
