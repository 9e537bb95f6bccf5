import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { TYK, withValueAt } from "@postern/schema";
import { ADMIN_VARIABLES, startDashboard } from "../servers/dashboard.ts";
import { startUpstream } from "../servers/http.ts";
import { freePort } from "../servers/ports.ts";
import { startPrometheus } from "../servers/prometheus.ts";
import { inspect } from "./support/inspect.ts";
import {
  button,
  chooseSegment,
  dialog,
  heading,
  link,
  pick,
  region,
  rowOf,
  rowsOf,
  select,
  table,
} from "./support/pages.ts";
import { test } from "./support/rest.ts";
import { accessTo, ON, seedFor, withMiddleware } from "./support/seed.ts";
import { expect, signIn } from "./support/test.ts";

// 5:45 ahead of UTC, so that neither its hours nor its days begin when those of UTC do.
const ZONE = "Asia/Katmandu";
const ZONE_MS = 345 * 60_000;
const LONG_NAME = "The interlibrary loans and acquisitions service of the northern county branches";

test.use({ timezoneId: ZONE });

const totalsOf = (page) => region(page, "Totals").getByRole("strong");
const chart = (page, name) => page.getByRole("slider", { name, exact: true });
const placesOf = (page, name) => page.getByRole("list", { name }).getByRole("listitem");
const logOf = (page) => rowsOf(table(page, "Requests"));
const searchOf = (page) => Object.fromEntries(new URL(page.url()).searchParams);

test("MCP calls are told apart live, and lead to their requests", async ({ page, seed }) => {
  const proxy = await seed.proxy({ edit: withMiddleware({ mcpTools: { delete_book: { block: ON } } }) });
  const { token } = await seed.key({ alias: "Agent", ...accessTo(proxy) });
  await page.goto("/activity?range=1440&step=day");
  await pick(select(page, "Proxy"), "Library");
  await expect(page.getByText("No calls in this range")).toBeVisible();
  await expect(page.getByText("Source: Built-in analytics")).toBeVisible();
  await select(page, "Range").selectOption("Last 15 minutes");

  const calls = { find_book: 4, delete_book: 3, sync_branches: 2, print_label: 1 };
  for (const [name, count] of Object.entries(calls))
    for (let call = 0; call < count; call++) await proxy.call(token, name);
  await expect(totalsOf(page)).toHaveText(["10", "3", "2", "1"]);
  await expect(region(page, "Percentiles of latency").getByRole("strong")).toHaveText([/s$/, /s$/, /s$/]);
  await expect(placesOf(page, "Most used")).toHaveText(
    Object.entries(calls).map(([name, count]) => `${name} ${count}`),
  );
  await expect(placesOf(page, "Most failing")).toHaveText([
    "delete_book 3 of 3",
    "sync_branches 2 of 2",
    "print_label 1 of 1",
  ]);
  await expect(placesOf(page, "Slowest")).toHaveCount(3);
  await expect(region(page, "Error statuses").getByRole("list", { name: "Legend" })).toHaveText(
    /^200, .*403.*500$/,
  );
  const cells = rowOf(table(page, "Calls by key and primitive"), "delete_book").getByRole("cell");
  await expect(cells).toHaveText([/^Agent/, "delete_book", "Library", "3", "3", "0", "0", "–"]);
  await inspect(page, "activity-mcp");

  await test.step("a ranking and a row open their requests", async () => {
    await link(region(page, "Most failing"), /^sync_branches/).click();
    await expect(logOf(page)).toHaveText([/sync_branches.*500/, /sync_branches.*500/]);
    await link(page, "By MCP").click();
    expect(searchOf(page)).toEqual({
      range: "15",
      step: "day",
      proxy: proxy.id,
      type: "tool",
      name: "sync_branches",
    });
    await page.reload();
    await expect(totalsOf(page)).toHaveText(["2", "0", "2", "0"]);
    await select(page, "Type").selectOption("All types");
    await cells.nth(2).click();
    await expect(logOf(page)).toHaveText(Array(3).fill(/delete_book.*403 · Refused/));
  });

  await test.step("a day is the viewer's, and the keyboard opens one series of it", async () => {
    await page.goto(`/activity?proxy=${proxy.id}&range=129600&step=month`);
    await expect(page.getByText(/Asia\/Kath?mandu time/)).toBeVisible();
    await chart(page, "Calls over time").focus();
    for (const key of ["Home", "End", "ArrowUp", "ArrowUp"]) await page.keyboard.press(key);
    await expect(chart(page, "Calls over time")).toHaveAttribute(
      "aria-valuetext",
      /^1\D.*so far: Refused 3$/,
    );
    await page.keyboard.press("Enter");
    await expect(logOf(page)).toHaveText(Array(3).fill(/delete_book/));
    expect(new Date(Number(searchOf(page).from) + ZONE_MS).toISOString()).toMatch(/-01T00:00:00.000Z$/);
    const [{ time }] = (await seed.api("GET", `/postern/requests?apiId=${proxy.id}&outcome=refused`))
      .requests;
    await expect(logOf(page).first()).toContainText(new Date(time + ZONE_MS).toISOString().slice(11, 19));
  });

  await test.step("a click on a bar opens that part of it, and a drag zooms", async () => {
    await page.goBack();
    const bar = region(page, "Calls over time").locator('path[name="Tool error"]');
    await bar.click({ force: true });
    await expect(logOf(page)).toHaveText([/print_label.*200 · Tool error/]);
    await page.goBack();
    const { x, y, width } = await chart(page, "Calls over time").boundingBox();
    await page.mouse.move(x + 5, y + 5);
    await page.mouse.down();
    await page.mouse.move(x + width * 0.4, y + 5);
    await page.mouse.up();
    await expect(page.getByText("No calls in this range")).toBeVisible();
    await button(page, "Back to now").click();
    await expect(totalsOf(page).first()).toHaveText("10");
  });
});

