import { generateKeyPairSync } from "node:crypto";
import { HIDDEN, TYK, withValueAt } from "@postern/schema";
import { SignJWT } from "jose";
import {
  SERVICE_CLIENT,
  startIdentityProvider,
  type IdentityProvider,
} from "../servers/identity-provider.ts";
import { startUpstream } from "../servers/http.ts";
import { inspect } from "./support/inspect.ts";
import {
  addTags,
  button,
  dialog,
  field,
  group,
  link,
  menuItem,
  openDesigner,
  pick,
  region,
  save,
  select,
  tab,
  table,
  toggle,
} from "./support/pages.ts";
import { harbourDocument, openApi, test } from "./support/rest.ts";
import { accessTo } from "./support/seed.ts";
import { expect } from "./support/test.ts";

const OPAQUE = "https://opaque.example.com";

let provider: IdentityProvider;
test.beforeAll(async () => {
  provider = await startIdentityProvider({ isOpaque: (resource) => resource === OPAQUE });
});
test.afterAll(() => provider.close());

const unfold = (scope, title) => button(scope, new RegExp(`^${title}`)).click();
const bearing = (token) => ({ headers: { authorization: `Bearer ${token}` } });
const authenticationOf = async (api) => (await api.read())[TYK].server.authentication;

async function addMethod(page, label) {
  await button(page, "Add method").click();
  await menuItem(page, label).click();
  return group(page, label);
}

async function testToken(page, token) {
  await button(page, "Test a token").click();
  await field(page, "Token").fill(token);
  await button(page, "Check token").click();
  return dialog(page, "Test a token");
}

test("an issuer's URL is all that an MCP proxy needs, and a token is tried on the draft", async ({
  page,
  seed,
  expectedStatuses,
}) => {
  expectedStatuses.push(400, 502);
  const proxy = await seed.proxy();
  const readers = { mcp_access_rights: { tools: { allowed: ["find_book"] } } };
  await openDesigner(page, proxy);
  await select(page, "Method").selectOption("JWT");
  await field(page, "Issuer URL").fill(`${provider.url}/nobody`);
  await button(page, "Look up").click();
  await expect(field(page, "Issuer URL")).toHaveAttribute("aria-invalid", "true");
  await field(page, "Issuer URL").fill(provider.url);
  await field(page, "Issuer URL").press("Enter");
  await button(page, "Let clients sign in there").click();
  await button(page, "Create one").click();
  await expect(group(page, "JWT").getByText("Callers of Library")).toBeVisible();
  await seed.policy({ name: "Readers", ...accessTo(proxy, readers) });
  await unfold(page, "Policies by scope");
  await button(group(page, "JWT"), "Add scope").click();
  await field(group(page, "scope 1"), "Scope").fill("read");
  await pick(select(group(page, "scope 1"), "Policy"), "Readers");

  const [plain, reader, foreign] = await Promise.all([
    provider.token(proxy.url),
    provider.token(proxy.url, "read"),
    provider.token("https://other.example.com"),
  ]);
  const result = await testToken(page, `Bearer ${reader}`);
  await expect(result).toContainText(/Accepted.*Caller\s*service.*Readers/);
  await field(page, "Token").fill(foreign);
  await button(page, "Check token").click();
  await expect(result.getByRole("listitem").filter({ hasText: "failed" })).toHaveText([/audience/i]);
  await inspect(page, "token-test");
  await button(result, "Close").click();
  await save(page);

  expect(await proxy.tools(`Bearer ${reader}`)).toEqual(["find_book"]);
  expect((await proxy.tools(`Bearer ${plain}`)).length).toBeGreaterThan(1);
  expect(await proxy.status(`Bearer ${foreign}`, "ping")).toBe(401);
  expect((await proxy.rpc("ping")).headers.get("www-authenticate")).toContain("resource_metadata=");
  expect((await authenticationOf(proxy)).securitySchemes.jwt).toMatchObject({
    signingMethod: "rsa",
    jwksURIs: [{ url: provider.jwksUrl }],
    allowedIssuers: [provider.url],
  });
  await expect(link(page, "Issue a key")).toBeHidden();
  await tab(page, "Access").click();
  await expect(table(page, "Access matrix").locator("thead")).toContainText("Scope read");
  await link(page, "Readers").click();
  await button(page, "Delete").click();
  await expect(dialog(page, "Delete Readers?")).toContainText(
    /Callers with a JWT get this policy\s*On Library/,
  );
});

