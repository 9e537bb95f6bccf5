import { Client, StreamableHTTPClientTransport, UnauthorizedError } from "@modelcontextprotocol/client";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { startUpstream } from "../servers/http.ts";
import { SERVICE_CLIENT, startIdentityProvider } from "../servers/identity-provider.ts";
import { send, startPostern } from "../servers/postern.ts";
import { addApi, addKey, addMcp, ON } from "./support/definitions.ts";
import { forTest, gatewayForTest } from "./support/lifecycle.ts";
import { addProtected, bearer, challengeOf, clientState, needs, WELL_KNOWN } from "./support/mcp-oauth.ts";
import { callTool, listed, MCP_HEADERS, modernRpc, rpc, startPliantMcp } from "./support/mcp.ts";
import { rawRequest } from "./support/requests.ts";

let gateway, provider, upstream;
beforeAll(async () => {
  [gateway, provider, upstream] = await Promise.all([
    startPostern("gateway", { config: { postern: { trusted_proxies: ["127.0.0.1"] } } }),
    startIdentityProvider({ scopes: ["read", "write", "admin"], isOpaque: (url) => url.includes("opaque") }),
    startPliantMcp(),
  ]);
});
afterAll(() => Promise.all([gateway.stop(), provider.close(), upstream.close()]));

const protect = (options) => addProtected(gateway, upstream.url, provider, options);
const PING = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "ping" });
const pingAs = (base, path, headers) =>
  rawRequest(base, path, { method: "POST", headers: { ...MCP_HEADERS, ...headers }, body: PING });

async function resourceAt(base, path, headers) {
  const { status, text } = await rawRequest(base, path, { headers });
  return status === 200 ? JSON.parse(text).resource : status;
}

test("the official client gets from a URL through registration and login to a tool, and steps up for another", async () => {
  const proxy = await protect({
    ...needs("read"),
    tyk: { middleware: { mcpTools: { create: needs("write") } } },
  });
  const authProvider = clientState();
  const newTransport = () => new StreamableHTTPClientTransport(new URL(proxy.url), { authProvider });
  const signIn = async (transport) =>
    transport.finishAuth((await provider.logIn(authProvider.asked.at(-1))).searchParams);
  const client = new Client({ name: "tests", version: "1" });
  onTestFinished(() => client.close());

  const refused = newTransport();
  await expect(client.connect(refused)).rejects.toThrow(UnauthorizedError);
  await signIn(refused);
  const transport = newTransport();
  await client.connect(transport);
  expect((await client.listTools()).tools.map(({ name }) => name)).toContain("create");
  expect(await client.callTool({ name: "find" })).toEqual({ content: [] });

  await expect(client.callTool({ name: "create" })).rejects.toThrow(UnauthorizedError);
  expect(upstream.received.filter(({ body }) => body.includes('"create"'))).toEqual([]);
  await signIn(transport);
  // In the session that the first token opened.
  expect(await client.callTool({ name: "create" })).toEqual({ content: [] });

  expect(authProvider.asked.map(({ searchParams }) => Object.fromEntries(searchParams))).toMatchObject([
    { resource: proxy.url, scope: "read", code_challenge_method: "S256" },
    { resource: proxy.url, scope: "read write" },
  ]);
  expect(upstream.received.filter(({ headers }) => headers.authorization)).toEqual([]);
});

