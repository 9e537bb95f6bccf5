import { createHmac, createPrivateKey, X509Certificate } from "node:crypto";
import { POSTERN } from "@postern/schema";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startUpstream } from "../servers/http.ts";
import { generate } from "../servers/pki.ts";
import { send, startPostern } from "../servers/postern.ts";
import {
  addJwtApi,
  addRest,
  basic,
  bearer,
  DISALLOWED,
  SECRET,
  secured,
  signed,
  startKeySet,
  verdict,
} from "./support/authentication.ts";
import { addKey, addMcp, addPolicy, ON, succeed, uniqueId } from "./support/definitions.ts";
import { forTest } from "./support/lifecycle.ts";
import { rpc, startPliantMcp } from "./support/mcp.ts";
import { addOAuthApi, oauthOptions, REVOKED } from "./support/oauth.ts";

const OTHER = { key: Buffer.from(`another ${SECRET}`) };
const JWT = { type: "http", scheme: "bearer", bearerFormat: "JWT" };
let gateway, echo, mcp;

beforeAll(async () => {
  [gateway, echo, mcp] = await Promise.all([startPostern("gateway"), startUpstream(), startPliantMcp()]);
});
afterAll(() => Promise.all([gateway.stop(), echo.close(), mcp.close()]));

const rightsTo = (...apis) => ({ access_rights: Object.fromEntries(apis.map(({ id }) => [id, {}])) });
const control = (...given) => succeed(gateway.control(...given));
const loopTo = ({ id }) => ({
  upstream: { url: `tyk://${id}` },
  server: { authentication: { stripAuthorizationData: true } },
});

describe("a loop to another API", () => {
  test("is held to that API's keys and rules on claims", async () => {
    const outer = await addJwtApi(gateway, echo.url);
    const customClaimValidation = { role: { type: "exact_match", allowedValues: ["admin"] } };
    const inner = await addJwtApi(gateway, echo.url, { customClaimValidation });
    await control("PUT", `/policies/${outer.policy}`, rightsTo(outer, inner));
    await outer.update(loopTo(inner));
    const as = async (role) => verdict(outer.url, bearer(await signed({ role })));
    expect([await as("admin"), await as("guest")]).toEqual([200, expect.stringMatching(/^401 .* role /)]);
    await inner.update(secured({ jwt: { source: OTHER.key.toString("base64") } }).tyk);
    expect(await as("admin")).toBe("403 Key not authorized");
  });

  test("needs an OAuth client that is registered there", async () => {
    const [outer, inner] = [{ id: uniqueId() }, await addOAuthApi(gateway, echo.url)];
    const { url } = await addRest(gateway, "", oauthOptions(), { id: outer.id, tyk: loopTo(inner) });
    const policy_id = await addPolicy(gateway, rightsTo(outer, inner));
    const client = await inner.addClient({ api_id: outer.id, policy_id });
    const { access_token } = await succeed(
      send(`${url}oauth/token`, {
        method: "POST",
        headers: basic(client.client_id, client.secret),
        body: "grant_type=client_credentials",
      }),
    );
    expect(await verdict(url, bearer(access_token))).toBe(REVOKED);
    await inner.addClient({ client_id: client.client_id, secret: client.secret, policy_id });
    expect(await verdict(url, bearer(access_token))).toBe(200);
  });
});

