import { hash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as oauth from "oauth4webapi";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startUpstream } from "../servers/http.ts";
import { waitFor } from "../servers/ports.ts";
import { send } from "../servers/postern.ts";
import { startRedis } from "../servers/redis.ts";
import { startDashboard } from "../servers/dashboard.ts";
import { addApi, addKey, addPolicy, definition, succeed } from "./support/definitions.ts";
import { forTest, gatewayForTest } from "./support/lifecycle.ts";
import { MCP_HEADERS, rpc, startPliantMcp } from "./support/mcp.ts";
import {
  addOAuthApi,
  CALLBACK,
  formPost,
  INSECURE,
  oauthOptions,
  UNKNOWN,
  REVOKED,
} from "./support/oauth.ts";
import { streamOf, tally } from "./support/requests.ts";
import { startTokenServer } from "./support/token-server.ts";

let postern;
let echo;
let api;
let redis;
beforeAll(async () => {
  // The last test has the embedded store.
  redis = await startRedis();
  const env = { POSTERN_WORKERS: "2", POSTERN_REDIS_URL: redis.url };
  [postern, echo] = await Promise.all([startDashboard({ env }), startUpstream()]);
  api = await addOAuthApi(postern, echo.url);
});
afterAll(() => Promise.all([postern.stop().then(() => redis.stop()), echo.close()]));

const errorOf = ({ status, body }) => `${status} ${body.error}`;

describe("with the oauth4webapi client", () => {
  const discover = async ({ url }) =>
    oauth.processDiscoveryResponse(
      new URL(url),
      await oauth.discoveryRequest(new URL(url), { algorithm: "oauth2", ...INSECURE }),
    );

  test("client credentials, in the header and in the form, share the client's quota", async () => {
    const server = await discover(api);
    const policy_id = await addPolicy(postern, {
      access_rights: { [api.id]: {} },
      quota_max: 2,
      quota_renewal_rate: 3600,
    });
    const client = await api.addClient({
      policy_id,
      client_id: "odd:id+1",
      secret: "a secret+with/%",
      scopes: ["read", "write"],
    });
    const statuses = [];
    for (const method of [oauth.ClientSecretBasic, oauth.ClientSecretPost, oauth.ClientSecretBasic]) {
      const response = await oauth.clientCredentialsGrantRequest(
        server,
        client,
        method(client.secret),
        { scope: "read" },
        INSECURE,
      );
      expect(response.headers.get("cache-control")).toBe("no-store");
      const answer = await oauth.processClientCredentialsResponse(server, client, response);
      expect(answer).toEqual({
        access_token: expect.any(String),
        token_type: "bearer",
        expires_in: 3600,
        scope: "read",
      });
      statuses.push(await api.call(answer.access_token));
    }
    expect(statuses).toEqual(["200", "200", "403 Quota exceeded"]);
  });

  test.each([false, true])("code with PKCE, refresh and revocation (public client: %s)", async (isPublic) => {
    const server = await discover(api);
    const client = await api.addClient({
      public: isPublic,
      redirect_uri: `https://other.example/cb;${CALLBACK}`,
    });
    const proof = isPublic ? oauth.None() : oauth.ClientSecretBasic(client.secret);
    const verifier = oauth.generateRandomCodeVerifier();
    const query = new URLSearchParams({
      response_type: "code",
      client_id: client.client_id,
      redirect_uri: CALLBACK,
      state: "a&b c",
      code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
      code_challenge_method: "S256",
    }).toString();
    const sentOn = await send(`${server.authorization_endpoint}?${query}`, { redirect: "manual" });
    expect([sentOn.status, sentOn.headers.get("location")]).toEqual([
      307,
      `https://login.example/?app=1&${query}`,
    ]);

    const { redirect_to: back } = await succeed(api.approve(query));
    const parameters = oauth.validateAuthResponse(server, client, new URL(back), "a&b c");
    const traded = await oauth.authorizationCodeGrantRequest(
      server,
      client,
      proof,
      parameters,
      CALLBACK,
      verifier,
      INSECURE,
    );
    const first = await oauth.processAuthorizationCodeResponse(server, client, traded);
    expect(await api.call(first.access_token)).toBe("200");

    const refresh = async (token) =>
      oauth.processRefreshTokenResponse(
        server,
        client,
        await oauth.refreshTokenGrantRequest(server, client, proof, token, INSECURE),
      );
    const second = await refresh(first.refresh_token);
    expect([await api.callEveryWorker(first.access_token), await api.call(second.access_token)]).toEqual([
      [UNKNOWN],
      "200",
    ]);

    await oauth.processRevocationResponse(
      await oauth.revocationRequest(server, client, proof, second.refresh_token, INSECURE),
    );
    expect(await api.callEveryWorker(second.access_token)).toEqual([UNKNOWN]);
    await expect(refresh(second.refresh_token)).rejects.toMatchObject({
      status: 403,
      error: "invalid_grant",
    });
  });
});

