import { createHmac, hash } from "node:crypto";
import { Agent } from "node:http";
import { text as textOf } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { HIDDEN, POSTERN, TYK, withValueAt } from "@postern/schema";
import httpSignature from "http-signature";
import signatureUtils from "http-signature/lib/utils.js";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { startDashboard, succeeded } from "../servers/dashboard.ts";
import { startUpstream } from "../servers/http.ts";
import { SERVICE_CLIENT, startIdentityProvider } from "../servers/identity-provider.ts";
import { generate } from "../servers/pki.ts";
import { waitFor } from "../servers/ports.ts";
import { send } from "../servers/postern.ts";
import { startSecureUpstream } from "../servers/secure-upstream.ts";
import { addApi, addKey, addMcp, definition, endpoints, ON } from "./support/definitions.ts";
import { forTest } from "./support/lifecycle.ts";
import { callTool, rpc, startPliantMcp } from "./support/mcp.ts";
import { rawRequest, tally } from "./support/requests.ts";
import { saved, upload } from "./support/tls.ts";
import { startTokenServer } from "./support/token-server.ts";

let postern;
let echo;
let companyCa;
beforeAll(async () => {
  companyCa = await generate("company", { ca: true });
  const config = { postern: { upstream_authorities: [saved(companyCa.leaf)] } };
  const env = { POSTERN_WORKERS: "2", TYK_SECRET_UPSTREAM: "from-the-environment" };
  [postern, echo] = await Promise.all([startDashboard({ env, config }), startUpstream()]);
});
afterAll(() => Promise.all([postern.stop(), echo.close()]));

const upstream = (authentication) => ({ tyk: { upstream: { authentication } } });
const basic = { enabled: true, basicAuth: { ...ON, username: "gateway", password: "pä:ss-word" } };
const BASIC = `Basic ${Buffer.from("gateway:pä:ss-word").toString("base64")}`;
const staticHeader = (name, secret) => ({
  [POSTERN]: { upstreamAuthentication: { staticHeader: { ...ON, name, secret } } },
});
const rewrite = (pattern, rewriteTo, triggers?) => ({ urlRewrite: { ...ON, pattern, rewriteTo, triggers } });
/** Each on a connection of its own, so that both workers get some. */
const burst = (count, { path }) =>
  Promise.all(Array.from({ length: count }, () => rawRequest(postern.url, `${path}/`)));
const sentBy = ({ text }) => JSON.parse(text).headers.authorization;

