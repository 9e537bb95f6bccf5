import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startUpstream } from "../servers/http.ts";
import { send, startPostern } from "../servers/postern.ts";
import { addApi, addKey, addMcp, addPolicy, succeed, uniqueId } from "./support/definitions.ts";
import { gatewayForTest } from "./support/lifecycle.ts";
import { statuses, statusOf } from "./support/requests.ts";

let gateway, echo, api, url, access_rights;
beforeAll(async () => {
  [gateway, echo] = await Promise.all([
    startPostern("gateway", { env: { POSTERN_WORKERS: "2" } }),
    startUpstream(),
  ]);
  api = await addApi(gateway, echo.url, { keyed: true });
  url = `${api.url}/x`;
  access_rights = { [api.id]: {} };
});
afterAll(() => Promise.all([gateway.stop(), echo.close()]));

const bearing = (token) => ({ headers: { authorization: token } });
const refusal = async (key, at = url) => {
  const { status, body } = await send(at, key);
  return [status, body.error];
};
const inSeconds = (seconds) => Math.ceil(Date.now() / 1000) + seconds;
const DISALLOWED = [403, "Access to this API has been disallowed"];
const EXPIRED = [401, "Key has expired, please renew"];

describe("authentication", () => {
  test("each kind of bad key has its own answer, and none reaches the upstream", async () => {
    const other = await addApi(gateway, echo.url, { keyed: true });
    const policy = await addPolicy(gateway, { access_rights });
    const before = echo.received.length;
    expect(await refusal({})).toEqual([401, "Authorization field missing"]);
    for (const token of ["x", "no-such-key", "x".repeat(5000)])
      expect(await refusal(bearing(token))).toEqual(DISALLOWED);
    expect(await refusal(await addKey(gateway, other))).toEqual(DISALLOWED);
    expect(await refusal(await addKey(gateway, api, { expires: 1000 }))).toEqual(EXPIRED);
    const suspended = await addKey(gateway, undefined, { apply_policies: [policy], is_inactive: true });
    expect(await refusal(suspended)).toEqual([403, "Key is inactive, please renew"]);
    expect(echo.received).toHaveLength(before);
  });

  test("Bearer is optional, and a key's hash is no key", async () => {
    const { token, hash } = await addKey(gateway, api);
    for (const text of [token, `Bearer ${token}`, `bearer ${token}`])
      expect(await statusOf(url, bearing(text))).toBe(200);
    expect(await refusal(bearing(hash))).toEqual(DISALLOWED);
  });

  test("a cookie beats the query, which beats the header, and all three can be kept from the upstream", async () => {
    const key = { query: { enabled: true, name: "k" }, cookie: { enabled: true, name: "c" } };
    const authentication = { stripAuthorizationData: true, securitySchemes: { key } };
    const anywhere = await addApi(gateway, echo.url, { keyed: true, tyk: { server: { authentication } } });
    const { token } = await addKey(gateway, anywhere);
    const call = (query, headers) => send(`${anywhere.url}/x?${query}`, { headers });
    const { body } = await call("a=%20&k=bad&b", {
      cookie: `one=1; c=${token}; two=2`,
      authorization: "bad",
    });
    expect([body.url, body.headers.cookie, body.headers.authorization]).toEqual([
      "/x?a=%20&b",
      "one=1; two=2",
      undefined,
    ]);
    expect((await call(`k=${token}`, { authorization: "bad" })).body.url).toBe("/x");
    expect((await call("k=bad", { authorization: token })).status).toBe(403);
    expect((await call(`K=${token}`, {})).status).toBe(401);
    const kept = await addKey(gateway, api);
    expect((await send(url, kept)).body.headers.authorization).toBe(kept.headers.authorization);
  });
});

