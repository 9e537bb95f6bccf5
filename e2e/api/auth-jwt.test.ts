import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startUpstream } from "../servers/http.ts";
import { send, startPostern } from "../servers/postern.ts";
import {
  addRest,
  addJwtApi,
  bearer,
  DISALLOWED,
  inSeconds,
  KEY_EXPIRED,
  SECRET,
  secured,
  signed,
  signingKey,
  startKeySet,
  verdict,
} from "./support/authentication.ts";
import { addKey, addMcp, addPolicy, definition, ON, succeed, uniqueId } from "./support/definitions.ts";
import { forTest } from "./support/lifecycle.ts";
import { rpc, startPliantMcp } from "./support/mcp.ts";
import { streamOf, tally } from "./support/requests.ts";

const NOT_AUTHORIZED = "403 Key not authorized";
const WRONG_FAMILY = `${NOT_AUTHORIZED}: Unexpected signing method`;
const rsa = signingKey("RS256");
let gateway, echo, mcp;

beforeAll(async () => {
  [gateway, echo, mcp] = await Promise.all([
    startPostern("gateway", { config: { access_logs: ON } }),
    startUpstream(),
    startPliantMcp(),
  ]);
});
afterAll(() => Promise.all([gateway.stop(), echo.close(), mcp.close()]));

const tried = async (api, claims, key) => verdict(api.url, bearer(await signed(claims, key)));
const jwks = (...sets) => ({ signingMethod: "ecdsa", jwksURIs: sets.map(({ url }) => ({ url })) });

test("each kind of bad token has its own answer, and none reaches the upstream", async () => {
  const api = await addJwtApi(gateway, echo.url, { policyFieldName: "pol" });
  const elsewhere = await addPolicy(gateway, { access_rights: { another: {} } });
  const [header, , signature] = (await signed()).split(".");
  const part = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
  echo.received.length = 0;
  expect({
    missing: await verdict(api.url),
    malformed: await verdict(api.url, bearer("not.a.token")),
    altered: await verdict(api.url, bearer(`${header}.${part({ sub: "root" })}.${signature}`)),
    unsigned: await verdict(api.url, bearer(`${part({ alg: "none" })}.${part({ sub: "root" })}.`)),
    wrongKey: await tried(api, {}, { key: Buffer.from("another secret") }),
    wrongFamily: await tried(api, {}, rsa),
    expired: await tried(api, { exp: inSeconds(-5) }),
    early: await tried(api, { nbf: inSeconds(60) }),
    unissued: await tried(api, { iat: inSeconds(60) }),
    nameless: await tried(api, { sub: undefined }),
    unknownPolicy: await tried(api, { pol: "gone" }),
    otherApi: await tried(api, { pol: elsewhere }),
  }).toEqual({
    missing: "400 Authorization field missing",
    malformed: NOT_AUTHORIZED,
    altered: NOT_AUTHORIZED,
    unsigned: WRONG_FAMILY,
    wrongKey: NOT_AUTHORIZED,
    wrongFamily: WRONG_FAMILY,
    expired: "401 Key not authorized: token has expired",
    early: "401 Key not authorized: token is not valid yet",
    unissued: "401 Key not authorized: token used before issued",
    nameless: "403 no suitable claims for user ID were found",
    unknownPolicy: "403 key not authorized: no matching policy",
    otherApi: DISALLOWED,
  });
  expect(echo.received).toEqual([]);
  for (const alg of ["HS256", "HS384", "HS512"]) expect(await tried(api, {}, { alg })).toBe(200);
});

test("a public key verifies its own family only, and is never a secret", async () => {
  const ec = signingKey();
  const byRsa = await addJwtApi(gateway, echo.url, { signingMethod: "rsa", source: btoa(rsa.pem) });
  const byEc = await addJwtApi(gateway, echo.url, { signingMethod: "ECDSA", source: ec.pem });
  for (const alg of ["RS256", "RS512", "PS256"]) expect(await tried(byRsa, {}, { ...rsa, alg })).toBe(200);
  expect(await tried(byEc, {}, ec)).toBe(200);
  expect(await tried(byEc, {}, signingKey())).toBe(NOT_AUTHORIZED);
  expect(await tried(byRsa, {}, { key: Buffer.from(rsa.pem) })).toBe(WRONG_FAMILY);
  for (const [jwt, cause] of [
    [{ source: btoa(rsa.pem) }, "Choose rsa or ecdsa"],
    [{ signingMethod: "ecdsa", source: btoa(rsa.pem) }, "key of type rsa"],
    [{ source: "tyk123" }, "base64"],
  ]) {
    const { status, body } = await gateway.control(
      "POST",
      "/apis/oas",
      definition(echo.url, secured({ jwt })),
    );
    expect([status, body.message]).toEqual([400, expect.stringContaining(cause)]);
  }
});