describe("fixed credentials", () => {
  test("replace what the caller or a transform put in their headers", async () => {
    const transformRequestHeaders = { ...ON, add: [{ name: "X-Api-Key", value: "from-a-transform" }] };
    const api = await addApi(
      postern,
      echo.url,
      upstream(basic),
      staticHeader("X-Api-Key", "Key env://TYK_SECRET_UPSTREAM"),
      {
        keyed: true,
        tyk: { middleware: { global: { transformRequestHeaders } } },
      },
    );
    const key = await addKey(postern, api);
    const headers = { ...key.headers, "x-api-key": "mine", x_api_key: "mine", connection: "x-api-key" };
    const { headers: received } = JSON.parse(
      (await rawRequest(postern.url, `${api.path}/`, { headers })).text,
    );
    expect(received).toMatchObject({ authorization: BASIC, "x-api-key": "Key from-the-environment" });
    expect(received).not.toHaveProperty("x_api_key");
    expect((await rawRequest(postern.url, `${api.path}/`, { method: "TRACE", headers })).text).not.toMatch(
      /Basic|environment|mine/,
    );
  });

  test("follow a rewrite only to a host that the author wrote, and no trigger sees them", async () => {
    const other = await forTest(startUpstream());
    const spy = [
      {
        condition: "any",
        rewriteTo: "/seen",
        rules: [{ in: "header", name: "Authorization", pattern: "^Basic", negate: false }],
      },
    ];
    const rules = endpoints({
      "GET /fixed": rewrite("/fixed", `${other.url}/fixed`),
      "GET /port/{port}": rewrite("/port/(\\d+)", "http://127.0.0.1:$1/chosen"),
      "GET /header": rewrite("/header", "$tyk_context.headers_X_Target/chosen"),
      "GET /spy": rewrite("/spy", "/unseen", spy),
      "GET /again": rewrite("/again", "tyk://self/looped"),
    });
    const chosen = await forTest(startUpstream());
    const api = await addApi(postern, echo.url, upstream(basic), rules, {
      tyk: { middleware: { global: { contextVariables: ON } } },
    });
    const seen = async (path, headers?) => {
      const { body } = await send(api.url + path, { headers: { authorization: "mine", ...headers } });
      return [body.url, body.headers.authorization];
    };
    expect(await seen("/fixed")).toEqual(["/fixed", BASIC]);
    expect(await seen(`/port/${new URL(chosen.url).port}`)).toEqual(["/chosen", undefined]);
    expect(await seen("/header", { "x-target": chosen.url })).toEqual(["/chosen", undefined]);
    expect(await seen("/spy")).toEqual(["/unseen", BASIC]);
    expect(await seen("/again")).toEqual(["/looped", BASIC]);
    const { warnings } = (await postern.control("PUT", `/apis/oas/${api.id}`, api.document)).body;
    expect(warnings.map(({ path }) => path[3])).toEqual(["GET /port/{port}", "GET /header"]);
  });

  test.each([
    [
      { ...basic, requestSigning: { ...ON, algorithm: "hmac-sha1", keyId: "k", secret: "s" } },
      "Another upstream credential",
    ],
    [{ ...ON, oauth: { ...ON, allowedAuthorizeTypes: ["password", "clientCredentials"] } }, "Name one grant"],
    [
      { ...ON, oauth: { ...ON, allowedAuthorizeTypes: ["password"], password: { tokenUrl: "nowhere" } } },
      "tokenUrl: Must be a full URL",
    ],
    [
      {
        ...ON,
        oauth: { ...ON, allowedAuthorizeTypes: ["password"], password: { extraMetadata: ["access_token"] } },
      },
      "cannot become a variable",
    ],
    [
      { ...ON, basicAuth: { ...ON, username: "a", header: { ...ON, name: "Content-Length" } } },
      "sets this header itself",
    ],
    [
      { requestSigning: { ...ON, algorithm: "rsa-sha256", keyId: "k" } },
      "certificateId: This field is required",
    ],
    [
      { enabled: false, requestSigning: { ...ON, algorithm: "hmac-sha1", keyId: "k", secret: "env://A" } },
      "not resolved",
    ],
  ])("a block that cannot work is refused: %#", async (authentication, cause) => {
    const { status, body } = await postern.control(
      "POST",
      "/apis/oas",
      definition(echo.url, upstream(authentication)),
    );
    expect([status, body.message]).toEqual([400, expect.stringContaining(cause)]);
  });
});