describe("Tyk's key routes", () => {
  test("a key is created, read, changed and deleted, by token or by hash", async () => {
    const session = {
      alias: "agent",
      org_id: "acme",
      tags: ["a"],
      meta_data: { n: 0 },
      rate: 0,
      quota_max: 10,
      allowed: null,
    };
    const key = await addKey(gateway, api, session);
    expect(atob(key.token)).toMatch(/^\{"org":"acme","id":"[0-9a-f]{32}","h":"sha256"\}$/);
    expect(key.hash).toBe(createHash("sha256").update(key.token).digest("hex"));
    await statuses(3, url, key);
    const { rate: _zero, allowed: _null, ...shown } = session;
    const read = await succeed(gateway.control("GET", key.path));
    expect(read).toEqual({ ...shown, access_rights, quota_remaining: 7, date_created: expect.any(String) });
    expect(await succeed(gateway.control("GET", `/keys/${key.hash}?hashed=true`))).toEqual(read);

    await succeed(gateway.control("PUT", `${key.path}?suppress_reset=1`, { ...read, alias: "renamed" }));
    expect(await succeed(gateway.control("GET", key.path))).toMatchObject({
      alias: "renamed",
      quota_remaining: 7,
    });
    await succeed(gateway.control("PUT", key.path, read));
    expect((await succeed(gateway.control("GET", key.path))).quota_remaining).toBe(10);

    expect((await succeed(gateway.control("DELETE", `/keys/${key.hash}?hashed=1`))).action).toBe("deleted");
    expect(await refusal(key)).toEqual(DISALLOWED);
    for (const [method, message] of [
      ["GET", "Key not found"],
      ["PUT", "Key is not found"],
      ["DELETE", "There is no such key found"],
    ]) {
      expect(await gateway.control(method, key.path, method === "PUT" ? read : undefined)).toMatchObject({
        status: 404,
        body: { message },
      });
    }
  });

  test("a key without rights is refused as Tyk refuses it, unless master keys are allowed", async () => {
    const fails = async (path, body) => {
      const answer = await gateway.control("POST", path, body);
      return [answer.status, answer.body.message];
    };
    expect(await fails("/keys/create", {})).toEqual([
      400,
      "Failed to create key, keys must have at least one Access Rights record set.",
    ]);
    expect(await fails("/keys", {})).toEqual([
      500,
      "Failed to create key, ensure security settings are correct.",
    ]);
    expect(await fails("/keys/create", "{")).toEqual([500, "Unmarshalling failed"]);
    expect(await fails("/keys/create", { apply_policies: ["gone"] })).toEqual([
      500,
      'Failed to create key - policy not found: "gone"',
    ]);
    expect(await fails("/keys/ab", { access_rights })).toEqual([400, expect.stringContaining("3 to")]);
    expect(
      await fails("/policies", { id: "bound", access_rights, mtls_static_certificate_bindings: ["c"] }),
    ).toEqual([400, expect.stringContaining("cannot enforce")]);
    const lenient = await gatewayForTest({ config: { allow_master_keys: true } });
    const anyApi = await addApi(lenient, echo.url, { keyed: true });
    expect(await statuses(2, `${anyApi.url}/`, await addKey(lenient, undefined, { quota_max: 1 }))).toEqual([
      200, 403,
    ]);
  });

  test("MCP fields belong on MCP proxies, and URL fields on REST APIs", async () => {
    const mcp = await addMcp(gateway, echo.url);
    for (const rights of [
      { [api.id]: { mcp_access_rights: { tools: { blocked: ["a"] } } } },
      { [mcp.id]: { allowed_urls: [{ url: "/a", methods: ["GET"] }] } },
      { [mcp.id]: { mcp_primitives: [{ type: "gadget", name: "a" }] } },
    ]) {
      expect((await gateway.control("POST", "/keys/create", { access_rights: rights })).status).toBe(400);
      expect((await gateway.control("POST", "/policies", { id: "p", access_rights: rights })).status).toBe(
        400,
      );
    }
  });

  test("a custom key works by its bare name and by its token, and a whole token is imported as it is", async () => {
    const owned = await addApi(gateway, echo.url, { keyed: true, tyk: { info: { orgId: "acme" } } });
    const session = { org_id: "acme", access_rights: { [owned.id]: {} } };
    const { key } = await succeed(gateway.control("POST", "/keys/my-own-name", session));
    expect(JSON.parse(atob(key))).toEqual({ org: "acme", id: "my-own-name", h: "sha256" });
    for (const token of [key, "my-own-name", "acmemy-own-name"])
      expect(await statusOf(`${owned.url}/`, bearing(token))).toBe(200);
    await succeed(gateway.control("DELETE", "/keys/my-own-name?org_id=acme"));
    expect(await refusal(bearing("my-own-name"), `${owned.url}/`)).toEqual(DISALLOWED);

    const foreign = btoa('{"org":"5e9d9544a1dcd60001d0ed20","id":"grpc_hmac_key","h":"murmur64"}');
    const imported = await succeed(gateway.control("POST", `/keys/${foreign}`, { access_rights }));
    expect(imported).toMatchObject({ key: foreign, key_hash: "a72fcdc09caa86b5" });
    expect(await statusOf(url, bearing(foreign))).toBe(200);
    await succeed(gateway.control("GET", "/keys/a72fcdc09caa86b5?hashed=true"));
  });

  test("a user name or a certificate's id never works as a token", async () => {
    const user = await succeed(
      gateway.control("POST", "/keys/a-user", { access_rights, basic_auth_data: { password: "hunter22" } }),
    );
    expect(user.key).toBe("");
    expect((await gateway.control("GET", "/keys/a-user?username=true")).body.basic_auth_data).toEqual({
      hash_type: "bcrypt",
    });
    const byCertificate = await addKey(gateway, api, { certificate: "0123abcd" });
    expect(JSON.parse(atob(byCertificate.token)).id).toBe("0123abcd");
    for (const token of ["a-user", "0123abcd", byCertificate.token])
      expect(await refusal(bearing(token))).toEqual(DISALLOWED);
    const signed = await addKey(gateway, api, { hmac_enabled: true });
    expect((await gateway.control("GET", signed.path)).body.hmac_string).toHaveLength(44);
  });

  test("preview merges without storing, and a key's policy can be set by hash", async () => {
    const policy = await addPolicy(gateway, { access_rights, rate: 3, per: 60, tags: ["gold"] });
    expect(
      await succeed(gateway.control("POST", "/keys/preview", { apply_policies: [policy] })),
    ).toMatchObject({
      rate: 3,
      tags: ["gold"],
      access_rights: { [api.id]: { limit: { rate: 3, per: 60 } } },
    });
    const key = await addKey(gateway, api);
    expect((await succeed(gateway.control("POST", `/keys/policy/${key.hash}`, { policy }))).action).toBe(
      "updated",
    );
    expect(await statuses(4, url, key)).toEqual([200, 200, 200, 429]);
  });

  test("listing needs to be switched on; without hashing it gives tokens, in Tyk's plain format", async () => {
    expect((await gateway.control("GET", "/keys")).status).toBe(404);
    const plain = await gatewayForTest({ config: {}, configName: "tyk.conf" });
    const plainApi = await addApi(plain, echo.url, { keyed: true });
    const [ours, theirs] = [
      await addKey(plain, plainApi, { org_id: "acme" }),
      await addKey(plain, { id: "elsewhere" }),
    ];
    expect([ours.token, ours.hash]).toEqual([expect.stringMatching(/^acme[0-9a-f]{32}$/), undefined]);
    expect((await plain.control("GET", "/keys")).body.keys).toEqual([theirs.token, ours.token]);
    for (const query of ["filter=acme", `api_id=${plainApi.id}`])
      expect((await plain.control("GET", `/keys?${query}`)).body.keys).toEqual([ours.token]);
    expect((await plain.control("GET", "/keys/abc?hashed=true")).status).toBe(400);
  });

  test("a custom key survives a change of hash function that names the old one as a fallback", async () => {
    const first = await gatewayForTest({
      config: { hash_key_function: "murmur128", enable_hashed_keys_listing: true },
    });
    const itsApi = await addApi(first, echo.url, { keyed: true });
    const { key_hash } = await succeed(
      first.control("POST", "/keys/long-lived", { access_rights: { [itsApi.id]: {} } }),
    );
    expect((await first.control("GET", "/keys")).body.keys).toEqual([key_hash]);
    await first.stop();
    await gatewayForTest({ env: first.env, config: { hash_key_function_fallback: ["murmur128"] } });
    expect(await statusOf(`${itsApi.url}/`, bearing("long-lived"))).toBe(200);
  });
});

