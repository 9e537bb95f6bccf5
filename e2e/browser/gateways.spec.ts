import { saved } from "../api/support/tls.ts";
import { ADMIN_VARIABLES, startDashboard } from "../servers/dashboard.ts";
import { generate } from "../servers/pki.ts";
import { startRedis } from "../servers/redis.ts";
import { inspect } from "./support/inspect.ts";
import { link, region, rowsOf, table } from "./support/pages.ts";
import { seedFor } from "./support/seed.ts";
import { expect, signIn, testWithCleanConsole as test } from "./support/test.ts";

test("a failed API and an expiring certificate are on the home page, and a node shows its workers and tags", async ({
  page,
}) => {
  // The address is only ever stored. As a REST API it is not discovered, and nothing here calls it.
  const lenient = await startDashboard({
    env: ADMIN_VARIABLES,
    config: { postern: { allow_link_local_upstreams: true } },
  });
  const id = await seedFor(lenient, "").restApi("Printer", "http://169.254.7.7");
  await lenient.stop();
  const { pair } = await generate("gateway.test", { until: 5.5 });
  const postern = await startDashboard({
    env: { ...lenient.env, POSTERN_WORKERS: "2" },
    config: {
      db_app_conf_options: { tags: ["europe"] },
      http_server_options: { use_ssl: true, ssl_certificates: [saved(pair)] },
    },
  });
  await signIn(page, postern);
  await page.goto(postern.dashboardUrl);
  const concern = page.getByRole("list", { name: "Needs attention" }).getByRole("listitem");
  await expect(concern).toHaveText([
    /Failed to load · Printer.*link-local/,
    /A certificate expires in 5 days · gateway.test/,
  ]);
  await expect(link(concern, "Replace it")).toHaveAttribute("href", /^\/certificates\/./);
  await expect(link(concern, "Edit it")).toHaveAttribute("href", `/apis/${id}`);
  await link(page, "Gateways").click();

  await expect(region(page, "Cluster").getByRole("strong")).toHaveText(["1", "2", "Healthy", "1"]);
  await expect(region(page, "Cluster")).toContainText("SQLite");
  await expect(page.getByRole("alert")).toContainText(/Printer failed to load.*link-local/);
  await expect(page.getByText("europe")).toBeVisible();
  await expect(rowsOf(table(page, /^Workers of/))).toHaveText([/Up to date/, /Up to date/]);
  await inspect(page, "gateways-failing");
  await page.goto("about:blank");
  await postern.stop();
});

test("a store that stops is shown as down", async ({ page, expectedStatuses }) => {
  expectedStatuses.push(503);
  const redis = await startRedis();
  const postern = await startDashboard({ env: { ...ADMIN_VARIABLES, POSTERN_REDIS_URL: redis.url } });
  await signIn(page, postern);
  await page.goto(`${postern.dashboardUrl}/gateways`);
  await expect(page.getByRole("figure", { name: "Store" })).toContainText(/Healthy.*Redis/);
  await redis.stop();
  await expect(page.getByRole("alert")).toContainText("The store is not answering");
  await expect(region(page, "Cluster").getByRole("strong")).toHaveText(["Unknown", "Unknown", "Down", "0"]);
  await inspect(page, "gateways-store-down");
  await link(page, "Home").click();
  await expect(page.getByRole("list", { name: "Needs attention" })).toContainText(
    "The store is not answering",
  );
  await page.goto("about:blank");
  await postern.stop();
});
