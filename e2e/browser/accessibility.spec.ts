import { TYK } from "@postern/schema";
import { ADMIN } from "../servers/dashboard.ts";
import { freePort, waitFor } from "../servers/ports.ts";
import { startPostern } from "../servers/postern.ts";
import { inspect } from "./support/inspect.ts";
import {
  button,
  dialog,
  editorOf,
  field,
  link,
  menuItem,
  openDesigner,
  pick,
  primitivesOf,
  region,
  review,
  select,
  tab,
  table,
  toggle,
} from "./support/pages.ts";
import { accessTo, ON, withMiddleware } from "./support/seed.ts";
import { expect, test } from "./support/test.ts";

const LONG_NAME = "The interlibrary loans and acquisitions service of the northern county branches (staging)";

test.describe.configure({ mode: "parallel" });

/** Opens a dialog with a button, inspects it, and closes it with the keyboard. */
async function inspectDialog(page, opener, name) {
  await button(page, opener).click();
  await expect(page.getByRole("dialog")).toBeVisible();
  await inspect(page, name);
  await page.keyboard.press("Escape");
  await expect(page.getByRole("dialog")).toBeHidden();
}

test("set-up, sign-in and the pages that are empty", async ({ page, expectedStatuses }) => {
  expectedStatuses.push(400, 401);
  const postern = await startPostern("start");
  await page.goto(postern.dashboardUrl);
  await expect(page.getByText("Open the set-up link")).toBeVisible();
  await inspect(page, "setup-without-link");
  await page.goto(await waitFor("the set-up link", () => /http\S+#token=\S+/.exec(postern.output())?.[0]));
  await field(page, "Email").fill(ADMIN.email);
  await field(page, "Password").fill("short");
  await button(page, "Create account").click();
  await expect(field(page, "Password")).toHaveAccessibleDescription("Use at least 12 characters");
  await inspect(page, "setup");
  await field(page, "Password").fill(ADMIN.password);
  await button(page, "Create account").click();
  for (const [name, text] of [
    ["Home", "Add API"],
    ["MCP proxies", "Step 1"],
    ["Keys", "No keys yet"],
    ["Policies", "No policies yet"],
    ["Activity", "No calls"],
    ["Gateways", "Up to date"],
    ["API tokens", "No API tokens"],
  ]) {
    await link(page, name).click();
    await expect(page.getByText(text)).toBeVisible();
    await inspect(page, `empty-${name.replace(" ", "-").toLowerCase()}`);
  }
  await page.goto(`${postern.dashboardUrl}/nowhere`);
  await button(page, /^Account/).click();
  await inspect(page, "not-found-with-account-menu");
  await page.context().clearCookies();
  await link(page, "Keys").click();
  await expect(dialog(page, "Your session has ended")).toBeVisible();
  await inspect(page, "session-lost");
  await page.reload();
  await expect(field(page, "Email")).toBeVisible();
  await inspect(page, "sign-in");
  await postern.stop();
});

test("proxies and API tokens", async ({ page, seed, library }) => {
  const proxy = await seed.proxy({ name: LONG_NAME });
  await seed.proxy();
  await seed.policy({ name: "Readers", ...accessTo(proxy) });
  await page.goto("/proxies");
  await expect(table(page, "MCP proxies")).toContainText("Live on");
  await inspect(page, "proxies");
  await inspectDialog(page, `Delete ${LONG_NAME}`, "proxy-delete");
  await link(page, "Add MCP server").click();
  await page.getByRole("checkbox").check();
  for (const [url, action, name] of [
    [`http://127.0.0.1:${await freePort()}/mcp`, "Add it anyway", "new-proxy-failing"],
    [library.mcpUrl, "Add proxy", "new-proxy"],
  ]) {
    await field(page, "Server URL").fill(url);
    await page.keyboard.press("Enter");
    await expect(button(page, action)).toBeVisible();
    await inspect(page, name);
  }
  await link(page, "API tokens").click();
  await button(page, "Create token").click();
  await field(page, "Name").fill("Deploys");
  await inspect(page, "token-new");
  await button(page, "Create").click();
  await expect(dialog(page, "Copy your token")).toBeVisible();
  await inspect(page, "token-shown");
  await button(page, "Done").click();
  await inspect(page, "tokens");
  await inspectDialog(page, "Revoke Deploys", "token-revoke");
});

test("the designer's settings, definition and dialogs", async ({ page, seed, expectedStatuses }) => {
  expectedStatuses.push(412);
  const proxy = await seed.proxy({
    name: LONG_NAME,
    headers: [{ name: "Authorization", value: "Bearer secret" }],
  });
  await openDesigner(page, proxy);
  await inspectDialog(page, "Connect a client", "designer-connect");
  await expect(button(page, "Connect a client")).toBeFocused();
  for (const name of [
    "Assign to",
    "Several instances",
    "Timeout",
    "Limit how long",
    "Shared rate limit",
    "Request size",
    "Answer cross-origin",
  ])
    await toggle(page, name).check();
  await field(page, "Listen path").fill("no slash");
  await inspect(page, "designer-settings");
  await tab(page, "Definition").click();
  await expect(editorOf(page).lines).toContainText("openapi");
  await inspect(page, "designer-definition");
  await inspectDialog(page, "Save", "designer-review-failing");
  await tab(page, "Settings").click();
  await field(page, "Listen path").fill("/loans/");
  await inspectDialog(page, "Discard", "designer-discard");
  await link(page, "Keys").click();
  await inspect(page, "designer-leave");
  await button(page, "Keep editing").click();
  await proxy.write([TYK, "server", "listenPath", "value"], "/theirs/");
  const changes = await review(page);
  await inspect(page, "designer-review");
  await button(changes, "Save changes").click();
  await expect(dialog(page, "Someone else saved first")).toContainText("You both changed the same field");
  await inspect(page, "designer-conflict");
});

test("the designer's primitives, trial and matrix", async ({ page, seed, library }) => {
  const mcpTools = {
    "delete_*": { block: ON },
    "find*": { enforceTimeout: { ...ON, value: 5 } },
    gone: { block: ON },
  };
  const proxy = await seed.proxy({ edit: withMiddleware({ mcpTools }) });
  for (const name of ["Readers", "Staff", LONG_NAME])
    await seed.policy({
      name,
      ...accessTo(proxy, { mcp_access_rights: { tools: { blocked: name === "Staff" ? [] : ["lend.*"] } } }),
    });
  await openDesigner(page, proxy, "primitives");
  library.tools.push({ name: "reserve_".repeat(14), description: `${LONG_NAME}. `.repeat(4) });
  await button(page, "Check the server again").click();
  await expect(button(page, "Mark as reviewed")).toBeVisible();
  const primitives = primitivesOf(page);
  await button(primitives.row("find_book"), /Change access/).click();
  await inspect(page, "primitives");
  await menuItem(page, "Allow").click();
  await inspect(page, "primitives-allow-list");
  await button(page, "Cancel").click();
  await inspectDialog(page, "Add rule", "primitives-add-rule");
  await primitives.open("find_book");
  for (const label of ["Rate limit", "Circuit breaker", "Request headers"])
    await primitives.addMiddleware(label);
  await button(page, "Add header").click();
  await inspect(page, "primitives-detail");
  await button(page, "Remove header 1").click();
  await link(page, "Try it").click();
  await field(page, "word").fill("sea");
  await button(page, "Run").click();
  await expect(region(page, "Result")).toContainText("Succeeded");
  await inspect(page, "try-it");
  await pick(select(page, "Tool"), "delete_book");
  await select(page, "Run as").selectOption("A policy");
  await pick(select(page, "Policy"), "Readers");
  await button(page, "Run").click();
  await expect(region(page, "Result")).toContainText("Refused");
  await inspect(page, "try-it-refused");
  await tab(page, "Access").click();
  await expect(table(page, "Access matrix")).toBeVisible();
  await inspect(page, "access");
});

test("keys and policies", async ({ page, seed, library }) => {
  const proxy = await seed.proxy();
  const restId = await seed.restApi("Orders", library.url);
  const limit = { rate: 10, per: 60 };
  const access_rights = {
    [proxy.id]: {
      mcp_access_rights: { tools: { blocked: ["delete_book", "delete_reader"] } },
      mcp_primitives: [{ type: "tool", name: "find_book", limit }],
    },
    [restId]: {
      allowed_urls: [{ url: "/orders/{id}", methods: ["GET", "PUT"] }],
      endpoints: [{ path: "/orders", methods: [{ name: "GET", limit }] }],
    },
  };
  const policy = await seed.policy({
    name: "Readers",
    rate: 100,
    per: 60,
    quota_max: 10,
    quota_renewal_rate: 86_400,
    meta_data: { tier: "gold" },
    access_rights,
  });
  const key = await seed.key({ alias: "Front desk", tags: ["lobby"], apply_policies: [policy.id] });
  await seed.key({ alias: LONG_NAME, is_inactive: true, expires: 4_000_000_000, ...accessTo(proxy) });
  for (const { name } of library.tools) await proxy.call(key.token, name);

  await page.goto("/keys");
  await expect(table(page, "Keys")).toContainText("Readers");
  await select(page, "Policy").click();
  await inspect(page, "keys");
  await page.keyboard.press("Escape");
  await link(page, "Front desk").click();
  await expect(region(page, "Effective rights")).toContainText("Orders");
  await inspect(page, "key");
  await inspectDialog(page, "Rotate", "key-rotate");
  await inspectDialog(page, "Revoke", "key-revoke");
  await page.goto(`/new-key?api=${proxy.id}`);
  await expect(page.getByText("Permits 7 of 7 tools")).toBeVisible();
  await inspect(page, "key-new");
  await button(page, "Issue key").click();
  await expect(dialog(page, "Copy your key")).toBeVisible();
  await inspect(page, "key-issued");
  await page.goto("/policies");
  await expect(table(page, "Policies")).toContainText("Library");
  await inspect(page, "policies");
  await link(page, "Readers").click();
  await expect(page.getByText("Permits 5 of 7 tools")).toBeVisible();
  await inspect(page, "policy");
  await inspectDialog(page, "Delete", "policy-delete");
});
