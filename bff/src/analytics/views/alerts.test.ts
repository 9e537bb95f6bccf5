import type { TrafficRecord } from "@postern/schema";
import { expect, test } from "vitest";
import type { Alert } from "../../contract/health.ts";
import { NOW, openFile } from "../testing/file.ts";
import { timeRange } from "../time-range.ts";
import { MINUTE, SECOND } from "../time.ts";
import { trafficState } from "./traffic-alerts.ts";
import { gatewayAlerts, gatewayHealth } from "./vitals.ts";

/** Every 5 seconds, between so many minutes ago. */
const times = (from: number, to = 0) =>
  Array.from({ length: (from - to) * 12 }, (_, index) => NOW - from * MINUTE + index * 5 * SECOND);
const steady = (record: Partial<TrafficRecord>, from: number, to = 0) =>
  times(from, to).map((time) => ({ ...record, time }));
const breaches = (alerts: Alert[]) =>
  alerts.flatMap(({ name, instances }) =>
    instances.map(({ apiId, node, state }) => `${name} ${apiId}${node} ${state}`),
  );

test("a rule fires once it has been breached for its time, and ends with its window", async () => {
  const { file, add } = openFile();
  add([
    ...steady({ apiId: "fine", status: 304 }, 15),
    ...steady({ apiId: "broken", status: 500, flag: "URS" }, 6),
    ...steady({ apiId: "breaking", status: 500, flag: "UCF" }, 2),
    ...steady({ apiId: "mended", status: 500, flag: "URS" }, 15, 6),
    ...steady({ apiId: "slow", kind: "rest", method: "GET", totalMs: 2000 }, 6),
    ...steady({ apiId: "streaming", method: "GET", totalMs: 60_000 }, 6),
    ...steady({ apiId: "stateless", method: "GET", status: 405 }, 6),
    ...steady({ apiId: "websocket", kind: "rest", method: "GET", status: 101, totalMs: 60_000 }, 6),
    ...steady({ apiId: "guessed", status: 403, flag: "AKI" }, 5),
    ...Array.from({ length: 2 }, () => steady({ apiId: "blip" }, 15)).flat(),
    { apiId: "blip", status: 504, flag: "URT", time: NOW - 2 * MINUTE },
    { apiId: "blip", status: 429, flag: "RLT", time: NOW - 45 * SECOND },
  ]);
  const { alerts, failingUpstreams } = await file.read(false, (source) => trafficState(source, NOW));
  expect(breaches(alerts)).toEqual([
    "TykHighErrorRate broken firing",
    "TykHighErrorRate breaking pending",
    "TykHighErrorRate guessed pending",
    "TykHighLatency slow firing",
    "TykAuthFailureSurge guessed firing",
    "TykRateLimitRejections blip pending",
    "TykUpstreamErrors broken firing",
    "PosternUpstreamUnreachable breaking pending",
  ]);
  expect(alerts[1]).toMatchObject({ unit: "ms", threshold: 1000, instances: [{ value: 2425 }] });
  expect(alerts.find(({ name }) => name === "TykQuotaExhaustion")?.state).toBe("ok");
  expect(failingUpstreams).toMatchObject([
    { apiId: "broken", flag: "URS" },
    { apiId: "breaking", failures: 24, flag: "UCF" },
  ]);
});

test("without recent figures a rule is unknown, not fine", async () => {
  const { file, report } = openFile();
  report([{ time: NOW - 5 * MINUTE }]);
  const { alerts } = await file.read(true, (source) => trafficState(source, NOW));
  expect(new Set([...alerts, ...gatewayAlerts(file.database, NOW)].map(({ state }) => state))).toEqual(
    new Set(["unknown"]),
  );
});

test("the workers' reports give the gateway's rules and its charts", () => {
  const { file, report } = openFile();
  report(
    times(12).flatMap((time) => {
      const apisLoaded = time > NOW - MINUTE ? 8 : 10;
      return [
        { time, apisLoaded, eventLoopDelayMs: 150 },
        { time, apisLoaded, worker: 1, pid: time, heapUsedBytes: time > NOW - 3 * MINUTE ? 90 : 10 },
      ];
    }),
  );
  const { alerts, current, series } = gatewayHealth(file.database, timeRange({ minutes: 60 }, NOW));
  expect(breaches(alerts)).toEqual([
    "TykApisLoadedDrop host:8080 firing",
    "PosternEventLoopDelay host:8080 worker 0 firing",
    "PosternHeapNearLimit host:8080 worker 1 pending",
  ]);
  expect(current).toMatchObject({
    memoryBytes: 200,
    heapUsedBytes: 100,
    eventLoopDelayMs: 150,
    apisLoaded: 8,
  });
  expect([series[0], series.at(-5)]).toMatchObject([
    { isGap: true, memoryBytes: null },
    { isGap: false, memoryBytes: 200, apisLoaded: 10 },
  ]);
});
