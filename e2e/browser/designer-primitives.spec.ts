import { primitiveModel, TYK } from "@postern/schema";
import { numberedTools, startCatalogueServer } from "./support/catalogue-server.ts";
import {
  button,
  dialog,
  field,
  menuItem,
  openDesigner,
  primitivesOf,
  region,
  rowsOf,
  save,
  select,
  tab,
  table,
} from "./support/pages.ts";
import { accessTo, ON, withMiddleware } from "./support/seed.ts";
import { expect, test } from "./support/test.ts";

test("rows show the catalogue with its hints, rules and recent calls", async ({ page, seed }) => {
  const mcpTools = {
    "lend*": { rateLimit: { ...ON, rate: 5, per: "10s" } },
    renamed_long_ago: { block: ON },
  };
  const proxy = await seed.proxy({ edit: withMiddleware({ mcpTools }) });
  const { token } = await seed.key(accessTo(proxy));
  for (const name of ["print_label", "print_label", "find_book"]) await proxy.call(token, name);
  await expect
    .poll(async () => (await seed.api("GET", `/postern/activity/mcp?apiId=${proxy.id}`)).totals.calls)
    .toBe(3);
  await openDesigner(page, proxy, "primitives");
  const { row, rows } = primitivesOf(page);

  await expect(row("find_book").getByRole("cell")).toHaveText([
    "",
    /Read-only.*Finds books/,
    "Open",
    "",
    "1",
    "0",
  ]);
  await expect(row("print_label").getByRole("cell")).toHaveText(["", /jammed/, "Open", "", "2", "2"]);
  await expect(row("lend_book")).toContainText(/<img src=x onerror=alert\(1\)>.*5 per 10 seconds/);
  await expect(row("lend*")).toContainText("Matches 2 tools");
  await select(page, "Show").selectOption("Destructive");
  await expect(rows).toHaveText([/delete_book/, /delete_reader/]);
  await select(page, "Show").selectOption("Matching nothing");
  await expect(rows).toHaveText([/renamed_long_ago.*Matches nothing/]);
});

test("the first Allow and the last both warn, saying what changes", async ({ page, seed }) => {
  const proxy = await seed.proxy();
  const { token } = await seed.key(accessTo(proxy));
  await openDesigner(page, proxy, "primitives");
  const primitives = primitivesOf(page);
  await primitives.bulk("Allow", "find_book");
  await expect(dialog(page, "Turn tools into an allow list?")).toContainText("This will hide 6 tools");
  await button(page, "Cancel").click();
  await expect(region(page, "Unsaved changes")).toBeHidden();
  await primitives.bulk("Allow");
  await button(page, "Start the allow list").click();
  await button(primitives.row("lend_book"), /Change access/).click();
  await menuItem(page, "Allow").click();
  await save(page);
  expect(await proxy.tools(token)).toEqual(["find_book", "lend_book"]);

  await primitives.bulk("Clear", "find_book", "lend_book");
  await expect(dialog(page, "Open every tool?")).toContainText("This will open 5 tools");
  await button(page, "Open every tool").click();
  await save(page);
  expect(await proxy.tools(token)).toHaveLength(7);
});

test("a pattern and a resource template block all that they cover", async ({ page, seed }) => {
  const proxy = await seed.proxy();
  const { token } = await seed.key(accessTo(proxy));
  await openDesigner(page, proxy, "primitives");
  const primitives = primitivesOf(page);
  await button(page, "Add rule").click();
  await field(page, "Name or pattern").fill("delete_*");
  await expect(field(page, "Name or pattern")).toHaveAccessibleDescription(/Matches 2 tools/);
  await page.keyboard.press("Enter");
  await expect(primitives.row("delete_reader")).toContainText("Blocked by pattern");
  await primitives.show("Resources");
  await primitives.bulk("Block", "library://readers/{id}");
  await save(page);

  expect(await proxy.call(token, "delete_book")).toBe(403);
  expect(await proxy.status(token, "resources/read", { uri: "library://readers/7" })).toBe(403);
  expect(await proxy.status(token, "resources/read", { uri: "library://hours.txt" })).toBe(200);
});