test("missing, malformed, wrong and other-API tokens get Tyk's answers", async () => {
  const other = await addOAuthApi(postern, echo.url);
  const policy_id = await addPolicy(postern, { access_rights: { [api.id]: {}, [other.id]: {} } });
  const answerTo = async (authorization) =>
    errorOf(await send(`${api.url}/`, { headers: authorization && { authorization } }));
  const { access_token: good } = await api.tokenOf(await api.addClient());
  expect(await answerTo(undefined)).toBe("400 Authorization field missing");
  expect(await answerTo(good)).toBe("400 Authorization field missing");
  expect(await answerTo(`Token ${good}`)).toBe("400 Bearer token malformed");
  expect(await api.call("no-such-token")).toBe(UNKNOWN);
  expect(await api.call((await addKey(postern, api)).token)).toBe(REVOKED);
  expect(await api.call((await other.tokenOf(await other.addClient({ policy_id }))).access_token)).toBe(
    REVOKED,
  );

  const ofBoth = await api.addClient({ api_id: undefined, policy_id });
  const { access_token: token } = await other.tokenOf(ofBoth);
  expect([ofBoth.api_ids, await api.call(token)]).toEqual([[api.id, other.id], "200"]);
  await succeed(postern.control("PUT", `/policies/${policy_id}`, { access_rights: { [other.id]: {} } }));
  expect(await api.call(token)).toBe("403 Access to this API has been disallowed");
  expect(errorOf(await api.token(ofBoth, { grant_type: "client_credentials" }))).toBe(
    "403 unauthorized_client",
  );
});

test("bad requests for a code or a token are refused, and never redirected", async () => {
  const [client, open] = [await api.addClient({ scopes: ["read"] }), await api.addClient({ public: true })];
  const authorize = async (fields) => {
    const query = new URLSearchParams({ response_type: "code", client_id: client.client_id, ...fields });
    return errorOf(await send(`${api.url}/oauth/authorize?${query}`, { redirect: "manual" }));
  };
  for (const redirect_uri of [`${CALLBACK}/more`, `${CALLBACK}&a=1`, "https://app.example.other.example/cb"])
    expect(await authorize({ redirect_uri })).toBe("403 invalid_request");
  expect(await authorize({ client_id: "nobody" })).toBe("403 unauthorized_client");
  expect(await authorize({ response_type: "token" })).toBe("403 unsupported_response_type");
  expect(await authorize({ scope: "admin" })).toBe("403 invalid_scope");
  expect(await authorize({ client_id: open.client_id })).toBe("403 invalid_request");
  expect(await authorize({ client_id: open.client_id, code_challenge: "a".repeat(43) })).toBe(
    "403 invalid_request",
  );

  const approval = { response_type: "code", client_id: client.client_id };
  expect(
    await formPost(`${api.url}/tyk/oauth/authorize-client`, approval, { "x-tyk-authorization": "wrong" }),
  ).toMatchObject({
    status: 403,
    body: { message: "Attempted administrative access with invalid or missing key!" },
  });
  expect((await api.approve({ ...approval, key_rules: '{"rate":"fast"}' })).body.message).toContain(
    "key_rules: rate",
  );

  const grant = { grant_type: "client_credentials" };
  expect(errorOf(await api.token({ ...client, secret: "wrong" }, grant))).toBe("403 invalid_client");
  expect(errorOf(await api.token({ ...client, secret: "" }, grant))).toBe("403 invalid_client");
  expect(errorOf(await api.token(open, grant))).toBe("403 unauthorized_client");
  expect(errorOf(await api.token(client, { grant_type: "password" }))).toBe("403 unsupported_grant_type");
  expect(errorOf(await api.token(client, { ...grant, scope: "admin" }))).toBe("403 invalid_scope");
  expect(errorOf(await formPost(`${api.url}/oauth/token`, "grant_type=a&grant_type=b"))).toBe(
    "403 invalid_request",
  );
  expect((await formPost(`${api.url}/oauth/token`, { padding: "x".repeat(300_000) })).status).toBe(413);
  expect((await send(`${api.url}/oauth/token`)).status).toBe(405);
});