describe("lifetime", () => {
  const comesTo = (key, expected, at) =>
    expect.poll(() => refusal(key, at), { timeout: 15_000 }).toEqual(expected);

  test("an expired key is deleted at once, after its grace period, or never", async () => {
    const expires = inSeconds(3);
    const deleted = await addKey(gateway, api, { expires, post_expiry_action: "delete" });
    const graced = await addKey(gateway, api, {
      expires,
      post_expiry_action: "retain",
      post_expiry_grace_period: 3,
    });
    const kept = await addKey(gateway, api, {
      expires,
      post_expiry_action: "retain",
      post_expiry_grace_period: -1,
      session_lifetime: 1,
    });
    for (const key of [deleted, graced, kept]) expect(await statusOf(url, key)).toBe(200);
    await comesTo(graced, EXPIRED);
    await comesTo(deleted, DISALLOWED);
    await comesTo(graced, DISALLOWED);
    expect(await refusal(kept)).toEqual(EXPIRED);
  });

  test("an API's custom lifetime deletes its keys, unless it respects their validity", async () => {
    const withLifetime = (respectValidity) =>
      addApi(gateway, echo.url, {
        keyed: true,
        tyk: {
          server: { authentication: { customKeyLifetime: { enabled: true, value: "1s", respectValidity } } },
        },
      });
    const [brief, respectful] = [await withLifetime(false), await withLifetime(true)];
    const spared = await addKey(gateway, respectful, { expires: inSeconds(600) });
    await comesTo(await addKey(gateway, brief, { expires: inSeconds(600) }), DISALLOWED, `${brief.url}/`);
    expect(await statusOf(`${respectful.url}/`, spared)).toBe(200);
  });

  test("a forced global lifetime beats all else", async () => {
    const forced = await gatewayForTest({
      config: { force_global_session_lifetime: true, global_session_lifetime: 2 },
    });
    const itsApi = await addApi(forced, echo.url, { keyed: true });
    const key = await addKey(forced, itsApi, { post_expiry_action: "retain", post_expiry_grace_period: -1 });
    expect(await statusOf(`${itsApi.url}/`, key)).toBe(200);
    await comesTo(key, DISALLOWED, `${itsApi.url}/`);
  });
});