describe("metadata", () => {
  test("is at every address that clients try, and names the URL that each belongs to", async () => {
    const { id, url, path } = await protect({
      tyk: { middleware: { mcpTools: { create: needs("write") } } },
    });
    const { body, headers } = await send(gateway.url + WELL_KNOWN + path);
    expect(body).toEqual({
      resource: url,
      authorization_servers: [provider.url],
      scopes_supported: ["declared", "write"],
      bearer_methods_supported: ["header"],
    });
    expect(headers.get("access-control-allow-origin")).toBe("*");
    for (const [address, resource] of [
      [`/${id}${WELL_KNOWN}`, url],
      [path + WELL_KNOWN, url],
      [`${WELL_KNOWN}${path}/`, `${url}/`],
      [`${WELL_KNOWN}/${id}`, `${gateway.url}/${id}`],
      [`${WELL_KNOWN}/${id}/`, `${gateway.url}/${id}/`],
      [`${WELL_KNOWN}/${id}/other`, 404],
      [`${WELL_KNOWN}/nothing/mcp`, 404],
    ]) {
      expect([address, await resourceAt(gateway.url, address)]).toEqual([address, resource]);
    }
    for (const called of [url, `${url}/`]) {
      const metadataUrl = challengeOf(await rpc(called, "ping")).resource_metadata;
      expect((await send(metadataUrl)).body.resource).toBe(called);
    }
    const asking = {
      origin: "https://app.example",
      "access-control-request-headers": "mcp-protocol-version",
    };
    const preflight = await send(gateway.url + WELL_KNOWN + path, { method: "OPTIONS", headers: asking });
    expect([preflight.status, preflight.headers.get("access-control-allow-headers")]).toEqual([
      204,
      "mcp-protocol-version",
    ]);
    expect((await send(gateway.url + WELL_KNOWN + path, { method: "POST" })).status).toBe(405);
  });

  test("follows its settings in both of Tyk's places, and the API's IP lists", async () => {
    const older = {
      ...ON,
      resource: "https://api.example/pets",
      scopesSupported: ["a"],
      wellKnownPath: "about",
    };
    const api = await addApi(gateway, upstream.url, {
      keyed: true,
      tyk: { server: { authentication: { protectedResourceMetadata: older } } },
    });
    const document = { resource: older.resource, scopes_supported: ["a"] };
    expect((await send(`${api.url}/about`)).body).toEqual(document);
    expect((await send(gateway.url + WELL_KNOWN + api.path)).body).toEqual(document);
    expect(challengeOf(await send(`${api.url}/pets`)).resource_metadata).toBe(`${api.url}/about`);
    await api.update({ server: { ipAccessControl: { ...ON, block: ["127.0.0.1"] } } });
    expect((await send(gateway.url + WELL_KNOWN + api.path)).status).toBe(403);

    const both = await protect({
      ...needs("read"),
      metadata: { autoDeriveScopes: false },
      authentication: { protectedResourceMetadata: older },
    });
    expect((await send(gateway.url + WELL_KNOWN + both.path)).body).toMatchObject({
      resource: both.url,
      scopes_supported: ["declared"],
    });
  });

  test("on a custom domain is also at the bare root, until that could mean another proxy", async () => {
    const server = { customDomain: { ...ON, name: "tools.example" } };
    const proxy = await protect({ server });
    const behindTls = { host: "tools.example", "x-forwarded-proto": "https" };
    const url = `https://tools.example${proxy.path}`;
    expect(await resourceAt(gateway.url, WELL_KNOWN, behindTls)).toBe(url);
    expect(await resourceAt(gateway.url, WELL_KNOWN + proxy.path)).toBe(404);
    for (const [audience, status] of [
      [url, 200],
      [proxy.url, 401],
      [`https://tools.example:8443${proxy.path}`, 401],
    ]) {
      const headers = { ...behindTls, ...(await proxy.withScope("read", audience)) };
      expect([audience, (await pingAs(gateway.url, proxy.path, headers)).status]).toEqual([audience, status]);
    }
    await addMcp(gateway, upstream.url, { keyed: true, tyk: { server } });
    expect(await resourceAt(gateway.url, WELL_KNOWN, behindTls)).toBe(404);
  });

  test("uses POSTERN_PUBLIC_URL, whatever an untrusted peer claims", async () => {
    const base = "https://gw.example/edge";
    const behind = await gatewayForTest({ env: { POSTERN_PUBLIC_URL: base } });
    const proxy = await addProtected(behind, upstream.url, provider);
    const forged = { host: "evil.example", "x-forwarded-host": "evil.example", "x-forwarded-proto": "http" };
    for (const address of [WELL_KNOWN, WELL_KNOWN + proxy.path, `${WELL_KNOWN}/edge${proxy.path}`])
      expect(await resourceAt(behind.url, address, forged)).toBe(base + proxy.path);
    expect((await pingAs(behind.url, proxy.path, forged)).headers["www-authenticate"]).toBe(
      `Bearer realm="tyk", resource_metadata="${base}/${proxy.id}${WELL_KNOWN}"`,
    );
    const statusFor = async (audience) =>
      (await rpc(proxy.url, "ping", {}, await proxy.withScope("read", audience))).status;
    expect(await statusFor(base + proxy.path)).toBe(200);
    expect(await statusFor(`https://gw.example${proxy.path}`)).toBe(401);
    expect(await statusFor(proxy.url)).toBe(401);
  });
});

