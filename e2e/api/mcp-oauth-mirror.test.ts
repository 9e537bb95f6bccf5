import { discoverOAuthServerInfo } from "@modelcontextprotocol/client";
import { UnauthorizedError } from "@modelcontextprotocol/sdk/client/auth.js";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { createRemoteJWKSet, jwtVerify } from "jose";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startUpstream } from "../servers/http.ts";
import { startIdentityProvider } from "../servers/identity-provider.ts";
import { send, startPostern } from "../servers/postern.ts";
import { addApi, addKey, addMcp, ON, succeed } from "./support/definitions.ts";
import { forTest } from "./support/lifecycle.ts";
import { addProtected, challengeOf, clientState, WELL_KNOWN } from "./support/mcp-oauth.ts";
import { rpc, startPliantMcp } from "./support/mcp.ts";

let gateway, provider;
beforeAll(async () => {
  [gateway, provider] = await Promise.all([startPostern("gateway"), startIdentityProvider()]);
});
afterAll(() => Promise.all([gateway.stop(), provider.close()]));

const ASKED_FOR = { protectedResourceMetadata: ON };

/** An MCP server with OAuth of its own, which takes only the provider's tokens for its own URL. */
async function startGuardedMcp(metadata = {}) {
  const keys = createRemoteJWKSet(new URL(provider.jwksUrl));
  const script = async (_message, response, { url, headers }) => {
    const resource = `${server.url}/mcp`;
    if (url === `${WELL_KNOWN}/mcp`) {
      const document = {
        resource,
        authorization_servers: [provider.url],
        scopes_supported: ["read"],
        ...metadata,
      };
      return response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify(document));
    }
    const token = headers.authorization?.slice("Bearer ".length) ?? "";
    const challenge = `Bearer realm="own", resource_metadata="${server.url}${WELL_KNOWN}/mcp"`;
    return jwtVerify(token, keys, { audience: resource }).then(
      () => false,
      () => response.writeHead(401, { "www-authenticate": challenge }).end(),
    );
  };
  const server = await forTest(startPliantMcp({ script }));
  return server;
}

const authorize = (proxy) =>
  send(`${gateway.url}/__tyk-as/${proxy.id}/authorize?state=s&resource=${proxy.url}`, { redirect: "manual" });

test("through a keyless proxy, the official client signs in with the upstream's own provider", async () => {
  const upstream = await startGuardedMcp();
  const proxy = await addMcp(gateway, upstream.url);
  expect(challengeOf(await rpc(proxy.url, "ping"))).toEqual({
    realm: "own",
    resource_metadata: gateway.url + WELL_KNOWN + proxy.path,
  });

  const authProvider = clientState();
  const newTransport = () => new StreamableHTTPClientTransport(new URL(proxy.url), { authProvider });
  const client = new Client({ name: "tests", version: "1" });
  onTestFinished(() => client.close());
  const refused = newTransport();
  await expect(client.connect(refused)).rejects.toThrow(UnauthorizedError);
  const redirect = await fetch(authProvider.asked[0], { redirect: "manual" });
  const callback = await provider.logIn(new URL(redirect.headers.get("location")));
  await refused.finishAuth(callback.searchParams.get("code"));
  await client.connect(newTransport());
  expect(await client.callTool({ name: "find" })).toEqual({ content: [] });

  // The newer client also demands that the issuer be the address which it asked.
  const facade = `${gateway.url}/__tyk-as/${proxy.id}`;
  expect(await discoverOAuthServerInfo(proxy.url)).toMatchObject({
    resourceMetadata: { resource: proxy.url, authorization_servers: [facade], scopes_supported: ["read"] },
    authorizationServerMetadata: { issuer: facade, registration_endpoint: `${provider.url}/reg` },
  });
  expect(upstream.received.filter(({ url }) => url.startsWith(WELL_KNOWN))).toHaveLength(1);

  const post = (body) => send(`${facade}/token`, { method: "POST", body });
  const unknown = await post(new URLSearchParams({ grant_type: "client_credentials", client_id: "nobody" }));
  expect([unknown.status, unknown.body.error]).toEqual([401, "invalid_client"]);
  expect((await post("{}")).status).toBe(415);
  expect((await post(new URLSearchParams({ code: "x".repeat(70_000) }))).status).toBe(413);
  expect((await send(`${facade}/token`)).status).toBe(405);
});

