import { endpointModel, POSTERN, posternEndpointModel, TYK } from "@postern/schema";
import { inspect } from "./support/inspect.ts";
import {
  addMiddleware,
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
  primitivesOf,
  region,
  review,
  save,
  select,
  tab,
  toggle,
} from "./support/pages.ts";
import { endpointRows, openApi, openEndpoint, postJson, test } from "./support/rest.ts";
import { accessTo, ON } from "./support/seed.ts";
import { expect } from "./support/test.ts";

const stepsOf = (page) => page.getByRole("list", { name: "Middleware" }).getByRole("listitem");

test("an endpoint is added, moved with its middleware, and removed", async ({ page, addApi }) => {
  const api = await addApi();
  await openApi(page, api, "tab=endpoints");
  await button(page, "Add an endpoint").click();
  await field(page, "Path").fill("/ships/{name}");
  await button(dialog(page, "Add an endpoint"), "Add").click();
  await expect(field(page, "Path")).toHaveAccessibleDescription(/GET \/ships\/\{id\} is already an endpoint/);
  await inspect(page, "api-endpoint-dialog");
  await field(page, "Path").fill("/cranes/{crane}");
  await field(page, "Path").press("Enter");
  await expect(region(page, "GET /cranes/{crane}")).toBeVisible();
  await addMiddleware(page, "Block");
  await button(page, "Edit the endpoint").click();
  await select(page, "Method").selectOption("PUT");
  await field(page, "Path").fill("/hoists/{hoist}");
  await field(page, "Summary").fill("Move a hoist");
  await button(page, "Apply").click();
  await save(page);
  expect([
    (await api.call("/hoists/1", { method: "PUT" })).status,
    (await api.call("/cranes/1")).status,
  ]).toEqual([403, 200]);

  await page.getByRole("searchbox").fill("block");
  await expect(endpointRows(page)).toHaveText([/PUT \/hoists.*Move a hoist.*Blocked/]);
  await button(page, "Remove the endpoint").click();
  await expect(page.getByRole("dialog")).toContainText("Its middleware goes with it: Block");
  await button(page, "Remove").click();
  await save(page);
  expect((await api.call("/hoists/1", { method: "PUT" })).status).toBe(200);
});

test("in a narrow window the keyboard goes from the list to an endpoint and back", async ({
  page,
  addApi,
}) => {
  await page.setViewportSize({ width: 768, height: 1024 });
  await openApi(page, await addApi(), "tab=endpoints");
  await button(page, "Add an endpoint").focus();
  for (const key of ["Tab", "ArrowDown", "Enter"]) await page.keyboard.press(key);
  await expect(region(page, "POST /ships")).toBeFocused();
  await button(page, "All endpoints").press("Enter");
  await expect(page.getByRole("searchbox")).toBeFocused();
});

test("the first Allow asks, and inherited middleware stands in its place", async ({ page, addApi }) => {
  const api = await addApi({
    settings: {
      "upstream.rateLimit": { ...ON, rate: 500, per: "1m" },
      "middleware.global.cors": ON,
      "middleware.global.transformResponseHeaders": ON,
    },
  });
  await openApi(page, api, "tab=endpoints&endpoint=listShips");
  await addMiddleware(page, "Allow");
  await expect(dialog(page, "Turn this API into an allow list?")).toContainText("the 3 other endpoints");
  await button(page, "Start the allow list").click();
  await addMiddleware(page, "Timeout");
  await expect(stepsOf(page)).toHaveText([
    /CORS.*From the API/,
    /Allow/,
    /Shared rate limit.*500 per minute.*From the API/,
    /Timeout/,
    /Response headers.*From the API/,
  ]);
  await inspect(page, "api-endpoints");
  await save(page);
  expect([(await api.call("/ships")).status, (await api.call("/ships/1")).status]).toEqual([200, 403]);
  await button(page, "Add middleware").click();
  await inspect(page, "api-middleware-menu");
  await page.keyboard.press("Escape");
  await link(page, "Edit CORS in Settings").click();
  await expect(region(page, "CORS")).toBeInViewport();
});