test("a code needs its own client, redirect URI and verifier, and a second use revokes what the first got", async () => {
  const [client, stranger] = [await api.addClient(), await api.addClient()];
  const verifier = "v".repeat(43);
  const code = await api.codeOf(client, {
    redirect_uri: CALLBACK,
    code_challenge: hash("sha256", verifier, "base64url"),
    code_challenge_method: "S256",
  });
  const trade = (fields, by = client) =>
    api.token(by, {
      grant_type: "authorization_code",
      code,
      redirect_uri: CALLBACK,
      code_verifier: verifier,
      ...fields,
    });
  const refusals = [
    await trade({}, stranger),
    await trade({ redirect_uri: "" }),
    await trade({ code_verifier: "" }),
    await trade({ code_verifier: "w".repeat(43) }),
    await trade({ code: await api.codeOf(client) }),
    await trade({ grant_type: "refresh_token", refresh_token: code }),
  ];
  expect(tally(refusals.map(errorOf))).toEqual({ "403 invalid_grant": 6 });
  const { access_token: token } = await succeed(trade());
  expect([await api.call(token), errorOf(await trade()), await api.call(token)]).toEqual([
    "200",
    "403 invalid_grant",
    UNKNOWN,
  ]);
});

test("of many simultaneous uses of a code or a refresh token, on two workers, one succeeds", async () => {
  const client = await api.addClient();
  const race = async (fields) =>
    tally(
      (await Promise.all(Array.from({ length: 8 }, () => api.token(client, fields)))).map(
        ({ status }) => status,
      ),
    );
  expect(await race({ grant_type: "authorization_code", code: await api.codeOf(client) })).toEqual({
    200: 1,
    403: 7,
  });
  await succeed(postern.api("DELETE", `/postern/oauth/${api.id}/${client.client_id}/tokens`));
  const { refresh_token } = await api.consent(client);
  expect(await race({ grant_type: "refresh_token", refresh_token })).toEqual({ 200: 1, 403: 7 });
  expect(await succeed(postern.control("GET", `${api.pathOf(client)}/tokens`))).toHaveLength(1);
});

test("a public client's refresh token that is used twice ends the consent", async () => {
  const client = await api.addClient({ public: true });
  const { refresh_token } = await api.consent(client);
  const next = await succeed(api.refresh(client, refresh_token));
  expect(errorOf(await api.refresh(client, refresh_token))).toBe("403 invalid_grant");
  expect([await api.call(next.access_token), (await api.refresh(client, next.refresh_token)).status]).toEqual(
    [UNKNOWN, 403],
  );
});