test("a JWT's secret is write-only, and each of its checks holds", async ({ page, seed, addApi }) => {
  const api = await addApi();
  const policy = await seed.policy({ name: "Crew", ...accessTo(api) });
  const secret = "a secret of thirty-two characters";
  const claims = { email: "ada@example.com", aud: "harbour", jti: "1", org: { level: 3 }, pol: policy.id };
  const sign = (changes = {}, alg = "HS256", key = Buffer.from(secret)) =>
    new SignJWT({ ...claims, ...changes }).setProtectedHeader({ alg }).sign(key);
  const statusOf = async (token) => (await api.call("/ships", bearing(await token))).status;
  const ago = (seconds) => Math.floor(Date.now() / 1000) - seconds;

  await openApi(page, api);
  await toggle(page, "Require authentication").check();
  await select(page, "Method").selectOption("JWT");
  await select(page, "Verify tokens with").selectOption("A shared secret");
  await field(page, "Shared secret").fill(secret);
  await addTags(select(page, "Allowed audiences"), "harbour");
  for (const title of ["Policies by scope", "More checks", "Identity", "Clock skew", "Where callers put it"])
    await unfold(page, title);
  await addTags(select(page, "Claims that name a policy"), "pol");
  await addTags(select(page, "Claims that name the caller"), "email");
  await addTags(select(page, "Allowed subjects"), "ada@example.com");
  await toggle(page, "Demand a token id").check();
  await button(page, "Add claim rule").click();
  await field(page, "Claim").fill("org.level");
  await select(page, "Condition").selectOption("Is one of");
  await addTags(select(page, "Values"), "3");
  await field(page, "After it expires").fill("600");
  await page.getByRole("checkbox", { name: "Query parameter", exact: true }).check();
  await save(page);
  await inspect(page, "jwt-form");

  expect(await statusOf(sign({ exp: ago(300) }))).toBe(200);
  expect((await api.call(`/ships?key=${await sign()}`)).status).toBe(200);
  for (const fault of [
    { exp: ago(900) },
    { aud: "x" },
    { jti: undefined },
    { email: "b" },
    { org: { level: 2 } },
  ])
    expect([401, 403], JSON.stringify(fault)).toContain(await statusOf(sign(fault)));
  await expect(field(page, "Shared secret")).toHaveValue(HIDDEN);

  // The stored secret verifies a token on a draft too.
  await addTags(select(page, "Allowed issuers"), "nobody");
  const result = await testToken(page, await sign());
  await expect(result.getByRole("listitem").filter({ hasText: "failed" })).toHaveText([/issuer/i]);
  await button(result, "Close").click();
  await save(page);
  expect(await statusOf(sign({ iss: "nobody" }))).toBe(200);

  const pair = generateKeyPairSync("ec", { namedCurve: "P-256" });
  await select(page, "Verify tokens with").selectOption("A public key");
  await select(page, "Algorithms").selectOption("ecdsa");
  await field(page, "Public key").fill(String(pair.publicKey.export({ type: "spki", format: "pem" })));
  await save(page);
  await expect(field(page, "Public key")).toHaveValue(/^-----BEGIN PUBLIC KEY/);
  expect(await statusOf(sign({ iss: "nobody" }, "ES256", pair.privateKey))).toBe(200);
  expect(await statusOf(sign({ iss: "nobody" }))).toBe(403);
});

test("external OAuth asks the provider, or verifies its JWTs", async ({ page, addApi, expectedStatuses }) => {
  expectedStatuses.push(400);
  const api = await addApi({ keyed: true });
  const [opaque, jwt] = await Promise.all([provider.token(OPAQUE), provider.token("https://a.example.com")]);
  const statuses = () =>
    Promise.all([opaque, jwt].map(async (token) => (await api.call("/ships", bearing(token))).status));
  await openApi(page, api);
  await select(page, "Method").selectOption("External OAuth");
  await field(page, "Issuer URL").fill(provider.url);
  await button(page, "Look up").click();
  await expect(field(page, "Introspection URL")).toHaveValue(provider.introspectionUrl);
  await field(page, "Client id").fill(SERVICE_CLIENT.id);
  await field(page, "Client secret").fill(SERVICE_CLIENT.secret);
  await toggle(page, "Remember the provider's answers").check();
  await save(page);
  await expect(field(page, "Client secret")).toHaveValue(HIDDEN);
  expect((await api.call("/ships", bearing(opaque))).status).toBe(200);
  expect((await api.call("/ships", bearing("made-up"))).status).toBe(401);

  // The stored secret does not follow the draft to another host.
  const elsewhere = await startUpstream();
  await field(page, "Introspection URL").fill(elsewhere.url);
  const result = await testToken(page, opaque);
  await expect(result).toContainText("Enter this secret again");
  await elsewhere.close();
  await button(result, "Close").click();
  await field(page, "Introspection URL").fill(provider.introspectionUrl);

  await select(page, "Check a token by").selectOption("jwt");
  await field(page, "Issuer URL").fill(provider.url);
  await button(page, "Look up").click();
  await expect(field(page, "JWKS URL")).toHaveValue(provider.jwksUrl);
  await save(page);
  expect((await statuses()).map((status) => status === 200)).toEqual([false, true]);
});

