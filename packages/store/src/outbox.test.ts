import { randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { scratchFolder } from "@postern/e2e/servers/process";
import { startRedis } from "@postern/e2e/servers/redis";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { openStore } from "./index.ts";
import { OUTBOX_LIMITS } from "./outbox.ts";

const HOUR = 3_600_000;

describe.each(["SQLite", "Redis"])("on %s", (backend) => {
  let server, store, other, queue;
  beforeAll(async () => {
    server = backend === "Redis" ? await startRedis() : undefined;
    const options = server
      ? { kind: "redis", nodes: [{ host: "127.0.0.1", port: server.port }] }
      : { kind: "sqlite", directory: scratchFolder() };
    store = await openStore(options);
    other = await openStore(options);
  });
  beforeEach(() => {
    queue = `a "queue" • ${randomUUID()}`;
  });
  afterAll(async () => {
    await Promise.all([store.close(), other.close()]);
    await server?.stop();
  });

  const offer = (value, { guards = [], tags = [], weight = 1 } = {}) => ({
    guards,
    entry: { id: randomUUID(), value, tags, weight },
  });
  const add = (offers, extra = {}) =>
    store.outbox.add({ queue, label: "Label", offers, dropped: 0, ...extra });
  const claim = async (token, extra = {}) =>
    (
      await other.outbox.claim({ token, leaseMs: HOUR, limit: 5000, perQueue: 1000, busy: {}, ...extra })
    ).filter((entry) => entry.queue === queue);
  const settle = (id, token, state, extra = {}) =>
    other.outbox.settle(id, { token, state, retryInMs: 0, note: state, news: state, ...extra });
  const summary = async () => (await store.outbox.queues()).find((found) => found.queue === queue);

  test("an entry goes to one claim at a time, until it is settled for good, and tells no follower", async () => {
    const follower = { id: "f", info: "", leaseMs: 1000 };
    const { head } = await store.feed.follow(follower);
    await add([offer("één 🙂")]);
    const [{ id, value }] = await claim("lost", { leaseMs: 1 });
    await sleep(10);
    expect([value, (await claim("a")).length, await claim("b")]).toEqual(["één 🙂", 1, []]);
    expect(await store.outbox.requeue(id)).toBe("claimed");
    await settle(id, "lost", "done");
    await settle(id, "a", "pending", { retryInMs: HOUR });
    expect(await claim("c")).toEqual([]);
    expect((await store.outbox.get(id)).dueAt).toBeGreaterThan(Date.now() + HOUR / 2);
    expect(await store.outbox.requeue(id)).toBe("queued");
    expect(await claim("d")).toMatchObject([{ id, note: "pending" }]);
    await settle(id, "d", "failed", { news: "" });
    expect(await store.outbox.get(id)).toMatchObject({ state: "failed", note: "failed", dueAt: 0 });
    expect(await summary()).toEqual({
      queue,
      label: "Label",
      news: "pending",
      dropped: 0,
      pending: 0,
      done: 0,
      failed: 1,
    });
    expect([await store.outbox.requeue(id), (await claim("e")).length]).toEqual(["queued", 1]);
    expect([await store.outbox.requeue("none"), await store.outbox.get("none")]).toEqual([
      "missing",
      undefined,
    ]);
    expect((await store.feed.follow(follower, head)).changes).toEqual([]);
  });

  test("a claim takes only its share of a queue", async () => {
    await add(["1", "2", "3", "4"].map((value) => offer(value)));
    expect(await claim("a", { perQueue: 3, busy: { [queue]: 3 } })).toEqual([]);
    expect(await claim("a", { perQueue: 3, busy: { [queue]: 1 } })).toHaveLength(2);
  });

  test("a guard refuses offers until it ends, and an offer that is made again is not taken twice", async () => {
    const [long, short] = [
      { name: "long", ms: HOUR },
      { name: "short", ms: 1 },
    ];
    const offers = [
      offer("1", { guards: [long] }),
      offer("2", { guards: [short, long] }),
      { guards: [short] },
    ];
    expect(await add(offers)).toEqual(["taken", "guarded", "taken"]);
    expect([await add(offers.slice(0, 1)), (await summary()).pending]).toEqual([["taken"], 1]);
    await sleep(10);
    expect(await add([{ guards: [short] }, { guards: [long] }])).toEqual(["taken", "guarded"]);
    expect(await add([{ guards: [long] }], { queue: "another" })).toEqual(["taken"]);
  });

  test("entries are listed newest first, by queue, state and tags", async () => {
    await add([
      offer("1", { tags: ["a", "b"] }),
      offer("2", { tags: ["a"] }),
      offer("3", { tags: ["b", "a"] }),
    ]);
    const list = (query) => store.outbox.list({ queue, tags: [], limit: 10, ...query });
    const values = async (query) => (await list(query)).map(({ value }) => value).join();
    await settle((await claim("a")).find(({ value }) => value === "2").id, "a", "done");
    const [{ position }] = await list({ limit: 1 });
    const queries = [
      {},
      { tags: ["a", "b"] },
      { state: "done" },
      { before: position, limit: 1 },
      { tags: ["c"] },
    ];
    expect(await Promise.all(queries.map(values))).toEqual(["3,2,1", "3,1", "2", "2", ""]);
  });

  test("only the latest that ended are kept, and only for a while", async () => {
    await add(Array.from({ length: OUTBOX_LIMITS.keptEntries + 5 }, () => offer("x")));
    for (const { id } of await claim("a")) await settle(id, "a", "done");
    await store.outbox.sweep();
    expect(await store.outbox.list({ queue, tags: [], limit: 1000 })).toHaveLength(OUTBOX_LIMITS.keptEntries);
    await store.outbox.sweep(0);
    expect(await summary()).toBeUndefined();
    expect((await store.outbox.queues()).length).toBeGreaterThan(0);
  });

  test("in a full queue, what waits longest for its retry gives way to a new entry", async () => {
    const weight = OUTBOX_LIMITS.queueWeight / 4;
    await add(["sending", "soon", "late", "latest"].map((value) => offer(value, { weight })));
    const waits = { soon: 30_000, late: HOUR / 4, latest: HOUR / 2 };
    for (const { id, value } of await claim("a", { leaseMs: 15_000 }))
      if (value in waits) await settle(id, "a", "pending", { retryInMs: waits[value] });
    const values = async () =>
      (await store.outbox.list({ queue, tags: [], limit: 10 })).map(({ value }) => value).sort();
    expect(await add([offer("too big", { weight: weight + 1 }), offer("1", { weight })])).toEqual([
      "full",
      "swapped",
    ]);
    expect(await values()).toEqual(["1", "late", "sending", "soon"]);
    expect(await add([offer("2"), offer("3", { weight: weight - 1 }), offer("4")])).toEqual([
      "swapped",
      "taken",
      "full",
    ]);
    expect(await values()).toEqual(["1", "2", "3", "sending", "soon"]);
    expect(await summary()).toMatchObject({ pending: 5, dropped: 4 });
  });

  test("a full queue counts what it drops, and full queues leave room for another", async () => {
    const { queueWeight, totalWeight, reservedWeight } = OUTBOX_LIMITS;
    expect(await add([offer("1", { weight: queueWeight }), offer("2")], { dropped: 4 })).toEqual([
      "taken",
      "full",
    ]);
    expect(await summary()).toMatchObject({ pending: 1, dropped: 5 });
    for (let n = 0; n < totalWeight / queueWeight; n++)
      await add(
        Array.from({ length: 20 }, () => offer("x", { weight: queueWeight / 20 })),
        { queue: `flood ${n}` },
      );
    expect(await add([offer("1", { weight: reservedWeight }), offer("2")], { queue: "quiet" })).toEqual([
      "taken",
      "full",
    ]);
  });

  test("an alarm goes on with the first complaint, and off with the last withdrawal", async () => {
    const report = (watcher, standsMs, lingersMs = HOUR) =>
      store.counters.alarm(queue, { watcher, standsMs, lingersMs });
    const changes = [];
    for (const [watcher, standsMs] of [
      ["a", 0],
      ["a", HOUR],
      ["b", HOUR],
      ["a", 0],
      ["b", 0],
      ["b", 0],
      ["dead", 1],
    ])
      changes.push(await report(watcher, standsMs));
    expect(changes).toEqual([false, true, false, false, true, false, true]);
    await sleep(10);
    expect([await report("a", 0), await report("dead", 1, 0)]).toEqual([true, true]);
    await sleep(10);
    expect(await report("a", HOUR)).toBe(true);
  });
});

test("an embedded store from before the outbox opens whole, and gains one", async () => {
  const options = { kind: "sqlite", directory: scratchFolder() };
  const first = await openStore(options);
  await first.records.put("c", "a", "1");
  await first.close();
  rmSync(join(options.directory, "outbox.db"));
  const second = await openStore(options);
  onTestFinished(() => second.close());
  expect([(await second.records.get("c", "a")).value, await second.outbox.queues()]).toEqual(["1", []]);
});
