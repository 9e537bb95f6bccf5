import { TYK, withValueAt } from "@postern/schema";
import { startIdentityProvider } from "../servers/identity-provider.ts";
import { send } from "../servers/postern.ts";
import { inspect } from "./support/inspect.ts";
import {
  addMiddleware,
  addTags,
  button,
  dialog,
  openDesigner,
  primitivesOf,
  region,
  save,
  select,
  tab,
  toggle,
} from "./support/pages.ts";
import { harbourDocument, openApi, openEndpoint, test } from "./support/rest.ts";
import { accessTo, ON } from "./support/seed.ts";
import { expect } from "./support/test.ts";

const JWT = { type: "http", scheme: "bearer", bearerFormat: "JWT" };
const SIGN_IN = "Let OAuth clients sign in";

let provider;
test.beforeAll(async () => void (provider = await startIdentityProvider()));
test.afterAll(() => provider.close());

const jwtOnly = (policy) => ({
  ...ON,
  securitySchemes: {
    jwt: { ...ON, signingMethod: "rsa", jwksURIs: [{ url: provider.jwksUrl }], defaultPolicies: [policy.id] },
  },
});

test("a proxy gets a sign-in and scopes from its forms, and clients then need no key", async ({
  page,
  seed,
  postern,
}) => {
  const proxy = await seed.proxy();
  const policy = await seed.policy({ name: "Agents", ...accessTo(proxy) });
  const verifying = {
    ...(await proxy.read()),
    components: { securitySchemes: { jwt: JWT } },
    security: [{ jwt: [] }],
  };
  await proxy.write([], withValueAt(verifying, [TYK, "server", "authentication"], jwtOnly(policy)));
  await openDesigner(page, proxy);
  for (const name of [SIGN_IN, "Check scopes"]) {
    await toggle(page, name).check();
    await toggle(page, name).uncheck();
  }
  await expect(region(page, "Unsaved changes")).toBeHidden();

  await toggle(page, SIGN_IN).check();
  const servers = select(page, "Authorization servers");
  await addTags(servers, "login");
  await expect(servers).toHaveAccessibleDescription(/Must be an issuer URL/);
  await servers.press("Backspace");
  await addTags(servers, provider.url);
  await toggle(page, "Check scopes").check();
  await addTags(select(page, "Scopes that every call needs"), "read");
  await button(page, /^What is published/).click();
  await button(page, /^How scopes are read/).click();
  await inspect(page, "oauth-settings");

  await tab(page, "Primitives").click();
  const primitives = primitivesOf(page);
  await primitives.open("lend_book");
  await addTags(select(await addMiddleware(page, "Required scopes"), "Scopes"), "write");
  await inspect(page, "oauth-tool-scopes");
  await button(page, "Done").click();
  await expect(primitives.row("lend_book")).toContainText("Needs write");
  await save(page);

  const metadata = await send(`${postern.url}/.well-known/oauth-protected-resource/${proxy.id}/mcp`);
  expect(metadata.body).toMatchObject({
    authorization_servers: [provider.url],
    scopes_supported: ["read", "write"],
  });
  const statuses = [];
  for (const scope of ["read", "write", "read write"]) {
    const token = await provider.token(proxy.url, scope);
    statuses.push([await proxy.call(token, "find_book"), await proxy.call(token, "lend_book")]);
  }
  expect(statuses).toEqual([
    [200, 403],
    [403, 403],
    [200, 200],
  ]);

  await button(page, "Connect a client").click();
  const connect = dialog(page, "Connect a client");
  await expect(connect).toContainText("No key is needed");
  await expect(connect.getByRole("tabpanel")).toContainText(proxy.url);
  await expect(connect.getByRole("tabpanel")).not.toContainText("Authorization");
  await inspect(page, "oauth-connect");
});

test("an endpoint's scopes are OpenAPI's own, and show once the API checks scopes", async ({
  page,
  seed,
  addApi,
}) => {
  const removal = ["paths", "/ships/{id}", "delete", "security"];
  const api = await addApi({ document: withValueAt(harbourDocument(), removal, [{ jwt: ["write"] }]) });
  const policy = await seed.policy({ name: "Pilots", ...accessTo(api) });
  const declared = withValueAt(await api.read(), ["components", "securitySchemes"], { jwt: JWT });
  const verifying = withValueAt(declared, [TYK, "server", "authentication"], jwtOnly(policy));
  await seed.api("PUT", `/apis/oas/${api.id}`, { ...verifying, security: [{ jwt: [] }] });
  await openApi(page, api, "tab=endpoints");
  await openEndpoint(page, "GET /ships");
  const card = await addMiddleware(page, "Required scopes");
  await button(card, "Check scopes").click();
  await addTags(select(card, "Scopes"), "write");
  await button(card, "Add alternative").click();
  await addTags(select(card, "Or all of these"), "read");
  await openEndpoint(page, "DELETE /ships/{id}");
  await expect(card).toContainText("write");
  await button(card, "Remove Required scopes").click();
  await expect(card).toBeHidden();
  await save(page);

  expect((await api.read()).paths["/ships"].get.security).toEqual([
    { oauth2: ["write"] },
    { oauth2: ["read"] },
  ]);
  const statusOf = async (method, path, scope?) =>
    (await api.call(path, { method, headers: { authorization: await provider.token("urn:any", scope) } }))
      .status;
  expect([
    await statusOf("GET", "/ships"),
    await statusOf("GET", "/ships", "read"),
    await statusOf("DELETE", "/ships/1"),
  ]).toEqual([403, 200, 200]);
});
