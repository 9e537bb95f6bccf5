import fc from "fast-check";
import { expect, test } from "vitest";
import { withTraceMeta } from "../features/tracing/meta.ts";
import { exposition } from "./exposition.ts";
import { NodeTotals } from "./metrics/node-totals.ts";
import { sharedGauge, type Descriptor } from "./metrics/samples.ts";
import { SeriesTable } from "./metrics/series-table.ts";
import { parseTraceContext, randomId, traceparentOf } from "./traces/trace-context.ts";

const counter: Descriptor = {
  name: "c",
  type: "counter",
  unit: "1",
  description: "",
  labels: ["a"],
  limit: 12,
};

test("however workers count, report and restart, the node keeps to its limit, loses nothing, and no series falls", () => {
  const event = fc.record({
    slot: fc.nat(2),
    label: fc.nat(30),
    isDoubted: fc.boolean(),
    after: fc.constantFrom("", "", "report", "restart"),
  });
  fc.assert(
    fc.property(fc.array(event, { maxLength: 150, size: "max" }), (events) => {
      const node = new NodeTotals();
      const workers = [0, 1, 2].map(() => new SeriesTable(counter));
      let seen = new Map<string, number>();
      function report(slot: number): void {
        node.take(slot, [workers[slot]!.drain()]);
        const now = new Map(
          node.families()[0]!.points.map(({ labels, figures }) => [String(labels), figures[0]!]),
        );
        expect([...seen].filter(([key, figure]) => !(now.get(key)! >= figure))).toEqual([]);
        seen = now;
      }
      for (const { slot, label, isDoubted, after } of events) {
        workers[slot]!.record([label], 1, isDoubted ? { kind: "unproven", fallback: ["other"] } : undefined);
        if (after) report(slot);
        if (after === "restart") workers[slot] = new SeriesTable(counter);
      }
      for (const slot of workers.keys()) report(slot);
      expect(seen.size).toBeLessThanOrEqual(12);
      expect([...seen.values()].reduce((a, b) => a + b, 0)).toBe(events.length);
    }),
  );
});

test("a measurement on a bound counts in that bucket", () => {
  const table = new SeriesTable({ ...counter, type: "histogram", bounds: [1, 2] });
  for (const amount of [0, 1, 1.5, 2, 3]) table.record(["x"], amount);
  expect(table.totals().points).toEqual([{ labels: ["x"], figures: [2, 2, 1, 7.5] }]);
});

test("long made-up values use up their share sooner, and give it back once they are proven", () => {
  const table = new SeriesTable({ ...counter, limit: 100 });
  const long = (n: number) => [`${n}${"語".repeat(150)}`];
  const doubt = { kind: "unproven", fallback: ["other"] } as const;
  for (let n = 0; n < 10; n++) table.record(long(n), 1, doubt);
  table.record(long(0), 1);
  table.record(long(9), 1, doubt);
  expect(table.totals().points.map(({ labels }) => labels)).toEqual([long(0), long(1), ["other"], long(9)]);
});

test("a large scrape leaves turns of the event loop to other work, and loses no line", async () => {
  const table = new SeriesTable({ ...counter, limit: undefined });
  for (let n = 0; n < 2000; n++) table.record([`${n}`.padEnd(100, "x")], 1);
  let hasTurned = false;
  setImmediate(() => (hasTurned = true));
  let text = "";
  for await (const piece of exposition([table.totals()], "")) text += piece;
  expect([hasTurned, text.match(/^c_total\{a="\w{100}"\} 1$/gm)?.length]).toEqual([true, 2000]);
});

test("a shared gauge is one worker's, any other is their sum, and both go with the worker", () => {
  const shared = sharedGauge({ name: "s", unit: "", description: "", labels: [] }, [[[], 5]]);
  const summed = { ...shared, descriptor: { ...shared.descriptor, name: "t", isShared: false } };
  const node = new NodeTotals();
  const figures = () => node.families().map(({ points }) => points[0]?.figures[0]);
  for (const slot of [0, 1]) node.take(slot, [shared, summed]);
  expect(figures()).toEqual([5, 10]);
  node.take(0, []);
  expect(figures()).toEqual([5, 5]);
});

test("a trace context is read back as written, and a damaged one never yields a bad header", () => {
  const context = { traceId: randomId(16), spanId: randomId(8), isSampled: true, state: "a=1" };
  const header = traceparentOf(context);
  expect(parseTraceContext(header, "a=1")).toEqual(context);
  expect(parseTraceContext(`01${header.slice(2)}-later`, "a=1")).toEqual(context);
  const faulty = [
    `${header}-later`,
    `ff${header.slice(2)}`,
    header.replace(context.spanId, "0".repeat(16)),
    `${header}, ${header}`,
    7,
  ];
  expect(faulty.map((text) => parseTraceContext(text, ""))).toEqual(faulty.map(() => undefined));
  fc.assert(
    fc.property(
      fc.nat(55),
      fc.string({ unit: "binary", maxLength: 2 }),
      fc.string({ unit: "binary-ascii" }),
      (at, text, state) => {
        const read = parseTraceContext(header.slice(0, at) + text + header.slice(at + 1), state);
        expect(read ? `${traceparentOf(read)} ${read.state ?? ""}` : header).toMatch(
          /^00-[\da-f]{32}-[\da-f]{16}-0[01][ -~]*$/,
        );
      },
    ),
  );
});

test("setting the trace context changes nothing else in a message", () => {
  const members = fc.dictionary(fc.string(), fc.jsonValue({ maxDepth: 2 }));
  fc.assert(
    fc.property(members, fc.option(members, { nil: undefined }), fc.nat(2), (params, _meta, indent) => {
      const text = JSON.stringify({ method: "m", params: { ...params, _meta } }, null, indent);
      const sent = JSON.parse(text);
      sent.params._meta = { ...sent.params._meta, traceparent: "p", tracestate: "s" };
      expect(JSON.parse(withTraceMeta(Buffer.from(text), "p", "s").toString())).toEqual(sent);
    }),
  );
  for (const params of ["[1]", "null", '{"_meta":7}']) {
    const body = Buffer.from(`{"method":"m","params":${params}}`);
    expect(withTraceMeta(body, "p", undefined)).toBe(body);
  }
});
