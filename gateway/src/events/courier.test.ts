import { expect, test } from "vitest";
import { retryDelayMs } from "./courier.ts";

const HOUR = 3_600_000;
const delay = (failures, status = 500, waitMs = 0) =>
  retryDelayMs(failures, { attempt: { at: 0, durationMs: 0, ok: false, status }, waitMs });

test("retries slow down, last about a day, and then end", () => {
  const delays = Array.from({ length: 10 }, (_, index) => delay(index + 1));
  expect(delays).toEqual(delays.toSorted((a, b) => a - b));
  const hours = delays.reduce((sum, ms) => sum + ms) / HOUR;
  expect([hours > 18, hours < 28, delay(11)]).toEqual([true, true, undefined]);
});

test("a receiver can ask for up to an hour, or with 410 for no more", () => {
  expect([delay(1, 429, 60_000), delay(1, 429, 99 * HOUR), delay(1, 410)]).toEqual([60_000, HOUR, undefined]);
});
