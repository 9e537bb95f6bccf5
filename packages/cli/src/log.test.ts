import type { GatewayConfig } from "@postern/schema";
import { expect, test, vi } from "vitest";
import { createLog } from "./log.ts";

test("neither a message nor an error that quotes a caller can start a line of the text log", () => {
  const write = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  const forged = "x\n2026-01-01T00:00:00.000Z INFO forged\r\u001b[2K";
  createLog({ log_level: "", log_format: "" } as GatewayConfig).error({ err: new Error(forged) }, forged);
  const lines = String(write.mock.lastCall?.[0]).trimEnd().split("\n");
  write.mockRestore();
  expect(lines.filter((line) => !line.startsWith(" "))).toEqual([expect.stringContaining(" ERROR x ")]);
  expect(lines.join("")).toMatch(/^\P{Cc}*log\.test\.ts\P{Cc}*$/u);
});