test("claims are held to the scheme's rules, with its skews", async () => {
  const api = await addJwtApi(gateway, echo.url, {
    expiresAtValidationSkew: 100,
    notBeforeValidationSkew: 100,
    issuedAtValidationSkew: 100,
    allowedIssuers: ["https://idp.test"],
    allowedAudiences: ["pets"],
    allowedSubjects: ["ada"],
    jtiValidation: ON,
    customClaimValidation: {
      "user.roles": { type: "contains", allowedValues: ["admin"] },
      "https://a.test/tier": { type: "exact_match", allowedValues: [1, 2] },
      email: { type: "required" },
      team: { type: "required", nonBlocking: true },
    },
  });
  const good = {
    iss: "https://idp.test",
    aud: ["x", "pets"],
    jti: "1",
    user: { roles: ["admin"] },
    "https://a.test/tier": 2,
    email: "a@b",
  };
  expect(await tried(api, { ...good, exp: inSeconds(-50), nbf: inSeconds(50), iat: inSeconds(50) })).toBe(
    200,
  );
  for (const [change, reason] of [
    [{ exp: inSeconds(-101) }, "token has expired"],
    [{ iss: "https://evil.test" }, "invalid issuer claim: https://evil.test"],
    [{ iss: undefined }, "issuer claim is required but not present in token"],
    [{ aud: ["a", "b"] }, "no matching audience found in token: [a b]"],
    [{ aud: undefined }, "audience claim is required but not present in token"],
    [{ sub: "bob" }, "invalid subject value: bob"],
    [{ jti: undefined }, "JWT ID (jti) claim is required but not present in token"],
    [{ user: { roles: ["administrator"] } }, "claim user.roles value does not contain any expected values"],
    [{ "https://a.test/tier": "2" }, "claim https://a.test/tier value does not match any expected values"],
    [{ email: undefined }, "custom claim email is required but not present in token"],
  ])
    expect(await tried(api, { ...good, ...change })).toBe(`401 Key not authorized: ${reason as string}`);
  await expect.poll(() => gateway.output()).toContain("non-blocking rule: The token has no team");
});

test("policies come from a claim, a client's key, scopes or the defaults", async () => {
  const id = uniqueId();
  const opening = (path) =>
    addPolicy(gateway, { access_rights: { [id]: { allowed_urls: [{ url: path, methods: ["GET"] }] } } });
  const [guest, claimed, read, write] = await Promise.all(
    ["/guest", "/claimed", "/read", "/write"].map(opening),
  );
  const scopeToPolicyMapping = [
    { scope: "read", policyId: read },
    { scope: "write", policyId: write },
  ];
  const jwt = {
    source: btoa(SECRET),
    defaultPolicies: [guest],
    scopes: { claims: ["realm.roles", "scp"], scopeToPolicyMapping },
  };
  const api = await addRest(
    gateway,
    echo.url,
    secured({ jwt: { ...jwt, basePolicyClaims: ["pol", "app.pol"] } }, {}, { id }),
  );
  async function reaches(claims) {
    const headers = bearer(await signed(claims));
    const paths = ["guest", "claimed", "read", "write"];
    const verdicts = await Promise.all(paths.map((path) => verdict(`${api.url}${path}`, headers)));
    return paths.filter((_path, index) => verdicts[index] === 200);
  }
  expect(await reaches({})).toEqual(["guest"]);
  expect(await reaches({ app: { pol: claimed } })).toEqual(["claimed"]);
  expect(await reaches({ scp: "read write other" })).toEqual(["read", "write"]);
  expect(await reaches({ realm: { roles: ["write"] }, scp: "read", pol: claimed })).toEqual([
    "claimed",
    "write",
  ]);
  expect(await tried(api, { scp: "other" })).toBe(
    "403 key not authorized: no matching policy found in scope claim",
  );

  await api.update(
    secured({ jwt: { basePolicyClaims: [], defaultPolicies: [], clientBaseField: "azp" } }).tyk,
  );
  await succeed(gateway.control("POST", "/keys/the-client", { apply_policies: [claimed] }));
  expect(await reaches({ azp: "the-client" })).toEqual(["claimed"]);
  await succeed(gateway.control("DELETE", "/keys/the-client"));
  expect(await tried(api, { azp: "the-client" })).toBe("403 key not authorized: no matching policy found");
});