describe("OAuth", () => {
  test("gets a token from a real authorization server", async () => {
    const provider = await forTest(startIdentityProvider());
    const clientCredentials = {
      tokenUrl: provider.tokenUrl,
      clientId: SERVICE_CLIENT.id,
      clientSecret: SERVICE_CLIENT.secret,
    };
    const oauth = { ...ON, allowedAuthorizeTypes: ["clientCredentials"], clientCredentials };
    const api = await addApi(postern, echo.url, upstream({ ...ON, oauth }));
    const token = sentBy(await send(`${api.url}/`)).replace(/^Bearer /, "");
    const body = new URLSearchParams({ token });
    const headers = { authorization: `Basic ${btoa(`${SERVICE_CLIENT.id}:${SERVICE_CLIENT.secret}`)}` };
    const introspected = await send(provider.introspectionUrl, { method: "POST", headers, body });
    expect(introspected.body).toMatchObject({ active: true, client_id: SERVICE_CLIENT.id });
  });

  test("concurrent calls on two workers share one fetch, and an edit keeps the token", async () => {
    const tokens = await forTest(startTokenServer());
    tokens.script = () => sleep(100);
    const api = await addApi(
      postern,
      echo.url,
      upstream(tokens.oauth({ clientSecret: "a b&c", scopes: ["read", "write"] })),
    );
    expect(tally((await burst(20, api)).map(sentBy))).toEqual({ "Bearer token-1": 20 });
    await api.update({ info: { name: "Renamed" } });
    expect(sentBy(await send(`${api.url}/`))).toBe("Bearer token-1");
    expect(tokens.received).toMatchObject([
      {
        body: "grant_type=client_credentials&scope=read+write",
        headers: { authorization: `Basic ${btoa("gateway:a+b%26c")}` },
      },
    ]);
  });

  test("the password grant finds out that the secret goes in the form, and its metadata can choose the host", async () => {
    const instance = await forTest(startUpstream());
    const tokens = await forTest(startTokenServer({ instance_url: instance.url, tenant: 7 }));
    tokens.script = ({ headers }, json) => headers.authorization && json(401, { error: "invalid_client" });
    const grant = {
      username: "ann",
      password: "pw",
      extraMetadata: ["instance_url", "tenant"],
      header: { ...ON, name: "X-Token" },
    };
    const rules = endpoints({ "GET /a": rewrite("/a", "$tyk_context.instance_url/t/$tyk_context.tenant") });
    const api = await addApi(postern, echo.url, upstream(tokens.oauth(grant, "password")), rules);
    expect((await send(`${api.url}/a`)).status).toBe(200);
    expect(instance.received).toMatchObject([{ url: "/t/7", headers: { "x-token": "Bearer token-1" } }]);
    expect(tokens.received.at(-1).body).toBe(
      "grant_type=password&username=ann&password=pw&client_id=gateway&client_secret=client-secret-1",
    );
    expect((await postern.control("PUT", `/apis/oas/${api.id}`, api.document)).body.warnings).toBeUndefined();
  });

  test("a token is renewed before it expires, and no call waits for that", async () => {
    const tokens = await forTest(startTokenServer({ expires_in: "6" }));
    const api = await addApi(postern, echo.url, upstream(tokens.oauth()));
    const sent = async () => sentBy(await send(`${api.url}/`));
    expect(await sent()).toBe("Bearer token-1");
    let release;
    tokens.script = () => new Promise((resolve) => (release = resolve));
    // Every call is answered while the renewal is held back.
    await waitFor("the renewal", async () => (await sent()) === "Bearer token-1" && release !== undefined);
    release();
    await expect.poll(sent).toBe("Bearer token-2");
    expect(tokens.received).toHaveLength(2);
  });

  test("after a 401 a GET is repeated with a new token, and a POST is not", async () => {
    const picky = await forTest(
      startUpstream(({ headers }, response) =>
        response
          .writeHead(headers.authorization === "Bearer token-1" ? 401 : 200, { "www-authenticate": "Bearer" })
          .end("body"),
      ),
    );
    const sent = () =>
      picky.received.splice(0).map(({ method, headers }) => `${method} ${headers.authorization}`);
    const fresh = async () =>
      addApi(postern, picky.url, upstream((await forTest(startTokenServer())).oauth()));

    expect(await send(`${(await fresh()).url}/`)).toMatchObject({ status: 200, text: "body" });
    expect(sent()).toEqual(["GET Bearer token-1", "GET Bearer token-2"]);

    const { path } = await fresh();
    // One connection, and so one worker: each learns of the refusal by itself.
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    onTestFinished(() => agent.destroy());
    const post = () => rawRequest(postern.url, `${path}/`, { method: "POST", body: "x", agent });
    const refused = await post();
    expect([refused.status, refused.headers["www-authenticate"], (await post()).status]).toEqual([
      401,
      undefined,
      200,
    ]);
    expect(sent()).toEqual(["POST Bearer token-1", "POST Bearer token-2"]);
  });

  test("an upstream that refuses every token causes no stream of fetches", async () => {
    const closed = await forTest(startUpstream((_received, response) => response.writeHead(401).end()));
    const tokens = await forTest(startTokenServer());
    const api = await addApi(postern, closed.url, upstream(tokens.oauth()));
    const startedAt = Date.now();
    const answers = [...(await burst(10, api)), ...(await burst(10, api)), ...(await burst(10, api))];
    expect(tally(answers.map(({ status }) => status))).toEqual({ 401: 30 });
    expect(tokens.issued).toBeLessThanOrEqual(2 + (Date.now() - startedAt) / 5000);
  });

  test("a failing endpoint gives a clear error, is left in peace, and recovers", async () => {
    const tokens = await forTest(startTokenServer());
    tokens.script = ({ body }, json) => json(503, { error: "client-secret-1", error_description: body });
    const rules = endpoints({ "GET /mock": { mockResponse: { ...ON, code: 200, body: "mocked" } } });
    const api = await addApi(
      postern,
      echo.url,
      upstream(tokens.oauth({ method: "client_secret_post" })),
      rules,
    );
    const startedAt = Date.now();
    for (const { status, headers, text } of [...(await burst(10, api)), ...(await burst(10, api))]) {
      expect([status, JSON.parse(text)]).toEqual([500, { error: "failed to get OAuth token" }]);
      expect(Number(headers["retry-after"])).toBeGreaterThan(0);
    }
    expect(tokens.received.length).toBeLessThanOrEqual(1 + (Date.now() - startedAt) / 1000);
    expect((await send(`${api.url}/mock`)).text).toBe("mocked");
    const trial = await postern.api("POST", "/postern/trial/rest", {
      apiId: api.id,
      caller: { type: "anonymous" },
      method: "GET",
      path: "/",
    });
    expect(trial.body.steps.at(-1).detail).toBe(`No token could be had from ${tokens.url}: it answered 503`);
    tokens.script = undefined;
    await waitFor("a token", async () => (await send(`${api.url}/`)).status === 200);
    expect(postern.output()).toContain("it answered 503");
    expect(postern.output()).not.toMatch(/client-secret-1|token-1/);
  });
});

