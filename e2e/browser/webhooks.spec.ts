import { HIDDEN, POSTERN, TYK } from "@postern/schema";
import { Webhook } from "standardwebhooks";
import { startUpstream, type TestServer } from "../servers/http.ts";
import { send } from "../servers/postern.ts";
import { inspect } from "./support/inspect.ts";
import {
  addTags,
  button,
  dialog,
  editorOf,
  field,
  group,
  link,
  pick,
  region,
  rowOf,
  rowsOf,
  save,
  select,
  tab,
  table,
} from "./support/pages.ts";
import { accessTo } from "./support/seed.ts";
import { expect, test as base } from "./support/test.ts";

const test = base.extend<{ receiver: TestServer & { status: number } }>({
  async receiver({ seed }, provide) {
    const server = await startUpstream((_received, response) =>
      response.writeHead(receiver.status).end(receiver.status === 200 ? "Thanks" : "No such channel"),
    );
    const receiver = { ...server, status: 200 };
    await provide(receiver);
    for (const { id } of await seed.api("GET", "/postern/webhooks")) await seed.api("DELETE", `/hooks/${id}`);
    await server.close();
  },
});

test("a global webhook is created, attached, sent by a rate limit, redelivered, edited and deleted", async ({
  page,
  seed,
  postern,
  receiver,
}) => {
  test.slow();
  const apiId = await seed.restApi("Orders", `${receiver.url}/upstream`);
  const key = await seed.key({ alias: "Mobile app", rate: 1, per: 600, ...accessTo({ id: apiId }) });
  const hooks = () => receiver.received.filter(({ url }) => url === "/alerts");
  const storedHandler = async () =>
    (await postern.control("GET", `/apis/oas/${apiId}`)).body[TYK].server.eventHandlers[0];

  await page.goto("/webhooks");
  await link(page, "Create webhook").click();
  await button(page, "Create webhook").click();
  await expect(field(page, "Name")).toBeFocused();
  await field(page, "Name").fill("On-call channel");
  await field(page, "URL").fill(`${receiver.url}/alerts`);
  await button(page, "Add header").click();
  await field(page, "Header").fill("X-Token");
  await field(page, "Value").fill("receivers-password");

  const preview = region(page, "Preview");
  const editor = editorOf(page, "Template");
  await select(preview, "Event").selectOption("HostDown");
  await expect(preview).toContainText('"host": "orders.internal:8000"');
  await editor.input.focus();
  await page.keyboard.type("{{.");
  await expect(page.locator(".suggest-widget")).toContainText(".Meta.Message");
  await page.keyboard.type("Meta.HostInfo.Check");
  await expect(page.locator(".suggest-widget")).not.toContainText(".Meta.Message");
  await expect(page.locator(".suggest-widget")).toContainText(".Meta.HostInfo.CheckURL");
  await page.keyboard.press("Enter");
  await expect(preview).toContainText("Line 1 of the template");
  await page.keyboard.type("}}");
  await expect(preview.locator("pre")).toHaveText("http://orders.internal:8000/health");
  await button(page, "Slack").click();
  await button(dialog(page, "Replace your template?"), "Replace it").click();
  await expect(preview).toContainText("Host: http://orders.internal:8000/health");

  await button(page, "Generate a secret").click();
  const secret = await region(page, "Signing").locator("pre").innerText();
  const verified = ({ body, headers }) => new Webhook(secret).verify(body, headers);
  await button(page, "Send test").click();
  await expect(page.getByLabel("Result of the test")).toContainText(/The receiver answered 200.*Thanks/);
  expect(verified(hooks()[0])).toMatchObject({ text: "HostDown" });
  await inspect(page, "webhook-new");
  await button(page, "Create webhook").click();

  await pick(page.getByPlaceholder("Open an API's event handlers"), "Orders");
  const pane = region(page, "Event handlers");
  await button(pane, "Add handler").click();
  await expect(select(pane, "Event")).toHaveValue("RatelimitExceeded");
  await expect(pane).toContainText(`POST ${receiver.url}/alerts`);
  await save(page);

  // The one answer that is not retried, so that only Redeliver can send it again.
  receiver.status = 410;
  const call = async () =>
    (await send(`${postern.url}/${apiId}/42`, { headers: { authorization: key.token } })).status;
  await call();
  expect(await call()).toBe(429);
  await expect.poll(hooks).toHaveLength(2);
  expect(hooks()[1].headers["x-token"]).toBe("receivers-password");
  expect(JSON.stringify(verified(hooks()[1]))).toContain("Key: Mobile app");

  await link(page, "Home").click();
  const concern = page.getByRole("listitem").filter({ hasText: "A webhook is failing · On-call channel" });
  await link(concern, "See deliveries").click({ timeout: 20_000 });
  const deliveries = rowsOf(table(page, "Deliveries"));
  await expect(deliveries).toHaveText([/RatelimitExceeded.*Orders.*Answered 410/]);
  await inspect(page, "webhook-deliveries");
  await button(deliveries, "RatelimitExceeded").click();
  const delivery = dialog(page, "RatelimitExceeded");
  await expect(delivery.getByRole("list", { name: "Attempts" })).toContainText("No such channel");
  receiver.status = 200;
  await button(delivery, "Redeliver").click();
  await expect(delivery).toContainText(/Delivered.*Answered 200.*Answered 410/);
  await inspect(page, "webhook-delivery");
  await page.keyboard.press("Escape");

  await tab(page, "Webhooks").click();
  await expect(rowOf(table(page, "Webhooks"), "On-call channel")).toContainText(/Orders.*Healthy/);
  await inspect(page, "webhooks");
  await link(page, "On-call channel").click();
  await expect(field(page, "Signing secret")).toHaveValue(HIDDEN);
  await select(page, "Method").selectOption("PUT");
  await save(page);
  expect(await storedHandler()).toMatchObject({
    method: "PUT",
    signingSecret: secret,
    cooldownPeriod: "10s",
  });

  await tab(page, "Used by (1)").click();
  await expect(rowOf(table(page, "Used by"), "Orders")).toContainText("RatelimitExceeded");
  await button(page, "Delete").click();
  await expect(dialog(page, "Delete On-call channel?")).toContainText("Orders will keep a local copy");
  await inspect(page, "webhook-delete");
  await button(page, "Delete webhook").click();
  await expect(rowOf(table(page, "Webhooks"), "On-call channel")).toContainText("Local");
  expect(await storedHandler()).not.toHaveProperty("id");
});