test("a proxy mirrors unasked only if its callers' Authorization is the upstream's to judge", async () => {
  const upstream = await startGuardedMcp();
  const ownToken = {
    transformRequestHeaders: { ...ON, add: [{ name: "Authorization", value: "Bearer ours" }] },
  };
  for (const options of [
    { keyed: true },
    { tyk: { middleware: { global: ownToken } } },
    { tyk: { server: { authentication: { protectedResourceMetadata: { enabled: false } } } } },
  ]) {
    const proxy = await addMcp(gateway, upstream.url, options);
    const { headers } = await addKey(gateway, proxy);
    expect((await send(gateway.url + WELL_KNOWN + proxy.path)).status).toBe(404);
    expect((await authorize(proxy)).status).toBe(404);
    expect(challengeOf(await rpc(proxy.url, "ping", {}, headers)).resource_metadata).toContain(upstream.url);
  }
  expect(upstream.received.filter(({ url }) => url.startsWith(WELL_KNOWN))).toEqual([]);
});

test("mirroring that nobody asked for changes nothing for a server without OAuth, or for an API at that path", async () => {
  const plain = await forTest(
    startUpstream(({ method }, response) =>
      response.writeHead(method === "GET" ? 404 : 401, { "www-authenticate": 'Bearer realm="own"' }).end(),
    ),
  );
  const proxy = await addMcp(gateway, plain.url);
  expect((await rpc(proxy.url, "ping")).headers.get("www-authenticate")).toBe('Bearer realm="own"');
  expect((await send(gateway.url + WELL_KNOWN + proxy.path)).status).toBe(404);
  const fetches = plain.received.length;
  expect((await authorize(proxy)).status).toBe(404);
  expect(plain.received).toHaveLength(fetches);

  const echo = await forTest(startUpstream());
  const site = await addApi(gateway, echo.url, {
    tyk: { server: { listenPath: { value: "/.well-known/" } } },
  });
  expect((await send(gateway.url + WELL_KNOWN + proxy.path)).body.url).toContain(proxy.path);
  await succeed(gateway.control("DELETE", `/apis/oas/${site.id}`));
});

test("an upstream can neither get tokens for another resource, nor send the gateway to plain HTTP elsewhere", async () => {
  const boastful = await startGuardedMcp({ resource: "https://bank.example/mcp" });
  const { searchParams } = new URL(
    (await authorize(await addMcp(gateway, boastful.url))).headers.get("location"),
  );
  expect(Object.fromEntries(searchParams)).toEqual({ state: "s", resource: `${boastful.url}/mcp` });

  const bystander = await forTest(startUpstream());
  const pointing = await startGuardedMcp({
    authorization_servers: [bystander.url.replace("127.0.0.1", "localhost")],
  });
  expect((await authorize(await addMcp(gateway, pointing.url))).status).toBe(502);
  expect(bystander.received).toEqual([]);
});

test("a server that gives the gateway's URL as its own needs no facade", async () => {
  const resource = `${gateway.url}/aware/mcp`;
  await addMcp(gateway, (await startGuardedMcp({ resource })).url, { id: "aware" });
  expect((await send(`${gateway.url}${WELL_KNOWN}/aware/mcp`)).body).toMatchObject({
    resource,
    authorization_servers: [provider.url],
  });
});

test("when asked, a proxy mirrors behind a key of its own, or checks the upstream's tokens first", async () => {
  const upstream = await startGuardedMcp();
  const keyed = await addMcp(gateway, upstream.url, {
    keyed: true,
    components: { securitySchemes: { key: { name: "X-Key" } } },
    tyk: { server: { authentication: ASKED_FOR } },
  });
  const { token } = await addKey(gateway, keyed);
  const wrongKey = await rpc(keyed.url, "ping", {}, { "x-key": "no such key" });
  expect([wrongKey.status, challengeOf(wrongKey)]).toEqual([403, {}]);
  const { resource_metadata } = challengeOf(await rpc(keyed.url, "ping", {}, { "x-key": token }));
  expect((await send(resource_metadata)).body.resource).toBe(keyed.url);

  const checking = await addProtected(gateway, upstream.url, provider, {
    metadata: { authorizationServers: [] },
  });
  const answerTo = async (audience) =>
    rpc(checking.url, "ping", {}, await checking.withScope("read", audience));
  expect((await answerTo(`${upstream.url}/mcp`)).status).toBe(200);
  const before = upstream.received.length;
  for (const audience of ["urn:other", checking.url])
    expect(challengeOf(await answerTo(audience))).toMatchObject({ realm: "tyk", error: "invalid_token" });
  expect(upstream.received).toHaveLength(before);
});

test("a proxy whose tokens the gateway issues names the gateway as its authorization server", async () => {
  const upstream = await forTest(startPliantMcp());
  const flows = { clientCredentials: { tokenUrl: "/oauth/token", scopes: {} } };
  const proxy = await addMcp(gateway, upstream.url, {
    components: { securitySchemes: { own: { type: "oauth2", flows } } },
    tyk: { server: { authentication: { ...ON, ...ASKED_FOR, securitySchemes: { own: ON } } } },
  });
  const { authorizationServerMetadata } = await discoverOAuthServerInfo(proxy.url);
  expect(authorizationServerMetadata.issuer).toBe(`${gateway.url}/${proxy.id}`);
});
