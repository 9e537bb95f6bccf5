import { HIDDEN, TYK } from "@postern/schema";
import { startTokenServer } from "../api/support/token-server.ts";
import { send } from "../servers/postern.ts";
import { inspect } from "./support/inspect.ts";
import {
  addTags,
  button,
  dialog,
  field,
  group,
  menuItem,
  openDesigner,
  region,
  rowsOf,
  save,
  select,
  table,
  toggle,
} from "./support/pages.ts";
import { accessTo } from "./support/seed.ts";
import { expect, test } from "./support/test.ts";

test("upstream credentials are entered once, and reach the server", async ({ page, seed, library }) => {
  const tokens = await startTokenServer();
  const proxy = await seed.proxy();
  const { token } = await seed.key(accessTo(proxy));
  const sent = async () => {
    expect(await proxy.status(token, "tools/list")).toBe(200);
    return library.received.findLast(({ body }) => body.includes('"id":1,"method":"tools/list"')).headers;
  };
  await openDesigner(page, proxy);
  const section = region(page, "Upstream credentials");
  await select(section, "Credentials").selectOption("OAuth client credentials");
  await field(section, "Token URL").fill(`${tokens.url}/token`);
  await field(section, "Client ID").fill("gateway");
  await field(section, "Client secret").fill("client-secret");
  await toggle(section, "Sign requests").check();
  await field(section, "Key ID").fill("gateway-1");
  await field(section, "Signing secret").fill("signing-secret");
  await save(page);
  await expect(field(section, "Client secret")).toHaveValue(HIDDEN);
  expect(await sent()).toMatchObject({
    authorization: "Bearer token-1",
    signature: expect.stringMatching(
      /^keyId="gateway-1",algorithm="hmac-sha256",headers="\(request-target\) host date"/,
    ),
  });
  await button(section, /^More token settings/).click();
  await inspect(page, "upstream-credentials");

  await select(section, "Credentials").selectOption("API key or fixed token");
  await field(section, "Header").fill("X-Api-Key");
  await field(section, "Value").fill("fixed-secret");
  await toggle(section, "Sign requests").uncheck();
  await save(page);
  const headers = await sent();
  expect([headers["x-api-key"], headers.authorization, headers.signature]).toEqual([
    "fixed-secret",
    undefined,
    undefined,
  ]);
  expect((await proxy.read())[TYK].upstream.authentication.oauth.clientCredentials.clientSecret).toBe(HIDDEN);
  await tokens.close();
});

test("an OAuth client is added, gets a token, and is rotated, revoked and deleted", async ({
  page,
  seed,
  postern,
  expectedStatuses,
}) => {
  const proxy = await seed.proxy();
  const policy = await seed.policy({ name: "Partners", ...accessTo(proxy) });
  await openDesigner(page, proxy);
  const section = region(page, "Authentication");
  await select(section, "Method").selectOption("OAuth 2.0");
  await section.getByRole("checkbox", { name: "Authorization code" }).check();
  await field(section, "Login page").fill("https://example.com/login");
  await expect(section).toContainText("Save first");
  await save(page);
  await expect(section).toContainText("No clients yet");

  await button(section, "Add client").click();
  const form = dialog(page, "Add a client");
  await field(form, "Name").fill("Billing");
  await expect(select(form, "Policy").locator("option:checked")).toHaveText("Partners");
  await addTags(form.getByLabel("Redirect URIs").first(), "not-a-url");
  expectedStatuses.push(400);
  await button(form, "Add client").click();
  await expect(form).toContainText("must be a full URL");
  await form.getByLabel("Redirect URIs").first().press("Backspace");
  await addTags(form.getByLabel("Redirect URIs").first(), "https://billing.example.com/back");
  await inspect(page, "oauth-client");
  await button(form, "Add client").click();

  const issued = dialog(page, "Copy the client's secret");
  const shown = (name) => group(issued, name).locator("pre").innerText();
  const [client_id, secret] = [await shown("Client ID"), await shown("Client secret")];
  const tokenUrl = `${postern.url}/${proxy.id}/oauth/token`;
  expect(await shown("Get a token")).toContain(tokenUrl);
  await button(issued, "Done").click();
  const tokenWith = async (client_secret) => {
    const body = new URLSearchParams({ grant_type: "client_credentials", client_id, client_secret });
    return (await send(tokenUrl, { method: "POST", body })).body.access_token;
  };
  const statusWith = (token) => proxy.status(`Bearer ${token}`, "tools/list");
  const first = await tokenWith(secret);
  expect(await statusWith(first)).toBe(200);

  await button(section, "Actions for Billing").click();
  await menuItem(page, "Rotate secret").click();
  await button(page, "Rotate secret").click();
  const second = await tokenWith(await shown("Client secret"));
  expect(await tokenWith(secret)).toBeUndefined();
  await button(issued, "Done").click();

  await button(section, "Tokens of Billing").click();
  const rows = rowsOf(table(page, "Tokens"));
  await expect(rows).toHaveCount(2);
  await inspect(page, "oauth-tokens");
  await button(rows.last(), /^Revoke/).click();
  await button(page, "Revoke token").click();
  await expect(rows).toHaveCount(1);
  expect([await statusWith(first), await statusWith(second)]).toEqual([403, 200]);
  await button(page, "Done").click();

  await page.goto(`/policies/${policy.id}`);
  await button(page, "Delete").click();
  await expect(dialog(page, "Delete Partners?")).toContainText("This breaks 1 OAuth client");
  await openDesigner(page, proxy);

  await button(section, "Actions for Billing").click();
  await menuItem(page, "Delete").click();
  await button(page, "Delete client").click();
  await expect(section).toContainText("No clients yet");
  expect(await statusWith(second)).toBe(403);
});