describe("with two providers on one API", () => {
  async function addShared(add, upstreamUrl, security, paths = {}) {
    const id = uniqueId();
    const defaultPolicies = [await addPolicy(gateway, rightsTo({ id }))];
    const securitySchemes = {
      key: { enabled: false },
      staff: { ...ON, source: btoa(SECRET), defaultPolicies },
      guests: { ...ON, source: OTHER.key.toString("base64"), defaultPolicies },
      oauth: { ...ON, scopeCheck: { ...ON, claimNames: ["scope", "realm.roles"] } },
    };
    return add(gateway, upstreamUrl, {
      id,
      components: { securitySchemes: { staff: JWT, guests: JWT, oauth: { type: "oauth2", flows: {} } } },
      security,
      paths,
      tyk: { server: { authentication: { ...ON, securityProcessingMode: "compliant", securitySchemes } } },
    });
  }

  test("an entry's scopes count only for the provider that it names", async () => {
    const api = await addShared(
      addRest,
      echo.url,
      [
        { staff: [], oauth: ["read"] },
        { guests: [], oauth: ["visit"] },
      ],
      { "/admin": { get: { security: [{ staff: ["write"] }] } } },
    );
    const status = async (path, claims, key) =>
      (await send(api.url + path, { headers: bearer(await signed(claims, key)) })).status;
    expect([
      await status("", { scope: "read" }),
      await status("", { scope: "visit" }, OTHER),
      await status("admin", { realm: { roles: ["read", "write"] } }),
      await status("", { scope: "read" }, OTHER),
      await status("admin", { scope: "visit write" }, OTHER),
    ]).toEqual([200, 200, 200, 403, 403]);
  });

  test("the designer's test of a token answers as a request would", async () => {
    const api = await addShared(addRest, echo.url, [{ staff: ["read"] }, { guests: ["visit"] }]);
    const protectedResourceMetadata = { ...ON, authorizationServers: ["https://idp.test"] };
    await api.update({ server: { authentication: { protectedResourceMetadata } } });
    const aud = api.url;
    for (const [token, status] of [
      [await signed({ aud, scope: "read" }), 200],
      [await signed({ aud, scope: "visit" }), 403],
      ["no.token.here", 401],
    ]) {
      const { refusal } = await control("POST", "/postern/auth/inspect", {
        apiId: api.id,
        scheme: "staff",
        token,
      });
      expect([refusal?.status ?? 200, (await send(api.url, { headers: bearer(token) })).status]).toEqual([
        status,
        status,
      ]);
    }
  });

  test("the same subject of each is another caller", async () => {
    const proxy = await addShared(addMcp, mcp.url, [{ staff: [] }, { guests: [] }]);
    const [staff, guest] = [bearer(await signed({ iss: "a" })), bearer(await signed({ iss: "a" }, OTHER))];
    const session = (await rpc(proxy.url, "initialize", {}, staff)).headers.get("mcp-session-id");
    const status = async (headers) =>
      (await rpc(proxy.url, "ping", {}, { ...headers, "mcp-session-id": session })).status;
    expect([await status(staff), await status(guest)]).toEqual([200, 404]);
  });
});

test("a password is never sent to a provider as a token", async () => {
  const provider = await forTest(startUpstream((_received, response) => response.end('{"active":false}')));
  const external = { providers: [{ introspection: { ...ON, url: provider.url } }] };
  const security = [{ external: [] }, { basic: [] }];
  const api = await addRest(
    gateway,
    echo.url,
    secured({ external, basic: {} }, { securityProcessingMode: "compliant" }, { security }),
  );
  const user = uniqueId();
  await control("POST", `/keys/${user}`, { ...rightsTo(api), basic_auth_data: { password: "pw" } });
  expect([await verdict(api.url, basic(user, "pw")), provider.received]).toEqual([200, []]);
});

describe("a key with the fields of another method", () => {
  test.each([
    { hmac_enabled: true },
    { jwt_data: { secret: "its own" } },
    { oauth_client_id: "from elsewhere" },
    { basic_auth_data: { password: "", hash_type: "bcrypt" } },
  ])("is a token where nothing takes that method: %j", async (fields) => {
    const api = await addRest(gateway, echo.url, { keyed: true });
    const [made, edited] = [await addKey(gateway, api, fields), await addKey(gateway, api)];
    await control("PUT", edited.path, { ...rightsTo(api), ...fields });
    expect([await verdict(api.url, made.headers), await verdict(api.url, edited.headers)]).toEqual([
      200, 200,
    ]);
  });

  test("is no token once it has signed, nor if it was made for an API that takes signatures", async () => {
    const [api, later] = [
      await addRest(gateway, echo.url, { keyed: true }),
      await addRest(gateway, echo.url, { keyed: true }),
    ];
    const session = { ...rightsTo(api, later), hmac_enabled: true };
    const [idle, used] = [
      await addKey(gateway, undefined, session),
      await addKey(gateway, undefined, session),
    ];
    expect(await verdict(api.url, used.headers)).toBe(200);
    await later.update({
      server: { authentication: { hmac: ON, securitySchemes: { key: { enabled: false } } } },
    });
    const made = await addKey(gateway, undefined, session);
    const all = () => Promise.all([idle, used, made].map(({ headers }) => verdict(api.url, headers)));
    expect(await all()).toEqual([200, 200, DISALLOWED]);

    const date = new Date().toUTCString();
    const { hmac_string: secret } = await control("GET", used.path);
    const signature = createHmac("sha256", secret).update(`date: ${date}`).digest("base64");
    const authorization = `Signature keyId="${used.token}",algorithm="hmac-sha256",signature="${signature}"`;
    expect(await verdict(later.url, { authorization, date })).toBe(200);
    await control("DELETE", `/apis/oas/${later.id}`);
    await expect.poll(all, { timeout: 10_000 }).toEqual([200, DISALLOWED, DISALLOWED]);
    await control("PUT", used.path, { ...session, hmac_string: secret });
    expect(await all()).toEqual([200, DISALLOWED, DISALLOWED]);
  });
});