test("a proxy gets local, global and log handlers, and a key gets thresholds", async ({
  page,
  seed,
  receiver,
}) => {
  test.slow();
  const { id } = await seed.api("POST", "/postern/webhooks", { name: "Audit", url: `${receiver.url}/audit` });
  const proxy = await seed.proxy();
  await page.goto(`/proxies/${proxy.id}?tab=settings&section=event-handlers`);
  const pane = region(page, "Event handlers");
  async function add(position, event, action) {
    await button(pane, "Add handler").click();
    const card = group(pane, `Handler ${position}`);
    await select(card, "Event").selectOption(event);
    await select(card, "Send to").selectOption({ label: action });
    return card;
  }
  await add(1, "HostDown", "Audit");
  await field(await add(2, "KeyExpired", "The gateway's log"), "Prefix of the line").fill("expired");
  const local = await add(3, "McpCallRefused", "A local webhook");
  await field(local, "URL").fill(`${receiver.url}/refusals?token=channels-password`);
  await field(local, "Name").fill("Refusals");
  await field(local, "Cool-down").fill("90");
  await button(local, /^Body/).click();
  await button(local, "JSON").click();
  await expect(local.locator("pre")).toContainText('"event": "McpCallRefused"');
  await save(page);
  const saved = await proxy.read();
  expect(saved[TYK].server.eventHandlers).toMatchObject([
    { trigger: "HostDown", id, url: `${receiver.url}/audit` },
    { trigger: "KeyExpired", type: "log", logPrefix: "expired" },
  ]);
  expect(saved[POSTERN].eventHandlers).toMatchObject([{ trigger: "McpCallRefused", cooldownPeriod: "90s" }]);

  await expect(field(local, "URL")).toHaveValue(new RegExp(HIDDEN));
  await button(local, "Send test").click();
  await expect(local.getByLabel("Result of the test")).toContainText("The receiver answered 200");
  expect(receiver.received).toMatchObject([{ url: "/refusals?token=channels-password" }]);
  await inspect(page, "event-handlers");

  const key = await seed.key({
    quota_max: 100,
    ...accessTo(proxy, { mcp_access_rights: { tools: { allowed: ["none"] } } }),
  });
  expect(await proxy.call(key.token, "search")).toBe(403);
  await link(local, "Deliveries").click();
  await expect(rowsOf(table(page, "Deliveries"))).toHaveText([
    /McpCallRefused.*Library.*Refusals.*Delivered/,
  ]);

  await page.goto(`/keys/${key.id}`);
  const thresholds = page.getByLabel("Quota thresholds").first();
  await addTags(thresholds, "50", "90%", "150");
  await expect(region(page, "Limits")).toContainText("Must be a number above 0, up to 100");
  await save(page);
  expect((await key.read()).monitor).toEqual({ trigger_limits: [90, 50] });
});