test("every kind of middleware has a form, and the gateway takes what it writes", async ({
  page,
  addApi,
}) => {
  const api = await addApi({ keyed: true });
  await openApi(page, api, "tab=endpoints&endpoint=addShip");
  for (const label of [
    "Request size limit",
    "Ignore authentication",
    "Rate limit",
    "Request body",
    "Request headers",
    "Circuit breaker",
    "Timeout",
    "Response body",
    "Response headers",
    "Track",
  ])
    await addMiddleware(page, label);
  await field(await addMiddleware(page, "Validate request"), "Status of a refusal").fill("400");
  await field(await addMiddleware(page, "Request jq filter"), "Filter").fill("{body: {ship: .body.name}}");
  await field(await addMiddleware(page, "Response jq filter"), "Filter").fill(
    "{body: (.body | {method, url, body})}",
  );
  await select(await addMiddleware(page, "URL rewrite"), "Rewrite to").fill("/fleet");
  await select(await addMiddleware(page, "Change method"), "Send as").selectOption("PUT");
  await inspect(page, "api-every-form");
  await openEndpoint(page, "GET /ships");
  await addMiddleware(page, "Ignore authentication");
  await addTags(select(await addMiddleware(page, "Cache"), "Statuses to keep"), "200");
  await openEndpoint(page, "DELETE /ships/{id}");
  for (const label of ["Block", "Internal", "Do not track", "Mock response"])
    await addMiddleware(page, label);
  await toggle(region(page, "Block"), "Match the path in any case").check();
  await save(page);

  const { [TYK]: tyk, [POSTERN]: ours } = await api.read();
  const written = [tyk.middleware.operations, ours.operations].flatMap(Object.values).flatMap(Object.keys);
  // Required scopes need a token, and have a test of their own.
  expect(new Set([...written, "allow", "security", "scopeCheck"])).toEqual(
    new Set(Object.keys({ ...endpointModel.shape, ...posternEndpointModel.shape })),
  );
  expect((await api.call("/ships", postJson({ name: "Tern" }))).body).toEqual({
    method: "PUT",
    url: "/fleet",
    body: '{"ship":"Tern"}',
  });
  expect((await api.call("/ships", postJson({}))).status).toBe(400);
  expect((await api.call("/SHIPS/1", { method: "DELETE" })).status).toBe(403);
  await expect.poll(async () => (await api.call("/ships")).headers.get("x-tyk-cached-response")).toBe("1");
});

test("a template is previewed on the operation's sample, and its errors have their line", async ({
  page,
  addApi,
}) => {
  const api = await addApi();
  await openApi(page, api, "tab=endpoints&endpoint=addShip");
  const form = await addMiddleware(page, "Request body");
  const editor = editorOf(page, "Template");
  const result = form.getByRole("status", { name: "Result of the template" });
  await expect(result).toHaveText('{"name":"Søløven","tons":900}');
  await editor.replaceText("{\n{{shout .name}}}");
  await expect(result).toContainText(/Line 2: .*shout/);
  await expect(form.locator(".squiggly-error")).toBeVisible();
  await expect(endpointRows(page).filter({ hasText: "Error" })).toContainText("POST /ships");
  await inspect(page, "api-template-failing");

  await editor.replaceText('{"船": {{upper .name | toJson}}, "by": "$tyk_context.headers_X_Pilot"}');
  await field(form, "$tyk_context.headers_X_Pilot").fill("ada");
  await expect(result).toHaveText('{"船": "SØLØVEN", "by": "ada"}');
  await inspect(page, "api-template");
  await field(form, "Sample body").fill("{");
  await expect(field(form, "Sample body")).toHaveAccessibleDescription(/The body is/);
  await expect(region(await review(page), "Changes")).toContainText("{{upper .name | toJson}}");
  await button(page, "Keep editing").click();
  await save(page);
  expect((await api.call("/ships", postJson({ name: "Tern" }))).body.body).toBe('{"船": "TERN", "by": ""}');
});

