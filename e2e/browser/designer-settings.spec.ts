import { HIDDEN, POSTERN, TYK } from "@postern/schema";
import { send } from "../servers/postern.ts";
import { startCatalogueServer, toolsCalledOn } from "./support/catalogue-server.ts";
import {
  addTags,
  button,
  clipboardOf,
  field,
  group,
  openDesigner,
  pick,
  region,
  review,
  save,
  select,
  toggle,
} from "./support/pages.ts";
import { accessTo } from "./support/seed.ts";
import { expect, test } from "./support/test.ts";

test("headers, key locations, CORS and limits take effect on real calls", async ({ page, seed, library }) => {
  const proxy = await seed.proxy();
  const { token } = await seed.key(accessTo(proxy));
  await openDesigner(page, proxy);
  await page.getByRole("checkbox", { name: "Cookie", exact: true }).check();
  await field(page, "Cookie name").fill("pass");
  await page.getByRole("checkbox", { name: "Header", exact: true }).uncheck();
  await toggle(page, "Context variables").check();
  for (const [kind, name, value] of [
    ["Request headers", "X-Method", "$tyk_context.mcp_method"],
    ["Response headers", "X-Served-By", "postern"],
  ]) {
    await toggle(page, kind).check();
    await button(group(page, kind), "Add header").click();
    await field(group(page, kind), "Header").fill(name);
    await field(group(page, kind), "Value").fill(value);
  }
  await toggle(page, "Answer cross-origin requests").check();
  await addTags(select(page, "CORS origins"), "https://app.example.com");
  await toggle(page, "Shared rate limit").check();
  await field(group(page, "Shared rate limit"), "Requests").fill("1");
  await select(group(page, "Shared rate limit"), "Unit of Period").selectOption("hours");
  await save(page);

  expect(await proxy.status(token, "ping")).toBe(401);
  const headers = { cookie: `pass=${token}`, origin: "https://app.example.com" };
  const answer = await proxy.rpc("tools/call", { name: "find_book" }, headers);
  expect(Object.fromEntries(answer.headers)).toMatchObject({
    "x-served-by": "postern",
    "access-control-allow-origin": "https://app.example.com",
  });
  expect(library.received.findLast(({ body }) => body.includes("tools/call"))?.headers["x-method"]).toBe(
    "tools/call",
  );
  expect((await proxy.rpc("ping", {}, headers)).status).toBe(429);
  expect((await proxy.read())[TYK].upstream.rateLimit).toEqual({ enabled: true, rate: 1, per: "1h" });
});

test("every other setting is written where the gateway reads it", async ({ page, seed }) => {
  const proxy = await seed.proxy();
  await openDesigner(page, proxy);
  await toggle(page, "Assign to gateways").check();
  await pick(select(page, "Gateway tags"), "europe");
  await toggle(page, "Timeout").check();
  await field(page, "Longest wait").fill("12");
  await toggle(page, "Keep credentials from the upstream").uncheck();
  for (const name of [
    "Limit how long keys are stored",
    "Rate limit by client IP",
    "Request size limit",
    "Check tool arguments",
  ])
    await toggle(page, name).check();
  await toggle(page, "Bind sessions").uncheck();
  await addTags(select(page, "Allowed origins"), "https://tools.example.com");
  await addTags(select(page, "Headers to record as tags"), "X-Team");
  await toggle(page, "Active").uncheck();
  await save(page);

  await expect(region(page, "Overview")).toContainText("Inactive");
  expect(await proxy.read()).toMatchObject({
    [TYK]: {
      server: {
        gatewayTags: { enabled: true, tags: ["europe"] },
        authentication: {
          stripAuthorizationData: false,
          customKeyLifetime: { enabled: true, value: "720h" },
        },
      },
      upstream: { enforceTimeout: { enabled: true, value: 12 } },
      middleware: {
        global: {
          requestSizeLimit: { enabled: true, value: 1_048_576 },
          trafficLogs: { enabled: true, tagHeaders: ["X-Team"] },
        },
      },
    },
    [POSTERN]: {
      clientIpRateLimit: { enabled: true, rate: 100, per: "1m" },
      mcp: { bindSessions: false, validateArguments: true, allowedOrigins: ["https://tools.example.com"] },
    },
  });
});

test("a switch that goes on and off again leaves nothing to save", async ({ page, seed }) => {
  await openDesigner(page, await seed.proxy());
  for (const name of [
    "Rate limit by client IP",
    "Several instances",
    "Bind sessions",
    "Record traffic",
    "Require authentication",
  ]) {
    await toggle(page, name).click();
    await expect(region(page, "Unsaved changes")).toBeVisible();
    await toggle(page, name).click();
    await expect(region(page, "Unsaved changes")).toBeHidden();
  }
});

test("the server URL, its instances and the listen path decide where calls go", async ({
  page,
  seed,
  library,
  postern,
}) => {
  const second = await startCatalogueServer();
  await openDesigner(page, await seed.proxy());
  await field(page, "Listen path").fill("/books/");
  await field(page, "Server URL").fill(`${library.url}/v2/rpc`);
  await button(page, "Check").click();
  await expect(page.getByText("Connected to library-mcp 2.1.0")).toBeVisible();
  await toggle(page, "Several instances").check();
  await button(page, "Add instance").click();
  await field(group(page, "instance 2"), "Instance URL").fill(`${second.url}/v2`);
  await field(group(page, "instance 2"), "Weight").fill("3");
  await toggle(page, "Require authentication").uncheck();
  await save(page);

  await expect(region(page, "Overview")).toContainText(`${postern.url}/books/rpc`);
  await button(page, "Copy the URL").click();
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params: { name: "find_book" } });
  for (let call = 0; call < 4; call++)
    await send(await clipboardOf(page), {
      method: "POST",
      headers: { "content-type": "application/json" },
      body,
    });
  expect([toolsCalledOn(library).length, toolsCalledOn(second).length]).toEqual([1, 3]);
  expect(second.received.at(-1)?.url).toBe("/v2/rpc");
  await second.close();
});

test("errors sit on their fields, whether the browser or the server finds them", async ({
  page,
  seed,
  expectedStatuses,
}) => {
  expectedStatuses.push(400, 409);
  const elsewhere = await startCatalogueServer();
  const other = await seed.proxy({ name: "Other" });
  const proxy = await seed.proxy({ headers: [{ name: "Authorization", value: "Bearer old" }] });
  await openDesigner(page, proxy);
  const listenPath = field(page, "Listen path");
  await listenPath.fill("books");
  await button(page, "Save").click();
  await expect(listenPath).toBeFocused();
  await expect(listenPath).toHaveAccessibleDescription(/Must start with "\/"/);
  await listenPath.fill(`/${other.id}/`);
  await button(await review(page), "Save changes").click();
  await expect(listenPath).toHaveAccessibleDescription(/already used by "Other"/);

  await listenPath.fill("/books/");
  await field(page, "Server URL").fill(elsewhere.mcpUrl);
  await button(await review(page), "Save changes").click();
  await expect(field(page, "Value")).toHaveAccessibleDescription(/Enter this secret again/);
  await button(page, "Replace").click();
  await page.keyboard.type("Bearer new");
  await save(page);
  await expect(field(page, "Value")).toHaveValue(HIDDEN);
  await expect.poll(() => elsewhere.received.at(-1)?.headers.authorization).toBe("Bearer new");
  await elsewhere.close();
});
