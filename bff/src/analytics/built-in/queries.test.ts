import type { TrafficRecord } from "@postern/schema";
import fc from "fast-check";
import { expect, test } from "vitest";
import type { RequestQuery } from "../../contract/requests.ts";
import { CALL, NOW, openFile } from "../testing/file.ts";
import { DAY, HOUR } from "../time.ts";
import { findRequest } from "./request-log/search.ts";

const one = fc.constantFrom;
const TRACE = "4bf92f3577b34da6a3ce929d0e0e4736";

const RECORDS: TrafficRecord[] = fc
  .sample(
    fc.noBias(
      fc.tuple(
        fc.record({
          time: fc.oneof(...[HOUR, 3 * DAY, 90 * DAY].map((age) => fc.integer({ min: NOW - age, max: NOW }))),
          keySubject: one("", "k1", "k2"),
          totalMs: fc.integer({ min: 1, max: 20_000 }),
          path: fc.nat(5000).map((id) => `/Pets/${id}`),
        }),
        one<Partial<TrafficRecord>>(
          { primitiveName: "search" },
          { primitiveName: "nul\0led", apiId: "b" },
          {
            kind: "rest",
            apiId: "r",
            method: "GET",
            endpoint: "/pets/{id}",
            primitiveType: "",
            primitiveName: "",
          },
          { kind: "rest", apiId: "r", primitiveType: "", primitiveName: "" },
        ),
        one<Partial<TrafficRecord>>(
          {},
          { status: 429, flag: "RLT", outcome: "refused" },
          { status: 502, flag: "URS", outcome: "upstream_error" },
        ),
      ),
    ),
    { seed: 8, numRuns: 3500 },
  )
  .map(([own, target, result], index) => ({
    ...CALL,
    ...own,
    ...target,
    ...result,
    upstreamMs: own.totalMs / 4,
    traceId: index === 7 ? TRACE : "",
  }))
  .sort((a, b) => a.time - b.time);

/** In batches of many sizes, so that blocks are merged and chunks are appended to. */
function filled() {
  const analytics = openFile();
  for (let at = 0, size = 1; at < RECORDS.length; at += size, size = (size * 7) % 61)
    analytics.add(RECORDS.slice(at, at + size));
  return analytics;
}

test("every step of every range holds what a plain count of the requests gives", async () => {
  const { apis, mcp, breakdown } = filled();
  const queries = fc.record({
    minutes: one(5, 60, 360, 1440, 10_080, 43_200, 129_600),
    timeZone: one("UTC", "Asia/Kathmandu", "Europe/Berlin", "America/St_Johns"),
    apiId: one(undefined, "a", "r"),
    keySubject: one(undefined, undefined, "k1", "(none)"),
  });
  await fc.assert(
    fc.asyncProperty(queries, async (query) => {
      const wanted = RECORDS.filter(
        ({ apiId, keySubject }) =>
          (query.apiId ?? apiId) === apiId &&
          (query.keySubject?.replace("(none)", "") ?? keySubject) === keySubject,
      );
      const within = (from: number, to: number) => wanted.filter(({ time }) => time >= from && time < to);
      const { series, totals, from, to } = await apis(query);
      expect(series.map(({ requests, flags }) => [requests, flags.RLT ?? 0])).toEqual(
        series.map(({ time, end }) => [
          within(time, end).length,
          within(time, end).filter(({ flag }) => flag === "RLT").length,
        ]),
      );
      const all = within(from, to);
      const meanMs = all.reduce((sum, { totalMs }) => sum + totalMs, 0) / (all.length || 1);
      expect([totals.meanMs ?? 0, totals.upstreamMs ?? 0]).toEqual([
        expect.closeTo(meanMs, 1),
        expect.closeTo(meanMs / 4, 1),
      ]);
      const pets = breakdown(query).byEndpoint.find(({ endpoint }) => endpoint === "/pets/{id}");
      expect(pets?.requests ?? 0).toBe(all.filter(({ endpoint }) => endpoint).length);
      const named = await mcp({ ...query, primitiveName: "nul\0led" });
      expect(named.totals.calls).toBe(all.filter(({ apiId }) => apiId === "b").length);
    }),
    { seed: 8, numRuns: 40 },
  );
});

test("the log's pages hold just the requests that fit, each once and in order", () => {
  const { requests, file } = filled();
  const cases: [Partial<RequestQuery>, (record: TrafficRecord) => boolean][] = [
    [{}, () => true],
    [{ status: "5xx,404", kind: "rest" }, ({ status, kind }) => status === 502 && kind === "rest"],
    [{ flag: "RLT,URS", keySubject: "(none)" }, ({ flag, keySubject }) => flag !== "" && keySubject === ""],
    [
      { outcome: "ok", endpoint: "/pets/{id}", method: "GET" },
      ({ outcome, endpoint }) => outcome === "ok" && endpoint !== "",
    ],
    [
      { primitiveName: "nul\0led", minMs: 1000, maxMs: 3000 },
      ({ apiId, totalMs }) => apiId === "b" && totalMs >= 1000 && totalMs <= 3000,
    ],
    [{ from: NOW - 2 * DAY, to: NOW - HOUR }, ({ time }) => time >= NOW - 2 * DAY && time < NOW - HOUR],
    [{ minutes: 5, apiId: "a" }, ({ time, apiId }) => time >= NOW - 300_000 && apiId === "a"],
    [{ search: "PETS/12" }, ({ path }) => path.startsWith("/Pets/12")],
    [{ search: TRACE }, ({ traceId }) => traceId === TRACE],
    [{ traceId: TRACE }, ({ traceId }) => traceId === TRACE],
    [{ after: 3400 }, (record) => RECORDS.indexOf(record) >= 3400],
  ];
  for (const [filter, fits] of cases) {
    const ids: number[] = [];
    for (let before: number | null | undefined; before !== null; ) {
      const page = requests({ ...filter, before, limit: 170 });
      ids.push(...page.requests.map(({ id }) => id));
      before = page.next;
    }
    expect(ids.length).toBeGreaterThan(0);
    expect({ filter, ids }).toEqual({
      filter,
      ids: RECORDS.flatMap((record, id) => (fits(record) ? [id] : [])).toReversed(),
    });
  }
  expect(requests({ apiId: "nobody" })).toMatchObject({
    requests: [],
    next: null,
    newest: 3500,
    keptSince: RECORDS[0]?.time,
  });
  expect([findRequest(file.database, 1234), findRequest(file.database, 3500)]).toEqual([
    { id: 1234, ...RECORDS[1234] },
    undefined,
  ]);
});

test("percentiles are interpolated within the buckets, and leave out what MCP does not time", async () => {
  const { add, mcp, apis } = openFile();
  add([
    ...Array.from({ length: 90 }, () => ({ totalMs: 7 })),
    ...Array.from({ length: 10 }, () => ({ totalMs: 700 })),
    ...Array.from({ length: 10 }, () => ({ totalMs: 60_000, mcpMethod: "subscriptions/listen" })),
  ]);
  expect((await mcp()).totals).toMatchObject({
    calls: 110,
    meanMs: 76.3,
    p50Ms: 7.778,
    p95Ms: 750,
    p99Ms: 950,
  });
  expect((await apis()).totals.p99Ms).toBe(10_000);
});
