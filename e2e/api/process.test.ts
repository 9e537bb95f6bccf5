import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { listen, startUpstream } from "../servers/http.ts";
import { freePort, isListening } from "../servers/ports.ts";
import { launch, send } from "../servers/postern.ts";
import { scratchFolder } from "../servers/process.ts";
import { addApi, addKey, addMcp } from "./support/definitions.ts";
import { forTest, gatewayForTest, workerPids } from "./support/lifecycle.ts";
import { startPliantMcp } from "./support/mcp.ts";
import { rawRequest, statuses, statusOf, streamOf } from "./support/requests.ts";

let echo;
beforeAll(async () => {
  echo = await startUpstream();
});
afterAll(() => echo.close());

const PATIENTLY = { timeout: 20_000 };
const TWO_WORKERS = { env: { POSTERN_WORKERS: "2" } };

describe("bad input stops the start with one sentence", () => {
  const file = join(scratchFolder(), "a-file");
  writeFileSync(file, "");
  const busyPort = () => new URL(echo.url).port;

  test.each([
    [
      "the gateway's port in use",
      () => ({ env: { TYK_GW_LISTENPORT: busyPort(), POSTERN_WORKERS: "2" } }),
      /^Port \d+ is already in use: .* TYK_GW_LISTENPORT/,
    ],
    [
      "the metrics port in use",
      () => ({ env: { POSTERN_METRICS_PORT: busyPort() } }),
      /^Port \d+ is already in use: .* POSTERN_METRICS_PORT/,
    ],
    [
      "a data folder that cannot be made",
      () => ({ env: { POSTERN_DATA_DIR: join(file, "data") } }),
      /^Cannot write to the data folder .* POSTERN_DATA_DIR/,
    ],
    [
      "a port that is no number",
      () => ({ env: { TYK_GW_LISTENPORT: "http" } }),
      /^TYK_GW_LISTENPORT: Must be a number/,
    ],
    ["no workers", () => ({ env: { POSTERN_WORKERS: "0" } }), /^POSTERN_WORKERS: Must be a number from 1/],
    [
      "a Redis URL that is none",
      () => ({ env: { POSTERN_REDIS_URL: "localhost:6379" } }),
      /^POSTERN_REDIS_URL must look like/,
    ],
    [
      "a Redis that is down",
      async () => ({ env: { POSTERN_REDIS_URL: `redis://:hidden@127.0.0.1:${await freePort()}` } }),
      /^Cannot use Redis at 127[^@]*: start it/,
    ],
    [
      "a missing config file",
      () => ({ args: ["--conf", `${file}.json`] }),
      /^Cannot read .*: there is no such file/,
    ],
    [
      "a wrong type in the config",
      () => ({ config: { hash_keys: true, storage: { port: "x" } } }),
      /postern\.json:4: storage\.port: Must be a number/,
    ],
    [
      "TLS without a certificate",
      () => ({ config: { http_server_options: { use_ssl: true } } }),
      /:3: http_server_options\.use_ssl: Needs a server certificate/,
    ],
    [
      "a bad trusted proxy",
      () => ({ config: { postern: { trusted_proxies: ["nearby"] } } }),
      /^postern\.trusted_proxies holds "nearby"/,
    ],
  ])("%s", async (_what, options, sentence) => {
    const refused = await launch("gateway", await options());
    expect(await refused.exited).toBe(1);
    expect(refused.output().trimEnd().split("\n")).toEqual([expect.stringMatching(sentence)]);
  });
});

test("settings that are not applied are named at start", async () => {
  const gateway = await gatewayForTest({
    config: { enable_jsvm: true, enable_analytics: false },
    env: { TYK_GW_NOSUCH: "1", POSTERN_PROT: "1" },
  });
  await expect
    .poll(() => gateway.output().match(/\w+(?=: Postern does not apply)/g))
    .toEqual(["POSTERN_PROT", "enable_jsvm", "TYK_GW_NOSUCH"]);
});