test("key_rules and the client's metadata make the token's key, and the operator's service is told", async () => {
  const listener = await forTest(startUpstream());
  const own = await addOAuthApi(postern, echo.url, {
    notifications: { onKeyChangeUrl: `${listener.url}/hook`, sharedSecret: "hush-hush" },
  });
  const client = await own.addClient({ policy_id: undefined, meta_data: { team: "a", user: "nobody" } });
  const rules = {
    alias: "ann",
    access_rights: { [own.id]: {} },
    meta_data: { user: "ann" },
    quota_max: 1,
    quota_renewal_rate: 3600,
  };
  const first = await own.consent(client, { key_rules: JSON.stringify(rules), scope: "profile" });
  expect(
    await succeed(postern.control("GET", `/keys/${encodeURIComponent(first.access_token)}`)),
  ).toMatchObject({
    alias: "ann",
    oauth_client_id: client.client_id,
    meta_data: { team: "a", user: "ann", oauth_scope: "profile" },
  });
  expect(await own.call(first.access_token)).toBe("200");
  const second = await succeed(own.refresh(client, first.refresh_token));
  expect(await own.call(second.access_token)).toBe("403 Quota exceeded");
  expect(errorOf(await own.token(client, { grant_type: "client_credentials" }))).toBe(
    "403 unauthorized_client",
  );

  await waitFor("both notices", () => listener.received.length === 2);
  expect(listener.received[0]).toMatchObject({
    url: "/hook",
    headers: { "x-tyk-shared-secret": "hush-hush" },
  });
  expect(listener.received.map(({ body }) => JSON.parse(body))).toContainEqual({
    auth_code: "",
    new_oauth_token: second.access_token,
    refresh_token: second.refresh_token,
    old_refresh_token: first.refresh_token,
    notification_type: "refresh",
  });
  expect((await postern.api("GET", `/apis/oas/${own.id}`)).text).not.toContain("hush-hush");
});