test("limits count for each identity across its tokens, and a policy's edit reaches a token in use", async () => {
  const api = await addJwtApi(
    gateway,
    echo.url,
    { subjectClaims: ["user.email"] },
    { limits: { quota_max: 2 } },
  );
  const ada = { user: { email: "ada@a.test" } };
  const verdicts = [];
  for (const jti of ["1", "2", "3"]) verdicts.push(await tried(api, { ...ada, sub: jti, jti }));
  expect(verdicts).toEqual([200, 200, "403 Quota exceeded"]);
  const bob = bearer(await signed({ user: { email: "bob@a.test" } }));
  expect(await verdict(api.url, bob)).toBe(200);
  await expect.poll(() => gateway.output()).toMatch(/api_key_alias\W+bob@a\.test/);
  const suspended = { id: api.policy, access_rights: { [api.id]: {} }, is_inactive: true };
  await succeed(gateway.control("PUT", `/policies/${api.policy}`, suspended));
  expect(await verdict(api.url, bob)).toBe("403 Key is inactive, please renew");
});

test("claims are variables, the token can be stripped, and neither a loop nor the cache mixes callers up", async () => {
  const api = await addJwtApi(gateway, echo.url, { query: { enabled: true, name: "t" } });
  const add = [
    {
      name: "x-who",
      value: "$tyk_context.jwt_claims_sub/$tyk_context.jwt_claims_org.id/$tyk_context.jwt_claims_alg",
    },
  ];
  const global = { contextVariables: ON, transformRequestHeaders: { ...ON, add } };
  const inner = await addRest(gateway, echo.url, { keyed: true, tyk: { middleware: { global } } });
  await succeed(
    gateway.control("PUT", `/policies/${api.policy}`, {
      id: api.policy,
      access_rights: { [api.id]: {}, [inner.id]: {} },
    }),
  );
  await api.update({
    upstream: { url: `tyk://${inner.id}` },
    server: { authentication: { stripAuthorizationData: true } },
    middleware: { global: { cache: { ...ON, timeout: 60, cacheAllSafeRequests: true } } },
  });
  for (const [sub, id] of [
    ["ada", 1],
    ["bob", 1],
    ["ada", 2],
  ]) {
    const { body } = await send(`${api.url}?a=1`, { headers: bearer(await signed({ sub, org: { id } })) });
    expect([body.headers["x-who"], body.headers.authorization]).toEqual([`${sub}/${id}/HS256`, undefined]);
  }
  expect((await send(`${api.url}?t=${await signed()}&b=2`)).body.url).toBe("/?b=2");
});

test("with a secret for each key, kid names the key, and is no token itself", async () => {
  const api = await addRest(gateway, echo.url, secured({ jwt: {} }));
  const keyed = await addRest(gateway, echo.url, { keyed: true });
  const session = { jwt_data: { secret: "its own" }, access_rights: { [api.id]: {}, [keyed.id]: {} } };
  const withSecret = async (extra) => {
    const key = await addKey(gateway, undefined, { ...session, ...extra });
    return { ...key, kid: key.token, key: Buffer.from(extra?.jwt_data?.secret ?? "its own") };
  };
  const key = await withSecret();
  expect(await tried(api, {}, key)).toBe(200);
  expect(await tried(api, { sub: key.token }, { key: key.key })).toBe(200);
  expect(await tried(api, {}, { kid: key.token })).toBe(NOT_AUTHORIZED);
  expect(await tried(api, {}, await withSecret({ expires: 5 }))).toBe(KEY_EXPIRED);
  expect(await tried(api, {}, await withSecret({ access_rights: { [keyed.id]: {} } }))).toBe(DISALLOWED);
  expect(await tried(api, {}, await withSecret({ jwt_data: { secret: rsa.pem } }))).toBe(NOT_AUTHORIZED);
  expect(await verdict(keyed.url, key.headers)).toBe(DISALLOWED);
  await succeed(gateway.control("DELETE", key.path));
  expect(await tried(api, {}, key)).toBe(NOT_AUTHORIZED);
});