test("secrets are generated, kept private, and never stored in clear; all survives kill -9", async () => {
  const gateway = await gatewayForTest({ env: { TYK_GW_SECRET: undefined, POSTERN_WORKERS: "2" } });
  const folder = gateway.env.POSTERN_DATA_DIR;
  expect((await gateway.control("GET", "/mcps")).status).toBe(403);
  gateway.env.TYK_GW_SECRET = JSON.parse(readFileSync(join(folder, "secrets.json"), "utf8")).gatewaySecret;
  const transformRequestHeaders = { enabled: true, add: [{ name: "X-Token", value: "the-upstream-token" }] };
  const key = { query: { enabled: true, name: "k" } };
  const api = await addApi(gateway, echo.url, {
    keyed: true,
    tyk: {
      server: { authentication: { securitySchemes: { key } } },
      middleware: { global: { transformRequestHeaders } },
    },
  });
  const { token } = await addKey(gateway, api, { quota_max: 3 });
  const url = `${api.url}/?k=${token}`;
  expect(await statuses(2, url)).toEqual([200, 200]);
  await expect.poll(() => readFileSync(join(folder, "logs.db-wal"), "latin1")).toContain(api.id);

  // The pipes close only when the last worker has gone, so this also shows that none is left behind.
  await gateway.stop("SIGKILL");
  for (const name of readdirSync(folder)) {
    expect([name, statSync(join(folder, name)).mode & 0o077]).toEqual([name, 0]);
    for (const secret of [token, "the-upstream-token"])
      expect(readFileSync(join(folder, name), "latin1") + gateway.output()).not.toContain(secret);
  }
  await gatewayForTest({ env: { ...gateway.env, TYK_GW_SECRET: "one-of-our-own" } });
  expect(await statuses(2, url)).toEqual([200, 403]);
});

test("a worker that dies is replaced, and the metrics add up over all workers and never fall", async () => {
  const gateway = await gatewayForTest(TWO_WORKERS);
  const api = await addApi(gateway, echo.url);
  const call = () => rawRequest(gateway.url, `${api.path}/`);
  const counted = async () =>
    Number((await send(gateway.metricsUrl)).text.match(/^tyk_api_requests_total\{.*\} (\d+)$/m)?.[1]);
  for (let n = 0; n < 6; n++) await call();
  await expect.poll(counted).toBe(6);
  const before = await workerPids(gateway);
  process.kill(before[0], "SIGKILL");
  await expect
    .poll(async () => (await workerPids(gateway)).filter((pid) => pid !== before[0]), PATIENTLY)
    .toHaveLength(2);
  expect((await call()).status).toBe(200);
  await expect.poll(counted).toBe(7);
});

test("while its only worker is replaced, new connections wait and are then served", async () => {
  const gateway = await gatewayForTest();
  const { path } = await addApi(gateway, echo.url);
  process.kill((await workerPids(gateway))[0], "SIGKILL");
  const answers = await Promise.all(Array.from({ length: 5 }, () => rawRequest(gateway.url, `${path}/`)));
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200, 200]);
});

test("a worker that ran out of file descriptors serves again once some are free", async () => {
  const gateway = await gatewayForTest();
  const [pid] = await workerPids(gateway);
  const limit = readdirSync(`/proc/${pid}/fd`).length + 10;
  execFileSync("prlimit", [`--pid=${pid}`, `--nofile=${limit}:${limit}`]);
  const { hostname, port } = new URL(gateway.url);
  const sockets = Array.from({ length: 20 }, () => connect(Number(port), hostname).resume());
  await Promise.any(sockets.map((socket) => once(socket, "close")));
  for (const socket of sockets) socket.destroy();
  const hello = async () => (await rawRequest(gateway.url, "/hello").catch(() => ({}))).status;
  await expect.poll(hello, PATIENTLY).toBe(200);
});

test("SIGTERM lets running requests finish, ends idle streams, and takes no new connections", async () => {
  let held;
  const [gateway, slow, mcp] = await Promise.all([
    gatewayForTest(TWO_WORKERS),
    forTest(listen((_request, response) => (held = response))),
    forTest(startPliantMcp()),
  ]);
  const stream = streamOf(await fetch((await addMcp(gateway, mcp.url)).url));
  const running = send(`${(await addApi(gateway, slow.url)).url}/`);
  await expect.poll(() => held, PATIENTLY).toBeDefined();
  const silent = connect(Number(gateway.env.TYK_GW_LISTENPORT), "127.0.0.1");
  await once(silent, "connect");
  const hungUp = once(
    silent.on("error", () => {}),
    "close",
  ).catch(() => {});
  const exited = gateway.stop();
  await hungUp;
  await stream.rest();
  await expect.poll(() => isListening(Number(gateway.env.TYK_GW_LISTENPORT)), PATIENTLY).toBe(false);
  held.end("finished");
  expect((await running).text).toBe("finished");
  expect(await exited).toBe(0);
});

test("a request that outlasts the grace period is cut", async () => {
  const [gateway, silent] = await Promise.all([
    gatewayForTest({ config: { graceful_shutdown_timeout_duration: 1 } }),
    forTest(startUpstream(() => {})),
  ]);
  const running = statusOf(`${(await addApi(gateway, silent.url)).url}/`).catch(() => "cut");
  await expect.poll(() => silent.received, PATIENTLY).toHaveLength(1);
  expect([await gateway.stop(), await running]).toEqual([0, "cut"]);
});