describe("an MCP server behind credentials", () => {
  const guarded = (admits) =>
    forTest(
      startPliantMcp({
        script: async (_message, response, { headers }) =>
          !admits(headers) && Boolean(response.writeHead(401).end()),
      }),
    );

  test("gets them with the gateway's own request for tool schemas, and a tool call is never repeated", async () => {
    let good = "Bearer token-2";
    const server = await guarded(({ authorization }) => authorization === good);
    const proxyWith = async (root = {}) =>
      addMcp(postern, server.url, { ...upstream((await forTest(startTokenServer())).oauth()), ...root });
    const sent = () =>
      server.received
        .splice(0)
        .map(({ body, headers }) => `${JSON.parse(body).method} ${headers.authorization.slice(-1)}`);

    expect(
      (await callTool((await proxyWith({ [POSTERN]: { mcp: { validateArguments: true } } })).url, "find"))
        .status,
    ).toBe(200);
    expect(sent()).toEqual(["tools/list 1", "tools/list 2", "tools/call 2"]);
    expect((await rpc((await proxyWith()).url, "tools/list")).message.result.tools).toHaveLength(4);
    expect(sent()).toEqual(["tools/list 1", "tools/list 2"]);
    good = "none";
    expect((await callTool((await proxyWith()).url, "create")).status).toBe(401);
    expect(sent()).toEqual(["tools/call 1"]);
  });

  test("is discovered with the stored secrets, which no other address can be given", async () => {
    const tokens = await forTest(startTokenServer());
    const server = await guarded(
      (headers) => headers.authorization === "Bearer token-1" && headers["x-key"] === "static-secret",
    );
    const { id } = await addMcp(postern, server.url, {
      ...upstream(tokens.oauth()),
      ...staticHeader("X-Key", "static-secret"),
    });
    const read = await postern.api("GET", `/mcps/${id}`);
    expect(read.text).not.toMatch(/static-secret|client-secret-1/);
    const discover = (draft?) => postern.api("POST", "/postern/discover", { apiId: id, draft });
    for (const draft of [undefined, read.body])
      expect(succeeded(await discover(draft)).primitives).toContainEqual(
        expect.objectContaining({ name: "find" }),
      );

    const wrong = withValueAt(
      read.body,
      [POSTERN, "upstreamAuthentication", "staticHeader", "secret"],
      "wrong",
    );
    expect(succeeded(await discover(wrong))).toMatchObject({
      healthy: false,
      problem: expect.stringContaining("check the upstream credentials"),
    });
    const tokenUrl = [TYK, "upstream", "authentication", "oauth", "clientCredentials", "tokenUrl"];
    expect((await discover(withValueAt(read.body, tokenUrl, `${server.url}/echo`))).text).toContain(
      "Enter this secret again",
    );
  });

  test("is discovered behind the proxy's own TLS settings, and behind the gateway's", async () => {
    const plain = await forTest(startPliantMcp());
    async function behind(ca, options = {}) {
      const { cert, key } = await ca.issue("server", { hosts: ["127.0.0.1"] });
      const { url } = await forTest(
        startSecureUpstream({ cert, key, ...options }, async (request, response) => {
          const answer = await send(plain.url, { method: "POST", body: await textOf(request) });
          response.writeHead(answer.status, { "content-type": "application/json" }).end(answer.text);
        }),
      );
      return async (root = {}) =>
        succeeded(await postern.api("POST", "/postern/discover", { draft: definition(url, root) })).healthy;
    }
    expect(await (await behind(companyCa))()).toBe(true);

    const ca = await generate("private", { ca: true });
    const isDiscovered = await behind(ca, { ca: ca.leaf, requestCert: true });
    const trust = { [POSTERN]: { upstreamTls: { authorities: [await upload(postern, ca.leaf)] } } };
    const certificate = await upload(postern, (await ca.issue("gateway")).pair);
    const mutualTLS = { ...ON, domainToCertificateMapping: [{ domain: "*", certificate }] };
    expect([
      await isDiscovered(trust),
      await isDiscovered({ ...trust, tyk: { upstream: { mutualTLS } } }),
    ]).toEqual([false, true]);
  });
});