describe("key sets", () => {
  test("a new kid passes at once, and a hundred unknown ones cause no more fetches", async () => {
    const [old, next] = [signingKey(), signingKey()];
    const set = await forTest(startKeySet(old));
    const api = await addJwtApi(gateway, echo.url, jwks(set));
    expect(await Promise.all([1, 2, 3].map((jti) => tried(api, { jti }, old)))).toEqual([200, 200, 200]);
    expect(set.received).toHaveLength(1);
    set.state.keys = [old, next];
    expect(await tried(api, {}, next)).toBe(200);
    const strangers = Array.from({ length: 100 }, (_item, n) =>
      tried(api, {}, { ...next, kid: `unknown-${n}` }),
    );
    expect(tally(await Promise.all(strangers))).toEqual({ [NOT_AUTHORIZED]: 100 });
    expect(set.received).toHaveLength(2);
    expect(await tried(api, {}, { ...next, kid: undefined })).toBe(NOT_AUTHORIZED);

    const inUse = bearer(await signed({}, old));
    expect(await verdict(api.url, inUse)).toBe(200);
    set.state.keys = [next];
    expect(await succeed(gateway.control("DELETE", `/cache/jwks/${api.id}`))).toEqual({
      status: "ok",
      message: "cache invalidated",
    });
    expect(await verdict(api.url, inUse)).toBe(NOT_AUTHORIZED);
    set.state.keys = [old];
    await succeed(gateway.control("DELETE", "/cache/jwks"));
    expect(await verdict(api.url, inUse)).toBe(200);
  });

  test("one that is down holds up only its own tokens, recovers, and then outlasts an outage", async () => {
    const [ours, theirs] = [signingKey("ES256", "1"), signingKey("ES256", "1")];
    const [steady, shaky] = await Promise.all([forTest(startKeySet(ours)), forTest(startKeySet(theirs))]);
    shaky.state.isDown = true;
    const jwksURIs = [{ url: shaky.url, cacheTimeout: "1s" }, { url: steady.url }];
    const both = await addJwtApi(gateway, echo.url, { signingMethod: "ecdsa", jwksURIs });
    const single = await addJwtApi(gateway, echo.url, { signingMethod: "ecdsa", source: btoa(shaky.url) });
    expect(await tried(both, {}, ours)).toBe(200);
    expect(await tried(single, {}, theirs)).toBe("503 The keys that verify tokens are unavailable");
    shaky.state.isDown = false;
    await expect.poll(() => tried(single, {}, theirs), { timeout: 10_000 }).toBe(200);
    shaky.state.isDown = true;
    const fetches = shaky.received.length;
    while (shaky.received.length === fetches) expect(await tried(both, {}, theirs)).toBe(200);
    expect(await tried(both, {}, theirs)).toBe(200);
  });
});

test("on an MCP proxy the token stays here, a session is its identity's, and a stream ends with its token", async () => {
  const proxy = await addJwtApi(gateway, mcp.url, {}, { add: addMcp });
  const as = async (claims) => bearer(await signed(claims));
  const opened = await rpc(proxy.url, "initialize", {}, await as({}));
  const session = { "mcp-session-id": opened.headers.get("mcp-session-id") };
  expect(mcp.received.at(-1).headers.authorization).toBeUndefined();
  const statusAs = async (claims) =>
    (await rpc(proxy.url, "ping", {}, { ...session, ...(await as(claims)) })).status;
  expect([
    await statusAs({ jti: "next" }),
    await statusAs({ sub: "bob" }),
    await statusAs({ iss: "other" }),
  ]).toEqual([200, 404, 404]);

  const listen = async (headers) => {
    const stream = streamOf(
      await fetch(proxy.url, { headers: { ...session, ...headers, accept: "text/event-stream" } }),
    );
    await stream.until(": open");
    return stream;
  };
  const [brief, lasting] = [await as({ exp: inSeconds(3) }), await as({})];
  const [ending, staying] = [await listen(brief), await listen(lasting)];
  let hasEnded = false;
  const ended = staying.rest().then(() => (hasEnded = true));
  await ending.rest();
  expect((await rpc(proxy.url, "ping", {}, brief)).status).toBe(401);
  const trial = { apiId: proxy.id, caller: { type: "policy", id: proxy.policy }, method: "tools/list" };
  expect((await succeed(gateway.control("POST", "/postern/trial", trial))).status).toBe(200);
  expect(hasEnded).toBe(false);
  await succeed(gateway.control("DELETE", `/policies/${proxy.policy}`));
  expect(await ended).toBe(true);
});

test("a new secret in the definition ends the streams of the old one's tokens", async () => {
  const proxy = await addJwtApi(gateway, mcp.url, {}, { add: addMcp });
  const headers = bearer(await signed());
  const stream = streamOf(await fetch(proxy.url, { headers }));
  await stream.until(": open");
  await proxy.update(secured({ jwt: { source: btoa("the next secret") } }).tyk);
  await stream.rest();
  expect((await rpc(proxy.url, "ping", {}, headers)).status).toBe(403);
});