test("several methods are alternatives, groups, or all demanded", async ({ page, seed, addApi, postern }) => {
  const api = await addApi({ keyed: true });
  const { token } = await seed.key(accessTo(api));
  await seed.api("POST", "/apis/keys/basic/ada", {
    ...accessTo(api),
    quota_max: 50,
    basic_auth_data: { password: "open sesame" },
  });
  const addUser = async (name, password) =>
    (
      await postern.api("POST", `/apis/keys/basic/${name}`, {
        ...accessTo(api),
        basic_auth_data: { password },
      })
    ).status;
  expect([await addUser("ada", "another"), await addUser("bob", "")]).toEqual([409, 400]);
  const [key, basic] = [{ "x-key": token }, { authorization: `Basic ${btoa("ada:open sesame")}` }];
  const admitted = () =>
    Promise.all(
      [key, basic, { ...key, ...basic }].map(
        async (headers) => (await api.call("/ships", { headers })).status === 200,
      ),
    );
  const tick = (way, name) => group(page, `Way ${way}`).getByRole("checkbox", { name }).click();

  await openApi(page, api);
  await addMethod(page, "Basic");
  await button(page, "Remove Basic").click();
  await expect(region(page, "Unsaved changes")).toBeHidden();
  await addMethod(page, "Basic");
  await addMethod(page, "Request signature");
  await tick(1, "Basic");
  await expect(group(page, "What a caller needs")).toContainText("both need the Authorization header");
  await field(group(page, "Auth token"), "Header name").fill("X-Key");
  await tick(3, "Auth token");
  await addMethod(page, "External OAuth");
  await unfold(group(page, "Basic"), "Credentials in the body");
  await inspect(page, "several-methods");
  await button(page, "Remove External OAuth").click();
  await save(page);
  expect(await admitted()).toEqual([false, true, true]);
  expect((await api.read()).security).toEqual([{ basic: [], gatewayKey: [] }, { basic: [] }]);
  expect((await authenticationOf(api)).security).toEqual([["hmac", "gatewayKey"]]);

  await button(page, "Add way").click();
  await tick(4, "Auth token");
  await save(page);
  expect(await admitted()).toEqual([true, true, true]);

  await button(page, "Remove Request signature").click();
  await page.getByRole("radio", { name: "All of the methods" }).check();
  await select(page, "Rights and limits come from").selectOption("Basic");
  await save(page);
  expect(await admitted()).toEqual([false, false, true]);
  const { headers } = await api.call("/ships", { headers: { ...key, ...basic } });
  expect(headers.get("x-ratelimit-limit")).toBe("50");
});

test("a definition in older spellings is shown whole, and saved as it was", async ({ page, addApi }) => {
  const securitySchemes = {
    theirs: { type: "http", scheme: "bearer", bearerFormat: "jwt", description: "From the portal" },
    users: { type: "http", scheme: "basic" },
  };
  const api = await addApi({
    document: { ...harbourDocument(), components: { ...harbourDocument().components, securitySchemes } },
    settings: {
      "server.authentication": {
        enabled: true,
        hmac: { enabled: true, header: { enabled: true, name: "Signature" }, allowedClockSkew: -1 },
        securitySchemes: {
          theirs: {
            enabled: true,
            signingMethod: "RSA",
            source: btoa(provider.jwksUrl),
            identityBaseField: "email",
            scopes: { claimName: "scp" },
            defaultPolicies: ["gone"],
            customClaimValidation: { level: { type: "contains", allowedValues: ["5", 5] } },
            query: { enabled: false, name: "old" },
            "x-note": {},
          },
          users: { enabled: false, cacheTTL: 5 },
        },
      },
    },
  });
  const before = await api.read();
  await openApi(page, api);
  for (const title of ["Key sets", "Policies by scope", "More checks", "Identity"]) await unfold(page, title);
  await expect(field(page, "JWKS URL")).toHaveValue(provider.jwksUrl);
  await expect(group(page, "JWT")).toContainText(/gone \(deleted\).*scp.*"5"5.*email/);
  await expect(region(page, "Unsaved changes")).toBeHidden();
  await field(page, "Name").fill("Renamed");
  await save(page);
  expect(await api.read()).toEqual(withValueAt(before, [TYK, "info", "name"], "Renamed"));
});