test("an API's errors are explained, from the home page to the single request", async ({
  page,
  seed,
  addApi,
}) => {
  const harbour = await startUpstream(async ({ url }, response) => {
    await sleep(30);
    response.writeHead(Number(/ships\/(\d{3})/.exec(url)?.[1] ?? 200)).end();
  });
  const api = await addApi({ name: LONG_NAME, keyed: true, settings: { "upstream.url": harbour.url } });
  const { token } = await seed.key({ alias: "Pilot", ...accessTo(api) });
  const headers = { authorization: token };
  await Promise.all(Array.from({ length: 50 }, () => api.call("/ships", { headers })));
  for (const status of [404, 500, 500, 500]) await api.call(`/ships/${status}`, { headers });
  await api.call("/ships");

  await test.step("the home page names the failing upstream, and links to its settings", async () => {
    await page.goto("/");
    const concern = placesOf(page, "Needs attention").filter({
      hasText: `The upstream is failing · ${LONG_NAME}`,
    });
    await expect(concern).toContainText(
      "3 of 55 requests in the last 5 minutes. The upstream answered with a 5xx",
    );
    await expect(chart(page, "Request rate")).toBeVisible();
    await inspect(page, "home");
    await link(concern, "Edit upstream").click();
    await expect(region(page, "Target")).toBeFocused();
    await button(page, "More actions").click();
    await page.getByRole("menuitem", { name: "See its activity" }).click();
  });

  await test.step("by status, flag, endpoint and key", async () => {
    await expect(totalsOf(page)).toHaveText(["55", /\d/, "2", "3"]);
    await expect(region(page, "Errors by status").getByRole("link")).toHaveText(["401", "404", "500"]);
    await expect(region(page, "Where the time goes")).toContainText(
      /in the gateway, and (\d\d+ ms|[\d.]+ s) upstream/,
    );
    await expect(rowsOf(table(page, "Response flags"))).toHaveText([
      /^URS.*5xx status\.3/,
      /^AMF.*no key or token.*\.1/,
    ]);
    const ship = rowOf(table(page, "Requests by endpoint"), "GET /ships/{id}");
    await expect(ship.getByRole("cell")).toHaveText([/^GET/, LONG_NAME, "4", "1", "3", /s$/]);
    await inspect(page, "activity-apis");
    await link(ship, /^Chart only/).click();
    await expect(totalsOf(page).first()).toHaveText("4");
    await button(page, "Clear the filter Endpoint").click();
    await chooseSegment(page, "Group by", "Key");
    await expect(rowsOf(table(page, "Requests by key"))).toHaveText([/^Pilot54/, /^Anonymous1/]);
  });

  await test.step("the alert is pending, with what to do", async () => {
    await select(page, "Range").selectOption("Last 15 minutes");
    await link(page, "Gateways").click();
    await expect(select(page, "Range")).toHaveValue("15");
    const alert = placesOf(page, "Alerts").filter({ hasText: "The upstream answers with errors" });
    await expect(alert).toContainText(
      new RegExp(`upstream's own log.*${LONG_NAME}: [\\d.]+ per minute.*Pending`),
    );
    await page.getByText(/^All \d+ rules$/).click();
    await expect(rowOf(table(page, "Alert rules"), "A quota is used up")).toContainText("reset its quota");
    await expect(chart(page, "Memory")).toBeVisible();
    await inspect(page, "gateways-alerts");
    await alert.locator(`a[href*="${api.id}"]`).click();
    await expect(logOf(page)).toHaveCount(3);
  });

  await test.step("a request is opened with the keyboard, and the matches are exported", async () => {
    await logOf(page).getByRole("link").first().press("Enter");
    const detail = dialog(page, `GET /${api.id}/ships/500`);
    await expect(detail).toContainText(
      new RegExp(`URS: Upstream error.*/ships/\\{id\\}.*${harbour.url}.*Pilot`),
    );
    await inspect(page, "request-detail");
    await page.keyboard.press("Escape");
    await expect(logOf(page).getByRole("link").first()).toBeFocused();
    const download = page.waitForEvent("download");
    await link(page, "Export CSV").click();
    const [, ...lines] = readFileSync(await (await download).path(), "utf8")
      .trim()
      .split("\n");
    expect(lines).toEqual(Array(3).fill(expect.stringContaining("/ships/500")));
  });

  await test.step("the log pages, follows the traffic, and holds still under the pointer", async () => {
    await button(page, "Clear the filter Response flag").click();
    await expect(logOf(page)).toHaveCount(50);
    await button(page, "Older").click();
    await expect(logOf(page)).toHaveCount(5);
    await button(page, "Newer").click();
    await pick(select(page, "Status"), "4xx");
    await expect(logOf(page)).toHaveText([/401 · No credential/, /404/]);
    await logOf(page).first().hover();
    await api.call("/ships/410", { headers });
    await expect(page.getByText("1 newer request")).toBeVisible();
    await expect(logOf(page)).toHaveCount(2);
    await heading(page, "Request log").hover();
    await expect(logOf(page)).toHaveText([/410/, /401/, /404/]);
    await inspect(page, "request-log");
  });

  await test.step("dates are checked, and read on the viewer's clock", async () => {
    await select(page, "Range").selectOption("Choose dates…");
    await page.getByLabel("From", { exact: true }).fill("2020-03-01T12:00");
    await button(page, "Show").click();
    await expect(page.getByLabel("To", { exact: true })).toHaveAccessibleDescription(/90 days at most/);
    await page.getByLabel("To", { exact: true }).fill("2020-03-02T12:00");
    await button(page, "Show").click();
    await expect(page.getByText("The log does not reach back this far")).toBeVisible();
    expect(Number(searchOf(page).from)).toBe(Date.parse("2020-03-01T06:15Z"));
  });

  await test.step("an API that is not recorded does not pass for idle", async () => {
    const settings = { "upstream.url": harbour.url, "middleware.global.trafficLogs.enabled": false };
    await addApi({ name: "Quiet", settings });
    await page.goto("/activity/apis");
    await expect(page.getByText("“Record traffic” is off for Quiet.")).toBeVisible();
  });
  await harbour.close();
});