describe("managing clients", () => {
  test("a client is read without its secret, edited, rotated and deleted", async () => {
    const client = await api.addClient({ description: "Billing" });
    const path = api.pathOf(client);
    const { secret: _secret, ...shown } = client;
    expect(await succeed(postern.control("GET", path))).toEqual(shown);
    expect(await succeed(postern.api("GET", `/apis/oauth/${api.id}?q=bill`))).toEqual({
      apps: [shown],
      pages: 1,
    });

    const { access_token: kept } = await api.tokenOf(client);
    await succeed(postern.control("PUT", path, { ...shown, description: "Invoices" }));
    const rotated = await succeed(postern.control("PUT", `${path}/rotate`));
    expect([
      rotated.description,
      (await api.token(client, { grant_type: "client_credentials" })).status,
      await api.call(kept),
    ]).toEqual(["Invoices", 403, "200"]);

    const policy_id = await addPolicy(postern, { access_rights: { [api.id]: {} } });
    await succeed(postern.control("PUT", path, { ...shown, policy_id }));
    expect(await api.callEveryWorker(kept)).toEqual([UNKNOWN]);

    const last = await api.consent(rotated);
    expect(await api.callEveryWorker(last.access_token)).toEqual(["200"]);
    expect(await succeed(postern.control("DELETE", path))).toEqual({
      key: client.client_id,
      status: "ok",
      action: "deleted",
    });
    expect(await api.callEveryWorker(last.access_token)).toEqual([REVOKED]);
    expect((await postern.control("GET", path)).body.message).toBe("OAuth Client ID not found");

    await api.addClient({ client_id: client.client_id, secret: rotated.secret });
    expect([
      await api.call(last.access_token),
      (await api.refresh(rotated, last.refresh_token)).status,
    ]).toEqual([REVOKED, 403]);
  });

  test("a client that cannot work is refused with its cause", async () => {
    const { key: plain } = await succeed(postern.control("POST", "/apis/oas", definition(echo.url)));
    const elsewhere = await addPolicy(postern, { access_rights: { [plain]: {} } });
    const { client_id } = await api.addClient();
    const cases = [
      [{ api_id: "none" }, "400 API doesn't exist"],
      [{ api_id: plain }, "400 API is not OAuth2"],
      [{ policy_id: "none" }, "400 Policy doesn't exist"],
      [{ policy_id: elsewhere }, "400 API is not OAuth2"],
      [{ api_id: api.id, policy_id: elsewhere }, "400 Policy access rights doesn't contain"],
      [{ api_id: api.id, redirect_uri: "javascript:alert(1)" }, "not safe"],
      [{ api_id: api.id, client_id }, "409 An OAuth client with this id"],
    ];
    for (const [body, cause] of cases) {
      const answer = await postern.control("POST", "/oauth/clients/create", body);
      expect(`${answer.status} ${answer.body.message}`).toContain(cause);
    }
  });

  test("every way to revoke ends what it names, and nothing of another client", async () => {
    const [client, other] = [await api.addClient(), await api.addClient()];
    const { client_id, secret: client_secret } = client;
    const { access_token: bystander } = await api.tokenOf(other);
    const control = (path, fields) => postern.control("POST", path, new URLSearchParams(fields).toString());
    const own = `/postern/oauth/${api.id}/${client_id}/tokens`;
    const ways = [
      [({ access_token: token }) => formPost(`${api.url}/oauth/revoke`, { token }), UNKNOWN, 200],
      [({ access_token: token }) => control("/oauth/revoke", { token, client_id }), UNKNOWN, 200],
      [
        ({ refresh_token: token }) => postern.api("POST", `/apis/oauth/${client_id}/revoke`, { token }),
        UNKNOWN,
        403,
      ],
      [
        ({ refresh_token: token }) => postern.control("DELETE", `/oauth/refresh/${token}?api_id=${api.id}`),
        "200",
        403,
      ],
      [({ access_token: token }) => postern.api("DELETE", `${own}/${hash("sha256", token)}`), UNKNOWN, 403],
      [() => formPost(`${api.url}/oauth/revoke_all`, { client_id, client_secret }), UNKNOWN, 403],
      [() => postern.api("POST", `/apis/oauth/${client_id}/revoke_all`, { client_secret }), UNKNOWN, 403],
    ];
    for (const [revoke, access, refresh] of ways) {
      const tokens = await api.consent(client);
      await succeed(revoke(tokens));
      expect([
        await api.call(tokens.access_token),
        (await api.refresh(client, tokens.refresh_token)).status,
      ]).toEqual([access, refresh]);
    }
    await succeed(control("/oauth/revoke", { token: bystander, client_id }));
    await succeed(formPost(`${api.url}/oauth/revoke`, { token: bystander, client_id, client_secret }));
    expect(
      (await formPost(`${api.url}/oauth/revoke_all`, { client_id: other.client_id, client_secret })).status,
    ).toBe(401);
    expect((await control("/oauth/revoke_all", { client_id: other.client_id, client_secret })).status).toBe(
      400,
    );
    expect(await api.call(bystander)).toBe("200");
  });

  test("a long list of tokens is paged, and revoked whole", async () => {
    const client = await api.addClient();
    const issued = await Promise.all(Array.from({ length: 105 }, () => api.tokenOf(client)));
    const path = `${api.pathOf(client)}/tokens`;
    const page = await succeed(postern.control("GET", `${path}?page=2`));
    expect([page.Pagination, page.Tokens.length]).toEqual([
      { page_num: 2, page_total: 2, page_size: 100 },
      5,
    ]);
    expect(issued.map(({ access_token: token }) => hash("sha256", token))).toContain(page.Tokens[0].code);
    await succeed(postern.control("DELETE", api.pathOf(client)));
    expect((await succeed(postern.api("GET", `/postern/keys?q=${client.client_id}`))).total).toBe(0);
  });
});

