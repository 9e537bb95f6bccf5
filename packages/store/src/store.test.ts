import { randomUUID } from "node:crypto";
import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { DatabaseSync } from "@photostructure/sqlite";
import { freePort, waitFor } from "@postern/e2e/servers/ports";
import { scratchFolder } from "@postern/e2e/servers/process";
import { startRedis, startRedisCluster } from "@postern/e2e/servers/redis";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { openStore, StoreUnavailable, VersionConflict } from "./index.ts";

const nodesOf = (servers) => servers.map(({ port }) => ({ host: "127.0.0.1", port }));
const HOUR = 3_600_000;

const backends = {
  SQLite: async () => ({ servers: [], options: { kind: "sqlite", directory: scratchFolder() } }),
  Redis: async () => {
    const servers = [await startRedis()];
    return { servers, options: { kind: "redis", nodes: nodesOf(servers) } };
  },
  "Redis Cluster": async () => {
    const servers = await startRedisCluster();
    return { servers, options: { kind: "redis", cluster: true, nodes: nodesOf(servers) } };
  },
};

describe.each(Object.keys(backends))("the store contract on %s", (backend) => {
  let servers, store, other, name;
  beforeAll(async () => {
    const started = await backends[backend]();
    servers = started.servers;
    store = await openStore(started.options);
    other = await openStore(started.options);
  });
  beforeEach(() => {
    name = randomUUID();
  });
  afterAll(async () => {
    await Promise.all([store.close(), other.close()]);
    await Promise.all(servers.map((server) => server.stop()));
  });

  describe("records", () => {
    const ids = async (query) =>
      (await store.records.query(name, { limit: 100, ...query })).records.map(({ id }) => id);

    test("are read back by another connection, with a version that rises", async () => {
      const first = await store.records.put(name, "a", "één");
      const second = await store.records.put(name, "a", "two 🙂");
      expect(second).toBeGreaterThan(first);
      expect(await other.records.get(name, "a")).toEqual({
        id: "a",
        value: "two 🙂",
        version: second,
        updatedAt: expect.any(Number),
      });
      expect(await store.records.get(`${name}2`, "a")).toBeUndefined();
    });

    test("keep ids apart that differ only in awkward characters", async () => {
      const awkward = ["a", "a\0b", "a%00b", "a\x1eb", "{a}", "A"];
      for (const id of awkward) await store.records.put(name, id, JSON.stringify(id));
      expect(await ids({})).toEqual(awkward.toReversed());
      for (const id of awkward) expect((await store.records.get(name, id)).value).toBe(JSON.stringify(id));
    });

    test("refuse a stale write or delete, also after a delete and a new write", async () => {
      const version = await store.records.put(name, "a", "1", { ifVersion: 0 });
      await expect(store.records.put(name, "a", "2", { ifVersion: 0 })).rejects.toThrow(VersionConflict);
      await expect(store.records.delete(name, "a", { ifVersion: version + 1 })).rejects.toThrow(
        VersionConflict,
      );
      expect(await store.records.delete(name, "a", { ifVersion: version })).toBeGreaterThan(version);
      expect(await store.records.delete(name, "a")).toBeUndefined();
      await store.records.put(name, "a", "3");
      await expect(store.records.put(name, "a", "4", { ifVersion: version })).rejects.toThrow(
        VersionConflict,
      );
      expect((await store.records.get(name, "a")).value).toBe("3");
    });

    test("let exactly one of several racing writers win", async () => {
      const writes = [store, other, store, other].map(({ records }, n) =>
        records.put(name, "a", `${n}`, { ifVersion: 0 }),
      );
      expect((await Promise.allSettled(writes)).filter(({ status }) => status === "fulfilled")).toHaveLength(
        1,
      );
    });

    test("vanish everywhere when their time is up, unless written again without one", async () => {
      await store.records.put(name, "kept", "1", { ttlMs: 200 });
      await store.records.put(name, "kept", "1");
      await store.records.put(name, "later", "1", { ttlMs: HOUR });
      await store.records.put(name, "gone", "1", { ttlMs: 200, index: { tags: ["t"] } });
      await sleep(250);
      expect(await store.records.get(name, "gone")).toBeUndefined();
      expect((await store.records.get(name, "later")).expiresAt).toBeGreaterThan(Date.now());
      expect((await store.records.all(name)).map(({ id }) => id).toSorted()).toEqual(["kept", "later"]);
      expect(await store.records.query(name, { tags: ["t"], limit: 5 })).toEqual({ records: [], total: 0 });
      await store.records.put(name, "gone", "2", { ifVersion: 0 });
    });

    test("are found by text, tags and due time, newest first, in pages", async () => {
      await store.records.put(name, "x1", "", {
        index: { text: "Billing 50% Agent", tags: ["gold", "on"], dueAt: 1 },
      });
      await store.records.put(name, "x2", "", { index: { text: "support agent", tags: ["golden", "on"] } });
      await store.records.put(name, "x3", "", {
        index: { text: "Über", tags: ["gold"], dueAt: Date.now() + HOUR },
      });
      expect(await ids({ text: "AGENT" })).toEqual(["x2", "x1"]);
      expect(await ids({ text: "%" })).toEqual(["x1"]);
      expect(await ids({ text: "üB" })).toEqual(["x3"]);
      expect(await ids({ text: "gold" })).toEqual([]);
      expect(await ids({ tags: ["on", "gold"] })).toEqual(["x1"]);
      expect(await ids({ due: "passed" })).toEqual(["x1"]);
      expect(await ids({ due: "ahead" })).toEqual(["x3", "x2"]);
      expect(await ids({ offset: 1, limit: 1 })).toEqual(["x2"]);
      expect(await store.records.query(name, { text: "agent", offset: 1, limit: 1 })).toMatchObject({
        total: 2,
        records: [{ id: "x1" }],
      });
      await store.records.put(name, "x1", "", { index: { tags: ["silver"] } });
      expect(await store.records.query(name, { tags: ["gold"], limit: 0 })).toEqual({
        total: 1,
        records: [],
      });
      expect(await ids({})).toEqual(["x3", "x2", "x1"]);
    });
  });

  describe("the feed", () => {
    const follow = (position, leaseMs = HOUR) =>
      store.feed.follow({ id: name, info: "hi", leaseMs }, position);
    const self = async () => (await other.feed.followers()).find(({ id }) => id === name);

    test("gives each change once, in order, and shows how far a follower is", async () => {
      const start = await follow();
      expect(start.changes).toBeUndefined();
      expect(await self()).toEqual({ id: name, info: "hi", sequence: -1 });
      await other.records.put(name, "a{", "1");
      const deleted = await other.records.delete(name, "a{");
      const update = await follow(start.head);
      expect(update.changes).toEqual([
        { collection: name, id: "a{" },
        { collection: name, id: "a{" },
      ]);
      expect((await follow(update.head)).changes).toEqual([]);
      expect((await self()).sequence).toBe(deleted);
    });

    test("asks for a full read when the position is from another history", async () => {
      await store.records.put(name, "a", "1");
      const { head } = await follow();
      expect((await follow({ ...head, mark: "elsewhere" })).changes).toBeUndefined();
      expect((await follow({ ...head, sequence: head.sequence + 5 })).changes).toBeUndefined();
      expect((await self()).sequence).toBe(-1);
    });

    test("forgets a follower that leaves or lets its lease run out", async () => {
      await follow();
      await store.feed.leave(name);
      expect(await self()).toBeUndefined();
      await follow(undefined, 50);
      await sleep(80);
      expect(await self()).toBeUndefined();
    });

    test("wakes a listener after another connection's write", async () => {
      let calls = 0;
      store.feed.onChange(() => calls++);
      await sleep(500);
      const before = calls;
      await other.records.put(name, "a", "1");
      await expect.poll(() => calls, { timeout: 5000 }).toBeGreaterThan(before);
    });
  });

  describe("counters", () => {
    const draw = (options, through = store) =>
      through.counters.draw(name, { kind: "window", limit: 10, periodMs: HOUR, need: 1, ...options });
    const lease = (holder, more) => ({ holder, extra: 100, ttlMs: HOUR, giveBack: 0, epoch: 0, ...more });
    const hit = (options) =>
      store.counters.hit(name, { limit: 3, periodMs: HOUR, coolDown: false, ...options });

    test.each(["window", "bucket"])("a %s never grants more than its limit", async (kind) => {
      const draws = await Promise.all(
        Array.from({ length: 40 }, (_, n) => draw({ kind, need: 3, limit: 100 }, n % 2 ? store : other)),
      );
      expect(draws.reduce((sum, { granted }) => sum + granted, 0)).toBe(100);
    });

    test("a window begins with its first draw, renews whole, and can be read and reset", async () => {
      expect(await draw({ need: 0 })).toMatchObject({ used: 0, resetInMs: -1 });
      expect(await draw({ need: 12, periodMs: 200 })).toMatchObject({ granted: 10, resetInMs: 200 });
      await sleep(230);
      expect(await draw({ need: 4, periodMs: 200 })).toMatchObject({ granted: 4, used: 4 });
      await store.counters.reset(name);
      expect(await draw({ need: 2, periodMs: 0 })).toMatchObject({ used: 2, resetInMs: -1 });
      expect(await draw({ need: 0, periodMs: 0 })).toMatchObject({ granted: 0, used: 2 });
    });

    test("a bucket refills with time, but never above its limit", async () => {
      const take = async () => (await draw({ kind: "bucket", periodMs: 100, need: 50 })).granted;
      expect(await take()).toBe(10);
      await sleep(250);
      expect(await take()).toBe(10);
    });

    test("a lease is a share of what is left, shows to others, and goes back", async () => {
      const first = await draw({ limit: 801, lease: lease("a") });
      expect(first.granted).toBe(51);
      expect(await draw({ limit: 801, need: 900, lease: lease("b") })).toMatchObject({
        granted: 750,
        leasedByOthers: 50,
      });
      await draw({ limit: 801, need: 0, lease: lease("a", { extra: 0, giveBack: 20, epoch: first.epoch }) });
      expect(await draw({ limit: 801, need: 900, lease: lease("b") })).toMatchObject({
        granted: 20,
        leasedByOthers: 0,
      });
    });

    test("a small limit is not leased, and units of an earlier window do not come back", async () => {
      const { granted, epoch } = await draw({ limit: 100, lease: lease("a") });
      expect(granted).toBe(1);
      expect((await draw({ limit: 100, lease: lease("a", { giveBack: 1, epoch: epoch - 1 }) })).used).toBe(2);
    });

    test("a lease that is never settled counts as spent", async () => {
      await draw({ limit: 801, lease: lease("a", { ttlMs: 50 }) });
      await sleep(80);
      expect(await draw({ limit: 801, need: 900 })).toMatchObject({ granted: 750, leasedByOthers: 0 });
    });

    test("leased units of a bucket do not refill", async () => {
      await draw({ kind: "bucket", limit: 801, periodMs: 50, lease: lease("a") });
      await sleep(120);
      expect((await draw({ kind: "bucket", limit: 801, periodMs: 50, need: 900 })).granted).toBe(751);
    });

    test("the sliding log admits its limit, and again once the period has passed", async () => {
      const results = [await hit(), await hit(), await hit(), await hit()];
      expect(results.map(({ admitted, remaining }) => [admitted, remaining])).toEqual([
        [true, 2],
        [true, 1],
        [true, 0],
        [false, 0],
      ]);
      expect(results[3].retryInMs).toBeGreaterThan(HOUR - 60_000);
      await sleep(60);
      expect(await hit({ periodMs: 50 })).toMatchObject({ admitted: true, remaining: 2 });
    });

    test("a cool-down outlasts the log", async () => {
      await hit({ limit: 1, coolDown: true });
      expect(await hit({ limit: 1, coolDown: true })).toMatchObject({ admitted: false, retryInMs: HOUR });
      await sleep(30);
      expect((await hit({ limit: 1, periodMs: 10, coolDown: true })).admitted).toBe(false);
    });

    test("smoothing raises the allowance by steps up to the limit, and lowers it when traffic falls", async () => {
      const smoothing = { threshold: 2, trigger: 0.5, step: 4, delayMs: 10 };
      const allowances = [];
      for (let n = 0; n < 8; n++) {
        allowances.push((await hit({ limit: 8, smoothing })).allowance);
        await sleep(15);
      }
      expect(allowances).toEqual([2, 6, 6, 6, 8, 8, 8, 8]);
      expect((await hit({ limit: 8, periodMs: 5, smoothing })).allowance).toBe(4);
    });
  });

  test("the cache holds a value for its time, and lets one of several claim a key", async () => {
    const claims = [store, other, store].map(({ cache }, n) =>
      cache.set(name, `é${n}`, { ttlMs: HOUR, ifAbsent: true }),
    );
    const winners = (await Promise.all(claims)).flatMap((won, n) => (won ? [`é${n}`] : []));
    expect(winners).toEqual([await other.cache.get(name)]);
    await store.cache.delete(name);
    expect(await other.cache.get(name)).toBeUndefined();
    await store.cache.set(name, "brief", { ttlMs: 30 });
    await sleep(60);
    expect([
      await other.cache.get(name),
      await other.cache.set(name, "", { ttlMs: 30, ifAbsent: true }),
    ]).toEqual([undefined, true]);
  });

  describe("logs", () => {
    test("are read in order from any position", async () => {
      for (const [n, writer] of [store, other, store].entries())
        await writer.logs.append(name, `entry ${n}`, 1000);
      const [first] = await store.logs.read(name, 0, 1);
      expect(first.value).toBe("entry 0");
      expect((await store.logs.read(name, first.position, 10)).map(({ value }) => value)).toEqual([
        "entry 1",
        "entry 2",
      ]);
    });

    test("drop their oldest entries to stay within their size", async () => {
      for (let n = 0; n < 10; n++) await store.logs.append(name, String(n).repeat(10), 35);
      expect((await store.logs.read(name, 0, 100)).map(({ value }) => value[0])).toEqual(["7", "8", "9"]);
    });
  });

  // outbox.test.ts has the rules. This shows that its scripts run in a Cluster too.
  test("an outbox entry goes from one connection to another", async () => {
    const entry = { id: name, value: "v", tags: ["t"], weight: 1 };
    await store.outbox.add({
      queue: name,
      label: "",
      dropped: 0,
      offers: [{ guards: [{ name, ms: HOUR }], entry }],
    });
    await other.outbox.claim({ token: "t", leaseMs: HOUR, limit: 1, perQueue: 1, busy: {} });
    await other.outbox.settle(name, { token: "t", state: "done", retryInMs: 0, note: "n", news: "n" });
    expect(await store.outbox.list({ tags: ["t"], limit: 5 })).toMatchObject([{ id: name, state: "done" }]);
  });
});