test("an outage of Prometheus is shown as an outage, and the log goes on", async ({
  page,
  library,
  expectedStatuses,
}) => {
  expectedStatuses.push(503);
  const metricsPort = await freePort();
  const prometheus = await startPrometheus([`127.0.0.1:${metricsPort}`]);
  const postern = await startDashboard({
    env: {
      ...ADMIN_VARIABLES,
      POSTERN_METRICS_PORT: String(metricsPort),
      POSTERN_PROMETHEUS_URL: prometheus.url,
    },
  });
  const proxy = await seedFor(postern, library.mcpUrl).proxy({
    edit: (definition) => withValueAt(definition, [TYK, "server", "authentication"], undefined),
  });
  await proxy.call(undefined, "find_book");
  await signIn(page, postern);
  await page.goto(`${postern.dashboardUrl}/activity?range=5`);
  await expect(page.getByText("Source: Prometheus", { exact: true })).toBeVisible();
  await proxy.call(undefined, "find_book");
  await expect(totalsOf(page).first()).toHaveText(/^[12]$/);

  await prometheus.stop();
  await expect(page.getByRole("alert")).toContainText(
    `Activity is unavailablePrometheus at ${prometheus.url}`,
  );
  await expect(page.getByText("Source: Prometheus, unavailable")).toBeVisible();
  await expect(region(page, "Totals")).toBeHidden();
  await expect(rowsOf(table(page, "Calls by key and primitive"))).toHaveText([/find_book/]);
  await inspect(page, "activity-outage");
  await link(page, "By API").click();
  await expect(heading(page, "Activity by API")).toBeVisible();
  await expect(page.getByRole("alert")).toContainText("Activity is unavailable");
  await link(page, "Request log").click();
  await expect(logOf(page)).toHaveCount(2);
  await link(page, "Gateways").click();
  await expect(placesOf(page, "Alerts")).toHaveText([/rules cannot be judged.*Prometheus at/]);
  await link(page, "Home").click();
  await expect(placesOf(page, "Needs attention")).toHaveText([
    /Traffic could not be fully checked.*Prometheus/,
  ]);
  await page.goto("about:blank");
  await postern.stop();
});
