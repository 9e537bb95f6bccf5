import { POSTERN, TYK, withValueAt } from "@postern/schema";
import { startUpstream } from "../servers/http.ts";
import { inspect } from "./support/inspect.ts";
import {
  addTags,
  button,
  chooseSegment,
  dialog,
  editorOf,
  field,
  group,
  link,
  openDesigner,
  pick,
  region,
  review,
  rowsOf,
  save,
  select,
  tab,
  table,
  toggle,
} from "./support/pages.ts";
import { chooseAction, openApi, test } from "./support/rest.ts";
import { accessTo, ON } from "./support/seed.ts";
import { expect } from "./support/test.ts";

test("the cache, error overrides, IP lists and expiry act on real calls", async ({
  page,
  addApi,
  upstream,
}) => {
  const api = await addApi();
  await openApi(page, api);
  await toggle(page, "Cache answers").check();
  await save(page);
  const isCached = async () => (await api.call("/ships")).headers.has("x-tyk-cached-response");
  await expect.poll(isCached).toBe(true);
  const calls = upstream.received.length;
  await button(page, "Empty the cache").click();
  await expect(page.getByText("The cache is empty")).toBeVisible();
  expect([await isCached(), upstream.received.length]).toEqual([false, calls + 1]);

  await toggle(page, "IP lists").check();
  await addTags(select(page, "Blocked addresses"), "nearby");
  await expect(select(page, "Blocked addresses")).toHaveAccessibleDescription(/Must be an IP address/);
  await select(page, "Blocked addresses").press("Backspace");
  await addTags(select(page, "Blocked addresses"), "127.0.0.0/8");
  await toggle(page, "Replace error answers").check();
  await pick(select(page, "Add a rule for"), "403");
  const rule = group(page, "Status 403, rule 1");
  await field(rule, "Answer with status").fill("451");
  await button(rule, "Add header").click();
  await field(rule, "Header").fill("X-Reason");
  await field(rule, "Value").fill("closed");
  await inspect(page, "api-error-overrides");
  await save(page);
  const refusal = await api.call("/ships");
  expect([refusal.status, refusal.headers.get("x-reason")]).toEqual([451, "closed"]);

  await toggle(page, "IP lists").uncheck();
  await page.getByLabel("Expires, in UTC").fill("2020-01-31T18:00");
  await expect(page.getByText("This time has passed")).toBeVisible();
  await save(page);
  expect((await api.call("/ships")).text).toMatch(/expired/i);
});

test("every other setting is written where the gateway reads it", async ({ page, addApi, upstream }) => {
  const api = await addApi({ keyed: true });
  await openApi(page, api);
  for (const name of [
    "Batch requests",
    "Custom domain",
    "Keep a trailing slash",
    "Several instances",
    "Test that hosts are up",
    "Skip hosts that are down",
    "Ask a registry",
    "Use every host found",
    "Ignore case",
    "Clean up Location",
  ])
    await toggle(page, name).check();
  await field(page, "Host name").fill("harbour.example.com");
  await field(page, "Registry URL").fill(`${upstream.url}/hosts`);
  await field(page, "Path to a host").fill("secrets://registry_path");
  await select(group(page, "Test 1"), "Method").selectOption("POST");
  await field(group(page, "Test 1"), "Body").fill("ahøy");
  await field(page, "Point them at").fill("env://PUBLIC_URL");
  await inspect(page, "api-settings");
  await expect(region(await review(page), "Changes")).toContainText(/customDomain:.*harbour\.example\.com/s);
  await inspect(page, "api-review");
  await button(page, "Save changes").click();
  await expect(region(page, "Overview")).toContainText(
    /http:\/\/harbour\.example\.com:\d+\/api-.*Failed to load/,
  );
  expect(await api.read()).toMatchObject({
    [TYK]: {
      server: { batchProcessing: ON, customDomain: { name: "harbour.example.com" } },
      upstream: {
        preserveTrailingSlash: ON,
        loadBalancing: { skipUnavailableHosts: true },
        uptimeTests: {
          tests: [{ url: `${upstream.url}/`, method: "POST", body: Buffer.from("ahøy").toString("base64") }],
        },
        serviceDiscovery: { dataPath: "secrets://registry_path", useTargetList: true },
      },
      middleware: { global: { ignoreCase: ON } },
    },
    [POSTERN]: { headerCleanup: { targetHost: "env://PUBLIC_URL" } },
  });
});

test("an MCP proxy has the shared sections too", async ({ page, seed }) => {
  const proxy = await seed.proxy();
  const { token } = await seed.key(accessTo(proxy));
  await openDesigner(page, proxy);
  await toggle(page, "IP lists").check();
  await addTags(select(page, "Allowed addresses"), "192.0.2.1");
  await save(page);
  expect(await proxy.status(token, "ping")).toBe(403);
});

test("another API is picked as the upstream, and deleting it says so", async ({ page, addApi, upstream }) => {
  const inner = await addApi({
    name: "Inner",
    settings: { "upstream.url": `${upstream.url}/inner`, "info.state.internal": true },
  });
  const api = await addApi();
  await openApi(page, api);
  await chooseSegment(page, "Requests go to", "Another API");
  await pick(select(page, "Upstream API"), "Inner");
  await save(page);
  expect((await api.call("/ships")).body.url).toBe("/inner/ships");
  await openApi(page, inner);
  await chooseAction(page, "Delete API");
  await expect(dialog(page, "Delete Inner?")).toContainText("Harbour loses its upstream");
  await inspect(page, "api-delete");
});