test("Try it hides upstream credentials in a cached answer too", async () => {
  const api = await addRest(gateway, echo.url, {
    [POSTERN]: { upstreamAuthentication: { staticHeader: { ...ON, name: "X-Up", secret: "very-secret" } } },
    tyk: { middleware: { global: { cache: { ...ON, timeout: 60, cacheAllSafeRequests: true } } } },
  });
  const trial = { apiId: api.id, caller: { type: "unrestricted" }, method: "GET", path: "/" };
  echo.received.length = 0;
  for (let round = 0; round < 3; round++)
    expect((await control("POST", "/postern/trial/rest", trial)).body).toContain('"x-up":"••••••••"');
  expect(echo.received.length).toBeLessThan(3);
});

test("OAuth clients go with their API, and lose their tokens when their scopes are first listed", async () => {
  const api = await addOAuthApi(gateway, echo.url);
  const client = await api.addClient();
  const { refresh_token } = await api.consent(client, { scope: "read admin" });
  await control("PUT", api.pathOf(client), { ...client, scopes: ["read"] });
  expect((await api.refresh(client, refresh_token)).status).toBe(403);

  const { access_token } = await api.tokenOf(client);
  const policies = await control("GET", "/postern/policies");
  expect([
    policies.find(({ id }) => id === client.policy_id).oauthClientCount,
    (await control("GET", `/postern/apis/${api.id}/usage`)).oauthClientCount,
  ]).toEqual([1, 1]);
  const document = await control("GET", `/apis/oas/${api.id}`);
  await control("DELETE", `/apis/oas/${api.id}`);
  await control("POST", "/apis/oas", document);
  expect([await control("GET", `/oauth/clients/${api.id}`), await api.call(access_token)]).toEqual([
    [],
    REVOKED,
  ]);
});

test("a key set may give only a certificate", async () => {
  const { leaf, key } = await generate("signer");
  const x5c = [new X509Certificate(leaf).raw.toString("base64")];
  const set = await forTest(startKeySet({ jwk: { kid: "old", x5c } }));
  const api = await addJwtApi(gateway, echo.url, { signingMethod: "ecdsa", jwksURIs: [{ url: set.url }] });
  const signer = { alg: "ES256", kid: "old", key: createPrivateKey(key) };
  expect(await verdict(api.url, bearer(await signed({}, signer)))).toBe(200);
});

describe("passwords", () => {
  const username = uniqueId();
  const guess = (api, n) => verdict(api.url, basic(username, `guess ${n}`));
  let cached, uncached, lapsing;
  beforeAll(async () => {
    [cached, uncached, lapsing] = await Promise.all(
      [{}, { disableCaching: true }, { cacheTTL: 0.001 }].map((settings) =>
        addRest(gateway, echo.url, secured({ basic: settings })),
      ),
    );
    const session = { ...rightsTo(cached, uncached, lapsing), basic_auth_data: { password: "pw" } };
    await control("POST", `/keys/${username}`, session);
    await succeed(send(cached.url, { headers: basic(username, "pw") }));
  });

  test("a good one waits behind its client's guesses only if it is not remembered", async () => {
    let answered = 0;
    const guesses = Array.from({ length: 6 }, (_item, n) => guess(cached, n).finally(() => answered++));
    await Promise.race(guesses);
    const waited = [cached, uncached, lapsing].map(async ({ url }) => [
      await verdict(url, basic(username, "pw")),
      answered === guesses.length,
    ]);
    expect(await Promise.all(waited)).toEqual([
      [200, false],
      [200, true],
      [200, true],
    ]);
  });

  // Last, since the guesses that found a place are left to the gateway's shutdown.
  test("a client with too many waiting gets 503", async () => {
    const stop = new AbortController();
    const refused = Array.from({ length: 150 }, async (_item, n) => {
      const answer = await send(cached.url, { headers: basic(username, `guess ${n}`), signal: stop.signal });
      return answer.status === 503 ? answer : Promise.reject(new Error("It was checked"));
    });
    const { headers, body } = await Promise.any(refused).finally(() => stop.abort());
    expect([headers.get("retry-after"), body.error]).toEqual([
      "1",
      "Too many passwords are waiting to be checked",
    ]);
  });
});
