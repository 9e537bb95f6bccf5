import { readFileSync } from "node:fs";
import { join } from "node:path";
import { TYK } from "@postern/schema";
import { expect, test } from "vitest";
import {
  connectClient,
  issueKey,
  proxyDefinition,
  startDashboard,
  succeeded,
  type Dashboard,
} from "../servers/dashboard.ts";
import { startEverything } from "../servers/everything.ts";
import { startUpstream } from "../servers/http.ts";
import { isListening, waitFor } from "../servers/ports.ts";
import { launch, send, type Instance, type Launch } from "../servers/postern.ts";
import { forTest } from "./support/lifecycle.ts";
import { childrenOf } from "./support/processes.ts";

const POLL = { timeout: 30_000, interval: 100 };
const PORTS = ["POSTERN_PORT", "TYK_GW_LISTENPORT", "POSTERN_METRICS_PORT"];

const started = (options?: Launch): Promise<Dashboard> => forTest(startDashboard(options));

async function openPorts({ env }: Instance) {
  const states = await Promise.all(PORTS.map((name) => isListening(Number(env[name]))));
  return PORTS.filter((_name, index) => states[index]);
}

test("prints its addresses, each warning once, and where the generated secret is", async () => {
  const env = { TYK_GW_SECRET: undefined, POSTERN_GATEWAY_URL: "http://127.0.0.1:1", POSTERN_COLOUR: "blue" };
  const postern = await started({ env, config: { unheard_of: true } });
  const output = postern.output();
  const file = join(postern.env.POSTERN_DATA_DIR ?? "", "secrets.json");
  const { gatewaySecret } = JSON.parse(readFileSync(file, "utf8"));
  expect(output).toContain(
    `\nDashboard  ${postern.dashboardUrl}\nGateway  ${postern.url}\nMetrics  ${postern.metricsUrl}\n`,
  );
  expect(output).toContain(`${postern.dashboardUrl}/setup#token=`);
  expect(output).toContain(file);
  expect(output).not.toContain(gatewaySecret);
  for (const setting of ["POSTERN_GATEWAY_URL", "POSTERN_COLOUR", "unheard_of"])
    expect(output.split(setting)).toHaveLength(2);
  expect((await send(`${postern.dashboardUrl}/api/health`)).status).toBe(200);
  expect(
    (await postern.control("GET", "/mcps", undefined, { "x-tyk-authorization": gatewaySecret })).status,
  ).toBe(200);
});

test("a proxy, its key and its activity work, and are still there after a restart", async () => {
  const everything = await forTest(startEverything());
  const first = await started({ env: { TYK_GW_GRACEFULSHUTDOWNTIMEOUTDURATION: "2" } });
  const definition = proxyDefinition("tools", `${everything.url}/mcp`);
  definition[TYK].middleware = { mcpTools: { echo: { allow: { enabled: true } } } };
  succeeded(await first.api("POST", "/mcps", definition));
  const { token } = await issueKey(first.api, "tools");
  async function useTools() {
    const client = await connectClient(`${first.url}/tools/mcp`, token);
    expect((await client.listTools()).tools.map(({ name }) => name)).toEqual(["echo"]);
    await client.callTool({ name: "echo", arguments: { message: "hello" } });
    await expect(client.callTool({ name: "get-sum", arguments: { a: 1, b: 2 } })).rejects.toMatchObject({
      data: { status: 403 },
    });
    await client.close();
  }
  await useTools();
  expect(await first.stop("SIGINT")).toBe(0);
  expect(await openPorts(first)).toEqual([]);
  expect(first.output()).not.toMatch(/ERROR|WARN/);

  const second = await started({ env: first.env });
  await useTools();
  await expect
    .poll(async () => (await second.api("GET", "/postern/activity/mcp?primitiveType=tool")).body.totals, POLL)
    .toMatchObject({ calls: 4, ok: 2, refused: 2 });
});

test("a request that is running at shutdown finishes", async () => {
  let finish: (() => void) | undefined;
  const slow = await forTest(startUpstream((_request, response) => (finish = () => response.end("done"))));
  const postern = await started();
  succeeded(
    await postern.api("POST", "/apis/oas", { ...proxyDefinition("slow", `${slow.url}/x`), paths: {} }),
  );
  const { token } = await issueKey(postern.api, "slow");
  const running = send(`${postern.url}/slow/`, { headers: { authorization: token } });
  await waitFor("the upstream", () => finish);
  const stopped = postern.stop();
  await waitFor(
    "the shutdown",
    async () => (await postern.control("GET", "/mcps").catch(() => undefined))?.status !== 200,
  );
  finish?.();
  expect((await running).text).toBe("done");
  expect(await stopped).toBe(0);
});

test("a gateway that is killed is started again, with growing pauses while it cannot be", async () => {
  const postern = await started();
  const gateway = await waitFor("the gateway process", () => childrenOf(postern.child.pid)[0]);
  // The supervisor is held still, so that the port is taken before it tries.
  postern.child.kill("SIGSTOP");
  process.kill(gateway, "SIGKILL");
  const squatter = await waitFor("the metrics port", () =>
    startUpstream(undefined, Number(postern.env.POSTERN_METRICS_PORT)),
  );
  postern.child.kill("SIGCONT");
  await expect
    .poll(() => postern.output(), POLL)
    .toMatch(/ended with SIGKILL\. Starting it again in 200 ms[^]*already in use.* again in 400 ms/);
  expect((await postern.api("GET", "/health")).status).toBe(503);
  expect((await postern.api("GET", "/mcps")).status).toBe(503);
  await squatter.close();
  await expect.poll(async () => (await postern.api("GET", "/health")).status, POLL).toBe(200);
  expect((await postern.api("GET", "/mcps")).status).toBe(200);
  expect(childrenOf(postern.child.pid)).toHaveLength(1);
});

test("kill -9 leaves no orphan, and the same ports can be used again", async () => {
  const postern = await started({ env: { POSTERN_WORKERS: "2" } });
  expect(childrenOf(childrenOf(postern.child.pid)[0])).toHaveLength(2);
  // This resolves only when every process that holds the output pipes has ended.
  await postern.stop("SIGKILL");
  expect(await openPorts(postern)).toEqual([]);
  expect((await (await started({ env: postern.env })).api("GET", "/health")).status).toBe(200);
});

test("a stop while the gateway is starting leaves nothing behind", async () => {
  const postern = await launch("start");
  await waitFor("the gateway process", () => childrenOf(postern.child.pid).length > 0);
  expect(await postern.stop()).toBe(0);
  expect(await openPorts(postern)).toEqual([]);
});

test.each(PORTS)("%s in use is one sentence, and nothing is left running", async (name) => {
  const squatter = await forTest(startUpstream());
  const { port } = new URL(squatter.url);
  const postern = await launch("start", { env: { [name]: port } });
  expect(await postern.exited).toBe(1);
  expect(postern.output()).toBe(
    `Port ${port} is already in use: stop the program that has it, or set ${name} to a free port.\n`,
  );
  expect(await openPorts(postern)).toEqual([name]);
  expect(squatter.received).toEqual([]);
});