test("versions are created, picked, opened and removed", async ({ page, addApi, upstream }) => {
  await addApi({ name: "Legacy", settings: { "upstream.url": `${upstream.url}/legacy` } });
  const add = [{ name: "Authorization", value: "Bearer one" }];
  const api = await addApi({ settings: { "middleware.global.transformRequestHeaders": { ...ON, add } } });
  const callAs = (version) => api.call("/ships", { headers: { "x-api-version": version } });
  await openApi(page, api, "tab=versions");
  await toggle(page, "Serve several versions").check();
  await button(page, "New version").click();
  await field(page, "Upstream URL").fill(`${upstream.url}/two`);
  await field(page, "Value of the header Authorization").fill("Bearer two");
  await inspect(page, "api-new-version");
  await button(page, "Create version").click();
  await button(page, "Add an existing API").click();
  await pick(select(page, "API"), "Legacy");
  await field(page, "Version name").fill("v0");
  await button(page, "Add version").click();
  await select(page, "Default version").selectOption("v0");
  await inspect(page, "api-versions");
  await save(page);
  expect((await callAs("v2")).body).toMatchObject({
    url: "/two/ships",
    headers: { authorization: "Bearer two" },
  });
  expect((await api.call("/ships")).body.url).toBe("/legacy/ships");

  await link(page.getByRole("navigation", { name: "Main" }), "APIs").click();
  await expect(rowsOf(table(page, "APIs"))).toHaveText([
    /^Harbour/,
    /^Harbour v2Version v2/,
    /^LegacyVersion v0/,
  ]);
  await inspect(page, "apis");
  await link(page, "Harbour v2").click();
  await expect(page.getByText("This is version v2 of")).toBeVisible();
  await button(page, "Connect a client").click();
  await expect(page.getByRole("dialog")).toContainText(new RegExp(`/${api.id}/'.*X-Api-Version: v2`, "s"));
  await button(page, "Close").click();
  await tab(page, "Try it").click();
  await button(page, "Run").click();
  await expect(region(page, "Result")).toContainText('"url": "/two');
  await inspect(page, "api-version");
  await link(page, "Harbour").click();
  await button(page, "Remove version v0").click();
  await save(page);
  expect([(await callAs("v0")).status, (await api.call("/ships")).body.url]).toEqual([404, "/ships"]);
});

test("Try it is prefilled from the schema, and runs as any caller", async ({
  page,
  seed,
  addApi,
  upstream,
}) => {
  const api = await addApi({
    keyed: true,
    settings: { "middleware.operations.addShip.validateRequest": ON },
  });
  await seed.key({ alias: "Pilot", ...accessTo(api) });
  async function run(expected) {
    await button(page, "Run").click();
    await expect(region(page, "Result")).toContainText(expected);
  }
  await openApi(page, api, "tab=try");
  await field(page, "Path").fill("/tides?at=blå time");
  await run("/tides?at=bl%C3%A5%20time");
  await pick(select(page, "Endpoint"), "GET /ships");
  await field(page, "limit").fill("5");
  await run('"url": "/ships?limit=5"');
  await pick(select(page, "Endpoint"), "POST /ships");
  await expect(field(page, "Body")).toHaveValue(/Søløven/);
  await select(page, "Run as").selectOption("A key");
  await pick(select(page, "Key"), "Pilot");
  await run("Søløven");
  expect(upstream.received.at(-1)?.headers["content-type"]).toBe("application/json");
  await field(page, "Body").fill("{}");
  await run("HTTP 422");
  await expect(
    region(page, "Steps")
      .getByRole("listitem")
      .filter({ hasText: /refused$/ }),
  ).toContainText(/valid/i);
  await inspect(page, "api-try-it");
  await select(page, "Run as").selectOption("No credentials");
  await run("HTTP 401");
});

test("the definition is the same draft, a stale save is combined, and nothing else changes", async ({
  page,
  seed,
  addApi,
  expectedStatuses,
}) => {
  expectedStatuses.push(412);
  const api = await addApi({
    settings: { "middleware.operations.listShips": {}, "server.later": { kept: [1] } },
  });
  const before = await api.read();
  await openApi(page, api, "tab=definition");
  await editorOf(page).replaceText(JSON.stringify(withValueAt(before, [TYK, "info", "name"], "Port")));
  await tab(page, "Settings").click();
  await expect(field(page, "Name")).toHaveValue("Port");
  const theirs = withValueAt(before, ["info", "version"], "2.0.0");
  await seed.api("PUT", `/apis/oas/${api.id}`, theirs);
  await button(await review(page), "Save changes").click();
  await button(dialog(page, "Someone else saved first"), "Combine and review").click();
  await button(page, "Save changes").click();
  await expect(region(page, "Unsaved changes")).toBeHidden();
  expect(await api.read()).toEqual(withValueAt(theirs, [TYK, "info", "name"], "Port"));
});

test("a host that fails its uptime test is named at the top", async ({ page, addApi }) => {
  const failing = await startUpstream((_request, response) => response.writeHead(503).end());
  const uptimeTests = { ...ON, tests: [{ url: failing.url }] };
  await openApi(
    page,
    await addApi({ settings: { "upstream.url": failing.url, "upstream.uptimeTests": uptimeTests } }),
  );
  await expect(page.getByText("1 host is down")).toBeVisible();
  await tab(page, "Endpoints").click();
  await inspect(page, "api-host-down");
  await failing.close();
});