describe("a token", () => {
  test("that is missing or bad gets 401 and a challenge with Tyk's message, and Tyk's status without metadata", async () => {
    const [proxy, plain] = [await protect(), await protect({ metadata: { enabled: false } })];
    const resource_metadata = `${gateway.url}/${proxy.id}${WELL_KNOWN}`;
    const tampered = `${(await provider.token(proxy.url)).slice(0, -8)}AAAAAAAA`;
    for (const [headers, status, error] of [
      [{}, 400, undefined],
      [bearer("nonsense"), 403, "invalid_token"],
      [bearer(tampered), 403, "invalid_token"],
    ]) {
      const [answer, usual] = [
        await rpc(proxy.url, "ping", {}, headers),
        await rpc(plain.url, "ping", {}, headers),
      ];
      expect([usual.status, challengeOf(usual)]).toEqual([status, {}]);
      expect([answer.status, challengeOf(answer)]).toEqual([401, { realm: "tyk", error, resource_metadata }]);
      expect(answer.body.error).toMatchObject({ code: -32_001, message: usual.body.error.message });
    }
    // Signing in again would not help one whom no policy lets in.
    const closed = await protect({
      jwt: { defaultPolicies: proxy.settings.server.authentication.securitySchemes.jwt.defaultPolicies },
    });
    const answer = await rpc(closed.url, "ping", {}, await closed.withScope("read"));
    expect([answer.status, challengeOf(answer)]).toEqual([403, {}]);
  });

  test("must be for this resource, and no header widens that", async () => {
    const [proxy, other] = [await protect({ metadata: { resource: "urn:tickets" } }), await protect()];
    const statusFor = async (api, audience, headers) =>
      (await pingAs(gateway.url, api.path, { ...headers, ...(await api.withScope("read", audience)) }))
        .status;
    const own = [proxy.url, `${proxy.url}/`, `${gateway.url}/${proxy.id}/`, "urn:tickets"];
    for (const audience of [...own, proxy.url.replace("127.0.0.1", "localhost")])
      expect([audience, await statusFor(proxy, audience)]).toEqual([audience, 200]);

    const before = upstream.received.length;
    for (const audience of [other.url, gateway.url, `${proxy.url}x`, `${proxy.url}?x`, "urn:other"])
      expect([audience, await statusFor(proxy, audience)]).toEqual([audience, 401]);
    const evil = `https://evil.example${other.path}`;
    for (const name of ["host", "x-forwarded-host"]) {
      const forged = { [name]: "evil.example", "x-forwarded-proto": "https" };
      expect(await resourceAt(gateway.url, WELL_KNOWN + other.path, forged)).toBe(evil);
      expect(await statusFor(other, evil, forged)).toBe(401);
    }
    const byHost = await protect({
      metadata: { resource: "https://$tyk_context.headers_Host/x" },
      tyk: { middleware: { global: { contextVariables: ON } } },
    });
    const host = { host: "evil.example" };
    expect(await resourceAt(gateway.url, WELL_KNOWN + byHost.path, host)).toBe("https://evil.example/x");
    expect(await statusFor(byHost, "https://evil.example/x", host)).toBe(401);
    const refused = await rpc(proxy.url, "ping", {}, await other.withScope("read"));
    expect(challengeOf(refused).error).toBe("invalid_token");
    expect(upstream.received.length).toBe(before);

    const listing = await protect({ jwt: { allowedAudiences: ["urn:all"] } });
    expect([await statusFor(listing, "urn:all"), await statusFor(listing, listing.url)]).toEqual([200, 401]);
  });

  test("that is introspected is held to its audience and scopes too", async () => {
    const { id: clientId, secret: clientSecret } = SERVICE_CLIENT;
    const introspection = { ...ON, url: provider.introspectionUrl, clientId, clientSecret };
    const proxy = await protect({
      ...needs("read"),
      metadata: { resource: "urn:opaque" },
      schemes: { jwt: { enabled: false }, external: { ...ON, providers: [{ introspection }] } },
    });
    const statusFor = async (...asked) =>
      (await rpc(proxy.url, "ping", {}, await proxy.withScope(...asked))).status;
    expect(await statusFor("read", "urn:opaque")).toBe(200);
    expect(await statusFor("write", "urn:opaque")).toBe(403);
    expect(await statusFor("read", "urn:opaque:other")).toBe(401);
  });

  test("is judged by the URL that the client called, with its version or parameters, and through a loop", async () => {
    const echo = await forTest(startUpstream());
    const rest = (url, options) => addProtected(gateway, url, provider, { kind: "rest", ...options });
    const statusFor = async (url, audience, scope = "read") =>
      (await send(url, { headers: bearer(await provider.token(audience, scope)) })).status;

    await rest(echo.url, { server: { listenPath: { value: "/shops/{shop}/" } } });
    const shop = `${gateway.url}/shops/a`;
    expect((await send(challengeOf(await send(`${shop}/x`)).resource_metadata)).body.resource).toBe(shop);
    expect([await statusFor(`${shop}/x`, shop), await statusFor(`${shop}b/x`, shop)]).toEqual([200, 401]);

    const second = await rest(echo.url, { tyk: { info: { state: { internal: true } } } });
    const versions = [{ name: "v2", id: second.id }];
    const versioning = { ...ON, name: "v1", location: "url", stripVersioningData: true, versions };
    const base = await addApi(gateway, echo.url, { tyk: { info: { versioning } } });
    const v2 = `${base.url}/v2`;
    expect((await send(challengeOf(await send(`${v2}/x`)).resource_metadata)).body.resource).toBe(v2);
    expect(await resourceAt(gateway.url, `${WELL_KNOWN}${base.path}/v2`)).toBe(v2);
    expect([await statusFor(`${v2}/x`, v2), await statusFor(`${v2}/x`, shop)]).toEqual([200, 401]);

    const inner = await rest(echo.url, needs("write"));
    const front = await addApi(gateway, `tyk://${inner.id}`);
    expect(await statusFor(`${front.url}/x`, inner.url, "write")).toBe(200);
    expect(await statusFor(`${front.url}/x`, inner.url)).toBe(403);
    expect(await statusFor(`${front.url}/x`, shop, "write")).toBe(401);
  });

  test("never reaches the upstream, even on a call that needs none", async () => {
    const echo = await forTest(startUpstream());
    const api = await addProtected(gateway, echo.url, provider, {
      kind: "rest",
      authentication: { stripAuthorizationData: false },
      paths: { "/open": { get: { operationId: "open" } } },
      tyk: { middleware: { operations: { open: { ignoreAuthentication: ON } } } },
    });
    const [good, foreign] = [await api.withScope("read"), await api.withScope("read", "urn:other")];
    for (const [path, headers] of [
      ["/pets", good],
      ["/open", good],
      ["/open", foreign],
    ])
      await send(api.url + path, { headers });
    expect(echo.received.map(({ headers }) => headers.authorization)).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
  });
});