describe("managing keys without their tokens", () => {
  const issue = async (session) => {
    const { token, key } = await succeed(
      gateway.control("POST", "/postern/keys", { session: { access_rights, ...session } }),
    );
    return { ...key, ...bearing(token) };
  };
  const rotate = async ({ id }, overlapSeconds) => {
    const { token, key } = await succeed(
      gateway.control("POST", `/postern/keys/${id}/rotate`, { overlapSeconds }),
    );
    return { ...key, ...bearing(token) };
  };

  test("keys are found by alias, hint, status and policy", async () => {
    const team = uniqueId();
    const policy = await addPolicy(gateway, { access_rights });
    const active = await issue({ alias: `${team} Active`, apply_policies: [policy] });
    await issue({ alias: `${team} suspended`, is_inactive: true });
    await issue({ alias: `${team} expired`, expires: 5 });
    const found = async (query) =>
      (await succeed(gateway.control("GET", `/postern/keys?${query}`))).keys.map(({ status }) => status);
    expect(await found(`q=${team.toUpperCase()}`)).toEqual(["expired", "suspended", "active"]);
    for (const status of ["active", "suspended", "expired"])
      expect(await found(`q=${team}&status=${status}`)).toEqual([status]);
    for (const query of [`policy=${policy}`, `q=${active.hint}`, `q=${active.id}`, `q=${team}&offset=2`])
      expect(await found(query)).toEqual(["active"]);
    expect(
      (await succeed(gateway.control("GET", "/postern/policies"))).find(({ id }) => id === policy).keyCount,
    ).toBe(1);
  });

  test("during an overlap both tokens are one key, with one quota and one fate", async () => {
    const old = await issue({ quota_max: 3 });
    expect(await statusOf(url, old)).toBe(200);
    const fresh = await rotate(old, 600);
    expect(fresh).toMatchObject({
      subject: old.subject,
      previousValidUntil: expect.any(Number),
      quotas: [{ max: 3, remaining: 2 }],
    });
    expect([await statusOf(url, old), await statusOf(url, fresh), await statusOf(url, old)]).toEqual([
      200, 200, 403,
    ]);
    await succeed(
      gateway.control("PUT", `/postern/keys/${fresh.id}`, {
        session: fresh.session,
        version: fresh.version,
        resetQuota: true,
      }),
    );
    expect(await statusOf(url, old)).toBe(200);
    expect(
      (
        await gateway.control("PUT", `/postern/keys/${fresh.id}`, {
          session: fresh.session,
          version: fresh.version,
        })
      ).status,
    ).toBe(412);
    await succeed(gateway.control("DELETE", `/postern/keys/${fresh.id}`));
    for (const key of [old, fresh]) expect(await refusal(key)).toEqual(DISALLOWED);
  });

  test("the old token stops when the overlap ends, or at once without one", async () => {
    const first = await issue({});
    const second = await rotate(first, 0);
    expect(await refusal(first)).toEqual(DISALLOWED);
    const third = await rotate(second, 1);
    await statusOf(url, second);
    await sleep(1100);
    expect(await refusal(second)).toEqual(DISALLOWED);
    expect(await statusOf(url, third)).toBe(200);
  });
});
