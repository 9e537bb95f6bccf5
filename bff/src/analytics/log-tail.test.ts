import { dirname } from "node:path";
import { encodeTraffic, TRAFFIC_LOG } from "@postern/schema";
import { openStore } from "@postern/store";
import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { builtInRunner } from "./built-in/runner.ts";
import type { ToWorker } from "./jobs.ts";
import { LogTail } from "./log-tail.ts";
import { CALL, scratchPath } from "./testing/file.ts";
import type { AnalyticsThread } from "./thread.ts";

test("entries that the log dropped while the dashboard was off are a gap, and those it had read are none", async () => {
  const path = scratchPath();
  const store = await openStore({ kind: "sqlite", directory: dirname(path) });
  const runner = builtInRunner(path, { days: 90, maxBytes: 2 ** 30 }, () => {});
  const run = (job: string, input?: unknown) => runner({ id: 0, job, input, isBehind: false } as ToWorker);
  onTestFinished(async () => {
    await Promise.all([run("close"), store.close()]);
  });

  /** The log has room for three entries. */
  async function afterWriting(count: number) {
    for (let written = 0; written < count; written++) {
      const entry = encodeTraffic([{ ...CALL, time: Date.now() }]);
      await store.logs.append(TRAFFIC_LOG, entry, entry.length * 3.5);
    }
    const tail = new LogTail(store.logs, { run } as unknown as AnalyticsThread, pino({ enabled: false }));
    while (await tail.isBehind());
    await tail.stop();
    return run("requests", { limit: 50 });
  }

  await afterWriting(2);
  expect(await afterWriting(2)).toMatchObject({ newest: 4, gaps: [] });
  expect(await afterWriting(5)).toMatchObject({ newest: 7, gaps: [{ reason: "missed" }] });
});
