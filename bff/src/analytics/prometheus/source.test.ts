import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { scratchPath } from "../testing/file.ts";
import { UNMEASURED } from "./source.ts";

test("a gateway whose api_metrics leave the histogram out, or rename its labels, is found", () => {
  const histogram = "http_server_request_duration_seconds_count";
  const series = [
    ...["usual", "renamed", "without"].flatMap((instance) =>
      ["tyk_http_requests_total", "postern_open_streams"].map((name) => `${name}{instance="${instance}"}`),
    ),
    `${histogram}{instance="usual", tyk_api_id="a", http_response_status_code="200"}`,
    `${histogram}{instance="renamed", api_id="a", http_response_status_code="200"}`,
  ];
  const found = ["renamed", "without"].map((instance) => ({ labels: `{instance="${instance}"}`, value: 1 }));
  const tests = [
    {
      interval: "1m",
      input_series: series.map((each) => ({ series: each, values: "1" })),
      promql_expr_test: [{ expr: `group by (instance) (${UNMEASURED})`, exp_samples: found }],
    },
  ];
  const file = scratchPath();
  writeFileSync(file, JSON.stringify({ tests }));
  const { status, stderr } = spawnSync("promtool", ["test", "rules", file], { encoding: "utf8" });
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
});