describe("opening SQLite", () => {
  test("keeps data between runs, in files that only their owner can read", async () => {
    const options = { kind: "sqlite", directory: scratchFolder() };
    const first = await openStore(options);
    await first.records.put("c", "a", "1");
    await first.close();
    const second = await openStore(options);
    onTestFinished(() => second.close());
    expect((await second.records.get("c", "a")).value).toBe("1");
    expect(statSync(join(options.directory, "records.db")).mode & 0o777).toBe(0o600);
  });

  test("refuses a newer format and a damaged file, naming the file", async () => {
    const directory = scratchFolder();
    const database = new DatabaseSync(join(directory, "records.db"));
    database.exec("PRAGMA user_version = 99");
    database.close();
    await expect(openStore({ kind: "sqlite", directory })).rejects.toThrow(
      /records\.db holds data in format 99.*upgrade/,
    );
    writeFileSync(join(directory, "records.db"), "x".repeat(5000));
    await expect(openStore({ kind: "sqlite", directory })).rejects.toThrow(/Cannot open .*records\.db/);
  });
});

describe("opening Redis", () => {
  test("refuses a newer format, a wrong password, a missing database and a closed port", async () => {
    const server = await startRedis({ password: "right" });
    onTestFinished(() => server.stop());
    const options = { kind: "redis", nodes: nodesOf([server]), password: "right" };
    await expect(openStore({ ...options, password: "wrong" })).rejects.toThrow(
      /Cannot use Redis at .*WRONGPASS/,
    );
    await expect(openStore({ ...options, database: 99 })).rejects.toThrow(/DB index/);
    await expect(openStore({ ...options, nodes: nodesOf([{ port: await freePort() }]) })).rejects.toThrow(
      /ECONNREFUSED/,
    );
    await server.cli("set", "postern:{records}:format", "99");
    await expect(openStore(options)).rejects.toThrow(/format 99.*upgrade/);
  });

  test("a stalled or stopped server is reported as unavailable, and used again when it returns", async () => {
    const server = await startRedis();
    const store = await openStore({ kind: "redis", nodes: nodesOf([server]) });
    onTestFinished(() => store.close().then(() => server.stop()));
    await store.records.put("c", "a", "1");
    server.pause();
    await expect(store.records.get("c", "a")).rejects.toThrow(StoreUnavailable);
    await server.stop();
    await expect(store.records.get("c", "a")).rejects.toThrow(StoreUnavailable);
    await server.start();
    expect((await waitFor("the record", () => store.records.get("c", "a"))).value).toBe("1");
  });
});