test("the detail view has every kind of middleware, in running order", async ({ page, seed }) => {
  const proxy = await seed.proxy();
  await openDesigner(page, proxy, "primitives");
  const primitives = primitivesOf(page);
  const detail = await primitives.open("find_book");
  await button(page, "Add middleware").click();
  // `security` has no item of its own: Required scopes edits it.
  await expect(page.getByRole("menuitem")).toHaveCount(Object.keys(primitiveModel.shape).length - 1);
  await menuItem(page, "Track").click();
  const order = [
    "Request size limit",
    "Ignore authentication",
    "Rate limit",
    "Request headers",
    "Circuit breaker",
    "Timeout",
    "Response headers",
    "Do not track",
  ];
  for (const label of order.toReversed()) await primitives.addMiddleware(label);
  await expect(detail.getByRole("region")).toContainText(order);
  await field(region(page, "Rate limit"), "Requests").fill("1");
  await field(page, "Failure share").fill("2");
  await expect(field(page, "Failure share")).toHaveAccessibleDescription(/Must be at most 1/);
  await field(page, "Failure share").fill("0.25");
  await button(region(page, "Response headers"), "Add header").click();
  await field(page, "Header").fill("X-Shelf");
  await field(page, "Value").fill("fiction");
  await page.keyboard.press("Escape");
  await expect(button(table(page, "Tools"), "find_book")).toBeFocused();
  await save(page);

  expect((await proxy.rpc("tools/call", { name: "find_book" })).headers.get("x-shelf")).toBe("fiction");
  expect(await proxy.call(undefined, "find_book")).toBe(429);
  expect(await proxy.call(undefined, "lend_book")).toBe(401);
  expect((await proxy.read())[TYK].middleware.mcpTools.find_book).toMatchObject({
    circuitBreaker: { threshold: 0.25 },
    doNotTrackEndpoint: ON,
  });
});

test("a method allow list is offered the handshake, and a server's request can only be blocked", async ({
  page,
  seed,
}) => {
  const proxy = await seed.proxy({
    edit: withMiddleware({ operations: { "tools/listPOST": { enforceTimeout: { ...ON, value: 5 } } } }),
  });
  const { token } = await seed.key(accessTo(proxy));
  await openDesigner(page, proxy, "primitives");
  const primitives = primitivesOf(page);
  await primitives.show("Methods");
  await primitives.bulk("Allow", "tools/list");
  await expect(page.getByRole("checkbox", { name: /Also allow what clients need/ })).toBeChecked();
  await button(page, "Start the allow list").click();
  await primitives.open("sampling/createMessage");
  await button(page, "Add middleware").click();
  await expect(page.getByRole("menuitem")).toHaveText([/^Block/]);
  await menuItem(page, "Block").click();
  await button(page, "Done").click();
  await primitives.show("Tools");
  await expect(page.getByText("The method rules refuse tools/call")).toBeVisible();
  await save(page);

  expect([
    await proxy.status(token, "ping"),
    await proxy.status(token, "tools/list"),
    await proxy.call(token, "find_book"),
  ]).toEqual([200, 200, 403]);
  expect((await proxy.read())[TYK].middleware.operations).toMatchObject({
    "tools/listPOST": { allow: ON, enforceTimeout: { value: 5 } },
    "json-rpc-method:sampling/createMessage": { block: ON },
  });
});

test("what the server adds is flagged until it is reviewed", async ({ page, seed, library }) => {
  await openDesigner(page, await seed.proxy(), "primitives");
  library.tools.push({ name: "burn_book", description: "Added overnight." });
  await button(page, "Check the server again").click();
  await button(page, "Show").click();
  await expect(primitivesOf(page).rows).toHaveText([/burn_bookNew/]);
  await button(page, "Mark as reviewed").click();
  await expect(page.getByText("No tools match")).toBeVisible();
});

test("a thousand tools can be paged, searched and ruled at once", async ({ page, seed }) => {
  const server = await startCatalogueServer(numberedTools(1000));
  const proxy = await seed.proxy({ url: server.mcpUrl });
  const { token } = await seed.key(accessTo(proxy));
  await seed.policy({
    name: "Evens",
    ...accessTo(proxy, { mcp_access_rights: { tools: { allowed: [".*[02468]"] } } }),
  });
  await openDesigner(page, proxy, "primitives");
  const primitives = primitivesOf(page);
  await expect(primitives.rows).toHaveCount(50);
  await button(page, "Next page").click();
  await expect(primitives.rows.first()).toContainText("tool_0050");
  await primitives.bulk("Block", "all 1000");
  await page.getByRole("searchbox").fill("tool_099");
  await expect(primitives.rows).toHaveCount(10);
  await primitives.bulk("Clear", "all 10");
  await expect(page.getByText("10 of 1,000 tools reachable")).toBeVisible();
  await save(page);
  expect(await proxy.tools(token)).toHaveLength(10);

  await tab(page, "Access").click();
  const matrix = rowsOf(table(page, "Access matrix"));
  await expect(matrix).toHaveCount(50);
  await page.getByRole("searchbox").fill("tool_0999");
  await expect(matrix.getByRole("cell")).toHaveText(["tool_0999", "Permitted", /Refused.*By the policy/]);
  await server.close();
});