test("on an MCP proxy a session outlives a refresh, and deleting the client cuts its stream", async () => {
  const server = await forTest(startPliantMcp());
  const proxy = await addOAuthApi(postern, server.url, {}, "/mcps");
  const client = await proxy.addClient();
  const first = await proxy.consent(client);
  const url = `${proxy.url}/mcp`;
  const opened = await rpc(url, "initialize", {}, { authorization: `Bearer ${first.access_token}` });
  const { access_token: token } = await succeed(proxy.refresh(client, first.refresh_token));
  const headers = {
    ...MCP_HEADERS,
    authorization: `Bearer ${token}`,
    "mcp-session-id": opened.headers.get("mcp-session-id"),
  };
  expect((await rpc(url, "tools/list", {}, headers)).message.result.tools).toHaveLength(4);
  expect(server.received.map((each) => each.headers.authorization)).toEqual([undefined, undefined]);
  const stream = streamOf(await fetch(url, { headers }));
  await stream.until(": open");
  await succeed(postern.control("DELETE", proxy.pathOf(client)));
  expect(await stream.rest()).toContain(": open");
});

test("flows that are not offered are warned of, and a server with none is refused", async () => {
  const save = (flows, settings) =>
    postern.control("POST", "/apis/oas", definition(echo.url, oauthOptions(settings, flows)));
  const { warnings } = await succeed(
    save({ clientCredentials: {}, password: {} }, { allowedAuthorizeTypes: ["token"], refreshToken: false }),
  );
  expect(warnings.map(({ path }) => path.at(-1))).toEqual(["password", 0]);
  expect((await save({ implicit: {} })).body.message).toContain("No token can be issued");
});

test("without the store no token is issued, and none is called bad; an upstream's token can still be had", async () => {
  const client = await api.addClient();
  const { access_token: unseen } = await api.tokenOf(client);
  const tokens = await forTest(startTokenServer());
  const keyless = await addApi(postern, echo.url, { tyk: { upstream: { authentication: tokens.oauth() } } });
  redis.pause();
  const [issued, called, proxied] = await Promise.all([
    api.token(client, { grant_type: "client_credentials" }),
    api.call(unseen),
    send(`${keyless.url}/`),
  ]).finally(() => redis.resume());
  expect([issued.status, called, proxied.body.headers.authorization]).toEqual([
    503,
    "503 The gateway's store is unavailable",
    "Bearer token-1",
  ]);
});

test("the settings give lifetimes, the separator and the status of errors, also for an API at /", async () => {
  const config = {
    oauth_token_expire: 1,
    oauth_refresh_token_expire: 1,
    oauth_error_status_code: 400,
    oauth_redirect_uri_separator: "|",
  };
  const gateway = await gatewayForTest({ config });
  const root = await addOAuthApi(gateway, echo.url, {}, "/apis/oas", "/");
  const client = await root.addClient({ redirect_uri: `${CALLBACK}|https://app.example/a;b` });
  const tokens = await root.consent(client, { redirect_uri: "https://app.example/a;b" });
  const policy_id = await addPolicy(gateway, {
    access_rights: { [root.id]: {} },
    post_expiry_action: "delete",
  });
  const { access_token: deleted } = await root.tokenOf(await root.addClient({ policy_id }));
  expect(tokens.expires_in).toBe(1);

  await waitFor("the deletion", async () => (await root.call(deleted)) === UNKNOWN);
  expect(await root.call(tokens.access_token)).toBe("401 Key has expired, please renew");
  expect(errorOf(await root.refresh(client, tokens.refresh_token))).toBe("400 invalid_grant");
  const listed = async () =>
    (await succeed(gateway.control("GET", `/postern${root.pathOf(client)}/tokens`))).tokens;
  expect(await listed()).toMatchObject([{ status: "expired", grantType: "authorization_code" }]);
  expect(await succeed(gateway.control("GET", `${root.pathOf(client)}/tokens`))).toEqual([]);
  expect((await gateway.control("DELETE", "/oauth/tokens")).status).toBe(422);
  await succeed(gateway.control("DELETE", "/oauth/tokens?scope=lapsed"));
  expect(await listed()).toEqual([]);

  const folder = gateway.env.POSTERN_DATA_DIR;
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  const stored =
    files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), "latin1")).join() +
    gateway.output();
  expect(stored).toContain(client.client_id);
  for (const secret of [client.secret, tokens.access_token, tokens.refresh_token])
    expect(stored).not.toContain(secret);
});