test("a jq filter that the gateway cannot compile is refused on its field", async ({
  page,
  addApi,
  expectedStatuses,
}) => {
  expectedStatuses.push(400);
  await openApi(page, await addApi(), "tab=endpoints&endpoint=addShip");
  const filter = field(await addMiddleware(page, "Request jq filter"), "Filter");
  await filter.fill("{body: shout}");
  await button(await review(page), "Save changes").click();
  await expect(filter).toHaveAccessibleDescription(/shout/);
  await expect(filter).toBeFocused();
});

test("a tool's request body is rewritten by the same form", async ({ page, seed, library }) => {
  const proxy = await seed.proxy();
  await openDesigner(page, proxy, "primitives");
  await primitivesOf(page).open("find_book");
  const form = await addMiddleware(page, "Request body");
  await editorOf(page, "Template").replaceText('{{$_ := set .params.arguments "word" "sea"}}{{toJson .}}');
  await expect(form.getByRole("status")).toContainText('"arguments":{"word":"sea"}');
  await inspect(page, "primitive-template");
  await button(page, "Done").click();
  await save(page);
  await proxy.call((await seed.key(accessTo(proxy))).token, "find_book");
  expect(library.received.findLast(({ body }) => body.includes("tools/call"))?.body).toContain(
    '"word":"sea"',
  );
});

test("the rewrite tester says what the gateway then does", async ({ page, addApi }) => {
  const archive = await addApi({ name: "Archive" });
  const api = await addApi();
  await openApi(page, api, "tab=endpoints&endpoint=readShip");
  const form = await addMiddleware(page, "URL rewrite");
  const tester = group(form, "Tester");
  await field(form, "Pattern").fill("/ships/(");
  await expect(field(form, "Pattern")).toHaveAccessibleDescription(/Not a valid regular expression/);
  await field(form, "Pattern").fill(String.raw`/ships/(\d+)`);
  await select(form, "Rewrite to").fill("/vessels?id=$1");
  await expect(tester).toContainText(/\$1 = 7.*\/vessels\?id=7/);
  await button(form, "Add trigger").click();
  const trigger = group(form, "Trigger 1");
  await field(trigger, "Name").fill("X-Year");
  await field(trigger, "Matches").fill("^19");
  await pick(select(trigger, "Rewrite to"), "Archive");
  await select(trigger, "Rewrite to").fill(`tyk://${archive.id}/old/$1`);
  await expect(tester).toContainText("None holds");
  await button(tester, "Add header").click();
  await field(tester, "Header").fill("x-year");
  await field(tester, "Value").fill("1962");
  await expect(tester).toContainText(`Trigger 1 holdsTargettyk://${archive.id}/old/7`);
  await inspect(page, "api-rewrite");
  await field(tester, "Sample URL").fill("/boats");
  await expect(tester).toContainText("The pattern does not match");
  await save(page);
  expect((await api.call("/ships/7")).body.url).toBe("/vessels?id=7");
  expect((await api.call("/ships/7", { headers: { "x-year": "1962" } })).body.url).toBe("/old/7");
});

test("a mock is one of the document's examples, and can be tried before it is saved", async ({
  page,
  addApi,
}) => {
  const api = await addApi();
  await openApi(page, api, "tab=endpoints&endpoint=readShip");
  const form = await addMiddleware(page, "Mock response");
  await chooseSegment(form, "Source of the answer", "An example");
  await select(form, "Example").selectOption("200 · application/json · tug");
  await expect(form).toContainText("Little Tug");
  await inspect(page, "api-mock");
  await link(page, "Try it").click();
  await expect(tab(page, "Try it")).toHaveAttribute("aria-selected", "true");
  await button(page, "Run").click();
  await expect(region(page, "Result")).toContainText("Little Tug");
  await select(page, "Run on").selectOption("The saved definition");
  await button(page, "Run").click();
  await expect(region(page, "Result")).toContainText('"url": "/ships/7"');
  await save(page);
  expect((await api.call("/ships/1")).body).toEqual({ name: "Little Tug" });
});