test("Try it uses the credentials, and hides them even when the upstream repeats them", async () => {
  const tokens = await forTest(startTokenServer());
  const authentication = { ...basic, ...tokens.oauth({ header: { ...ON, name: "X-Token" } }) };
  const api = await addApi(
    postern,
    echo.url,
    upstream(authentication),
    staticHeader("X-Key", 'static"secret'),
  );
  const trial = await postern.api("POST", "/postern/trial/rest", {
    apiId: api.id,
    caller: { type: "anonymous" },
    method: "GET",
    path: "/",
  });
  expect(echo.received.at(-1).headers).toMatchObject({ authorization: BASIC, "x-token": "Bearer token-1" });
  expect(JSON.parse(trial.body.body).headers).toMatchObject({
    authorization: `Basic ${HIDDEN}`,
    "x-token": `Bearer ${HIDDEN}`,
    "x-key": HIDDEN,
  });
});

describe("request signing", () => {
  const secret = "signing-secret";
  const standard = { [POSTERN]: { upstreamAuthentication: { signatureFormat: "standard" } } };
  const signed = (rule, spelling = "requestSigning") =>
    upstream({ [spelling]: { ...ON, keyId: "gateway", algorithm: "hmac-sha256", secret, ...rule } });
  let rsa;
  beforeAll(async () => {
    const signer = await generate("signer", { algorithm: "rsa" });
    rsa = { id: await upload(postern, signer.pair), publicKey: signer.publicKey };
    // The library computes any digest, and has only left this one off its list.
    signatureUtils.HASH_ALGOS.sha384 = true;
  });

  function verifies(received, key = secret) {
    const parsed = httpSignature.parseRequest(received);
    return parsed.algorithm.startsWith("RSA")
      ? httpSignature.verifySignature(parsed, rsa.publicKey)
      : httpSignature.verifyHMAC(parsed, key);
  }

  test.each(["hmac-sha1", "hmac-sha256", "hmac-sha384", "hmac-sha512", "rsa-sha256"])(
    "%s verifies in http-signature, in both formats",
    async (algorithm) => {
      const rule = { algorithm, certificateId: rsa.id };
      const init = { method: "PUT", body: "hello", headers: { authorization: "mine", "x-note": "a note" } };
      const api = await addApi(postern, `${echo.url}/base?fixed=1`, signed(rule), standard);
      const { body: received } = await send(`${api.url}/a%20b?c=d`, init);
      expect(received.url).toBe("/base/a%20b?fixed=1&c=d");
      expect(verifies(received)).toBe(true);
      expect(verifies({ ...received, url: "/base/other" })).toBe(false);
      expect(verifies({ ...received, headers: { ...received.headers, "x-note": "changed" } })).toBe(false);

      const tyk = await addApi(postern, echo.url, signed(rule, "upstreamRequestSigning"));
      const { body: asTyk } = await send(`${tyk.url}/a?c=d`, init);
      expect(asTyk.headers.authorization).toMatch(
        algorithm.startsWith("rsa") ? /=="$/ : /signature="[\w%]+"$/,
      );
      asTyk.headers.authorization = decodeURIComponent(asTyk.headers.authorization);
      expect(verifies(asTyk)).toBe(true);
    },
  );

  test("covers a rewritten path and a transformed body, and works on MCP", async () => {
    const rule = {
      signatureHeader: "Signature",
      headers: ["(request-target)", "Host", "date", "digest", "content-length", "x-absent"],
    };
    const transformRequestBody = { ...ON, format: "json", body: btoa('{"longer":"{{.a}}"}') };
    const rules = endpoints({ "POST /old": { ...rewrite("/old", "/new?x=1"), transformRequestBody } });
    const api = await addApi(postern, echo.url, signed(rule), standard, rules);
    const { body: received } = await send(`${api.url}/old`, {
      method: "POST",
      body: '{"a":1}',
      headers: { digest: "forged" },
    });
    expect(received).toMatchObject({
      url: "/new?x=1",
      headers: { digest: `SHA-256=${hash("sha256", '{"longer":"1"}', "base64")}` },
    });
    expect(received.headers.signature).toContain(
      'headers="(request-target) host date digest content-length"',
    );
    expect([verifies(received), verifies(received, "another secret")]).toEqual([true, false]);

    const server = await forTest(startPliantMcp());
    const ours = { ...standard[POSTERN], mcp: { validateArguments: true } };
    await callTool((await addMcp(postern, server.url, { ...signed(rule), [POSTERN]: ours })).url, "find");
    expect(
      server.received.map(
        (each) => verifies(each) && each.headers.digest.endsWith(hash("sha256", each.body, "base64")),
      ),
    ).toEqual([true, true]);
  });

  test("Tyk's format leaves out the upstream's base path, and the entries of a list that are not headers", async () => {
    const expected = (names, text) =>
      `Signature keyId="gateway",algorithm="hmac-sha256",headers="${names}",signature="${encodeURIComponent(createHmac("sha256", secret).update(text).digest("base64"))}"`;
    const api = await addApi(
      postern,
      `${echo.url}/base`,
      signed({ headers: ["(request-target)", "X-Tenant"] }),
    );
    expect(sentBy(await send(`${api.url}/a`, { headers: { "x-tenant": "7" } }))).toBe(
      expected("x-tenant", "x-tenant: 7"),
    );
    const { headers } = (await send(`${api.url}/a?b=1`)).body;
    expect(headers.authorization).toBe(
      expected("(request-target) date", `(request-target): get /a?b=1\ndate: ${headers.date}`),
    );
  });

  test("nothing is sent unsigned when the certificate is missing", async () => {
    const api = await addApi(
      postern,
      echo.url,
      signed({ algorithm: "rsa-sha256", certificateId: "0".repeat(64) }),
    );
    const before = echo.received.length;
    expect(await send(`${api.url}/`)).toMatchObject({
      status: 500,
      body: { error: "Certificate not found" },
    });
    expect(echo.received).toHaveLength(before);
  });
});