describe("scopes", () => {
  const outcome = (answer) =>
    answer.status === 200 ? "ok" : `${answer.status} ${challengeOf(answer).scope}`;

  test("of a primitive, its method and the proxy all apply, and hide nothing from lists", async () => {
    const middleware = {
      operations: { "prompts/getPOST": needs("write") },
      mcpTools: {
        "delete_*": needs("admin"),
        delete_one: { security: [{ oauth: ["write"] }, { oauth: ["admin"] }] },
        find: { ...needs("admin"), scopeCheck: { enabled: false } },
      },
      mcpResources: { "t://secret/*": needs("admin"), "t://secret/public": needs("read") },
    };
    // Tyk gives the scopes an entry of their own, after that of the JWT.
    const proxy = await protect({ security: [{ jwt: [] }, { oauth: ["read"] }], tyk: { middleware } });
    const [reader, writer, admin] = await Promise.all(
      ["read", "read write", "admin"].map((scope) => proxy.withScope(scope)),
    );
    const tool = async (name, token) => outcome(await callTool(proxy.url, name, token));
    const call = async (method, params) => outcome(await rpc(proxy.url, method, params, reader));
    expect(await tool("find", reader)).toBe("ok");
    expect(await tool("find", admin)).toBe("403 read");
    expect(await tool("delete_one", reader)).toBe("403 write read");
    expect(await tool("delete_one", writer)).toBe("ok");
    expect(await tool("delete_all", writer)).toBe("403 admin read");
    expect(await tool("delete_all", {})).toBe("401 admin read");
    expect(await call("prompts/get", { name: "triage" })).toBe("403 write read");
    expect(await call("resources/read", { uri: "t://secret/public" })).toBe("ok");
    for (const uri of ["t://secret/1", "t://%73ecret/1"])
      for (const method of ["resources/read", "resources/subscribe"])
        expect([uri, await call(method, { uri })]).toEqual([uri, "403 admin read"]);
    expect(await call("resources/read", { uri: "t://secret/public?1" })).toBe("403 read admin");
    expect((await listed(proxy.url, reader)).tools).toEqual(["find", "create", "delete_one", "delete_all"]);

    const refused = await modernRpc(proxy.url, "tools/call", { name: "delete_all" }, reader);
    expect(refused.body.error).toMatchObject({ code: -31_002, message: "insufficient_scope" });
    expect(challengeOf(refused)).toEqual({
      error: "insufficient_scope",
      error_description: "missing required scope: admin read",
      scope: "admin read",
      resource_metadata: `${gateway.url}/${proxy.id}${WELL_KNOWN}`,
    });
  });

  test("of a REST operation follow scopeSource, and hold for every spelling of its path", async () => {
    const echo = await forTest(startUpstream());
    const paths = { "/pets/{id}": { get: needs("admin") }, "/pets/mine": { get: {} } };
    const api = await addProtected(gateway, echo.url, provider, { kind: "rest", paths, ...needs("read") });
    const [reader, admin] = [await api.withScope("read"), await api.withScope("admin")];
    const get = async (path, headers) => outcome(await send(api.url + path, { headers }));
    expect(await get("/pets/mine", reader)).toBe("ok");
    for (const path of ["/pets/1", "/pets/1/", "/pets/1;x", "/%70ets/1", "/pets%2F1"])
      expect([path, await get(path, reader)]).toEqual([path, "403 admin read"]);
    expect((await send(`${api.url}/pets/1`, { headers: admin })).body).toEqual({
      error: "insufficient_scope",
      error_description: "token does not satisfy required scopes: admin read",
      scope: "admin read",
    });
    for (const [scopeSource, expected] of [
      ["operation", ["403 admin", "ok"]],
      ["global", ["ok", "403 read"]],
    ]) {
      await api.update({
        server: { authentication: { securitySchemes: { oauth: { scopeCheck: { scopeSource } } } } },
      });
      expect([await get("/pets/1", reader), await get("/pets/1", admin)]).toEqual(expected);
    }
  });

  test("bind a key too, unless the list has an entry for keys", async () => {
    const mcpTools = { create: needs("write"), find: { security: [{ oauth: ["write"] }, { key: [] }] } };
    const proxy = await protect({
      security: [{ key: [] }, { jwt: [], oauth: ["read"] }],
      schemes: { key: ON },
      authentication: { securityProcessingMode: "compliant" },
      tyk: { middleware: { mcpTools } },
    });
    const { headers } = await addKey(gateway, proxy);
    expect(outcome(await callTool(proxy.url, "find", headers))).toBe("ok");
    expect(outcome(await callTool(proxy.url, "create", headers))).toBe("401 write read");
    expect(outcome(await callTool(proxy.url, "find", await proxy.withScope("read")))).toBe("403 write read");
  });
});
