import { createHmac, hash } from "node:crypto";
import { once } from "node:events";
import { request } from "node:http";
import { json } from "node:stream/consumers";
import httpSignature from "http-signature";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startUpstream } from "../servers/http.ts";
import { send, startPostern } from "../servers/postern.ts";
import { startRedis } from "../servers/redis.ts";
import {
  addRest,
  addJwtApi,
  basic,
  bearer,
  DISALLOWED,
  inSeconds,
  KEY_EXPIRED,
  SECRET,
  secured,
  signed,
  signingKey,
  verdict,
  verdictOf,
} from "./support/authentication.ts";
import { addKey, addMcp, addPolicy, endpoints, ON, succeed, uniqueId } from "./support/definitions.ts";
import { forTest } from "./support/lifecycle.ts";
import { rpc, startPliantMcp } from "./support/mcp.ts";
import { rawRequest, streamOf } from "./support/requests.ts";

const BAD_USER = "401 User not authorised";
const BAD_SIGNATURE = "400 Authorization field missing, malformed or invalid";
const HMAC = { hmac: { ...ON, allowedClockSkew: 60_000 } };
let redis, gateway, echo;

beforeAll(async () => {
  [redis, echo] = await Promise.all([startRedis(), startUpstream()]);
  gateway = await startPostern("gateway", {
    config: { postern: { max_buffered_body_bytes: 4096 } },
    env: { POSTERN_REDIS_URL: redis.url },
  });
});
afterAll(async () => {
  await Promise.all([gateway.stop(), echo.close()]);
  await redis.stop();
});

const rightsTo = (...apis) => ({ access_rights: Object.fromEntries(apis.map(({ id }) => [id, {}])) });
const issue = (session, names) => succeed(gateway.control("POST", "/postern/keys", { session, ...names }));

async function addUser(session, password = "pass:wörd") {
  const username = uniqueId();
  const { key } = await issue({ ...session, basic_auth_data: { password } }, { username });
  return { username, key, headers: basic(username, password) };
}

/** A request that the `http-signature` library signs. `tamper` comes after that. */
async function signedRequest(url, options, { headers = {}, tamper } = {}) {
  const outgoing = request(url, { headers, agent: false });
  httpSignature.sign(outgoing, {
    algorithm: "hmac-sha256",
    headers: ["(request-target)", "date"],
    ...options,
  });
  tamper?.(outgoing);
  const [response] = await once(outgoing.end(), "response");
  return { status: response.statusCode, body: await json(response) };
}
const signedVerdict = async (...given) => verdictOf(await signedRequest(...given));

async function addSigner(session) {
  const { token, hmacSecret, key } = await issue({ ...session, hmac_enabled: true });
  return { keyId: token, key: hmacSecret, id: key.id };
}

describe("Basic", () => {
  test("each kind of bad credential has its own answer", async () => {
    const api = await addRest(gateway, echo.url, secured({ basic: {} }, { stripAuthorizationData: true }));
    const user = await addUser(rightsTo(api));
    const token = await addKey(gateway, api);
    const malformed = "400 Attempted access with malformed header,";
    expect((await succeed(send(api.url, user))).headers.authorization).toBeUndefined();
    expect((await send(api.url)).headers.get("www-authenticate")).toBe(`Basic realm="${api.id}"`);
    for (const [headers, expected] of [
      [{}, "401 Authorization field missing"],
      [{ authorization: "Basic" }, `${malformed} header not in basic auth format`],
      [{ authorization: "Basic ???" }, `${malformed} auth data not encoded correctly`],
      [{ authorization: `Basic ${btoa("no colon")}` }, `${malformed} values not in basic auth format`],
      [basic(user.username, "wrong"), BAD_USER],
      [basic("nobody", "wrong"), BAD_USER],
      [basic(token.token, ""), BAD_USER],
      [(await addUser({ ...rightsTo(api), expires: 5 })).headers, KEY_EXPIRED],
      [(await addUser(rightsTo({ id: "another" }))).headers, DISALLOWED],
    ])
      expect(await verdict(api.url, headers)).toBe(expected);
    expect(user.key).toMatchObject({ kinds: ["basic"], username: user.username });
    const again = await gateway.control("POST", "/postern/keys", {
      username: user.username,
      session: { ...rightsTo(api), basic_auth_data: { password: "x" } },
    });
    expect([again.status, again.body.errors[0].path]).toEqual([409, ["username"]]);
  });

  test("an edit keeps the password, and a new one ends the old, cached or streaming", async () => {
    const mcp = await forTest(startPliantMcp());
    const proxy = await addMcp(gateway, mcp.url, secured({ basic: {} }));
    const { key, username, headers } = await addUser(rightsTo(proxy));
    const save = (extra) =>
      succeed(gateway.control("PUT", `/postern/keys/${key.id}`, { session: { ...key.session, ...extra } }));
    const statusWith = async (given) => (await rpc(proxy.url, "ping", {}, given)).status;
    await save({ alias: "Ada" });
    const stream = streamOf(await fetch(proxy.url, { headers }));
    await stream.until(": open");
    const trial = { apiId: proxy.id, caller: { type: "key", id: key.id }, method: "tools/list" };
    expect((await succeed(gateway.control("POST", "/postern/trial", trial))).status).toBe(200);
    await save({ basic_auth_data: { password: "new" } });
    await stream.rest();
    expect([await statusWith(headers), await statusWith(basic(username, "new"))]).toEqual([401, 200]);
  });

  test("credentials can come in the body, which still reaches the upstream", async () => {
    const mcp = await forTest(startPliantMcp());
    const fromBody = secured({
      basic: {
        extractCredentialsFromBody: { ...ON, userRegexp: "<U>(.*)</U>", passwordRegexp: "<P>(.*)</P>" },
      },
    });
    const [api, proxy] = [
      await addRest(gateway, echo.url, fromBody),
      await addMcp(gateway, mcp.url, fromBody),
    ];
    const { username } = await addUser(rightsTo(api, proxy), "pw");
    const body = `<U>${username}</U><P>pw</P>`;
    const posting = (text) => verdict(api.url, {}, { method: "POST", body: text });
    expect((await succeed(send(api.url, { method: "POST", body }))).body).toBe(body);
    expect((await rpc(proxy.url, "ping", { body })).status).toBe(200);
    expect([
      await posting("<P>pw</P>"),
      await posting("<U>a</U>"),
      await posting(body.replace(">pw", ">no")),
    ]).toEqual(["400 Body do not contain username", "400 Body do not contain password", BAD_USER]);
  });

  test("a body that was too large to search is never passed on in part", async () => {
    const extractCredentialsFromBody = { ...ON, userRegexp: "u=(.*)", passwordRegexp: "p=(.*)" };
    const security = [{ basic: [] }, { key: [] }];
    const api = await addRest(
      gateway,
      echo.url,
      secured(
        { basic: { extractCredentialsFromBody }, key: {} },
        { securityProcessingMode: "compliant" },
        { security },
      ),
    );
    const sending = { method: "POST", headers: { "x-key": (await addKey(gateway, api)).token } };
    const body = "a".repeat(5000);
    expect((await succeed(send(api.url, { ...sending, body }))).body).toBe(body);
    expect((await rawRequest(gateway.url, `${api.path}/`, { ...sending, body: [body] })).status).toBe(413);
  });

  test("while guesses wait for bcrypt, a known user is served", async () => {
    const api = await addRest(gateway, echo.url, secured({ basic: {} }));
    const user = await addUser(rightsTo(api));
    await succeed(send(api.url, user));
    let answered = 0;
    const guesses = Array.from({ length: 12 }, (_item, n) =>
      verdict(api.url, basic(user.username, `guess ${n}`)).finally(() => answered++),
    );
    await Promise.race(guesses);
    await succeed(send(api.url, user));
    expect(answered).toBeLessThan(12);
    expect(new Set(await Promise.all(guesses))).toEqual(new Set([BAD_USER]));
  });
});

describe("request signatures", () => {
  test("those of an independent library verify, and each kind of bad one is refused", async () => {
    const api = await addRest(gateway, echo.url, secured({}, { ...HMAC, stripAuthorizationData: true }));
    const keyed = await addRest(gateway, echo.url, { keyed: true });
    const signer = await addSigner(rightsTo(api, keyed));
    const url = `${api.url}a%20b?c=1`;
    for (const algorithm of ["hmac-sha1", "hmac-sha256", "hmac-sha512"]) {
      const { status, body } = await signedRequest(url, {
        ...signer,
        algorithm,
        headers: ["(request-target)", "host", "date"],
      });
      expect([status, body.headers.authorization]).toEqual([200, undefined]);
    }
    const stale = { headers: { date: new Date(Date.now() - 120_000).toUTCString() } };
    const altered = { headers: { "x-to": "ada" }, tamper: (outgoing) => outgoing.setHeader("x-to", "eve") };
    expect([
      await verdict(url),
      await verdict(url, { authorization: 'Signature keyId="a",created="1",signature="YQ=="' }),
      await signedVerdict(url, { ...signer, key: "another" }),
      await signedVerdict(url, { ...signer, keyId: (await addKey(gateway, api)).token }),
      await signedVerdict(url, signer, stale),
      await signedVerdict(url, { ...signer, headers: ["(request-target)"] }),
      await signedVerdict(url, { ...signer, headers: ["date", "x-to"] }, altered),
      await signedVerdict(url, signer, { tamper: (outgoing) => (outgoing.path = `${api.path}/a%20b?c=2`) }),
    ]).toEqual(Array(8).fill(BAD_SIGNATURE));
    expect(await signedVerdict(url, await addSigner({ ...rightsTo(api), expires: 5 }))).toBe(KEY_EXPIRED);
    expect(await signedVerdict(url, await addSigner(rightsTo(keyed)))).toBe(DISALLOWED);
    expect(await verdict(keyed.url, bearer(signer.keyId))).toBe(DISALLOWED);
    await api.update(secured({}, { hmac: { allowedAlgorithms: ["hmac-sha512"] } }).tyk);
    expect(await signedVerdict(url, signer)).toBe(BAD_SIGNATURE);
  });

  test("Tyk's form verifies too: the decoded path alone, an escaped signature, and x-aux-date", async () => {
    const api = await addRest(gateway, echo.url, secured({}, HMAC));
    const { keyId, key } = await addSigner(rightsTo(api));
    const date = new Date().toUTCString().replace("GMT", "UTC");
    const text = `(request-target): get ${api.path}/café\nx-aux-date: ${date}`;
    const signature = encodeURIComponent(createHmac("sha384", key).update(text).digest("base64"));
    const authorization = `Signature keyId="${keyId}",algorithm="hmac-sha384",headers="(request-target) date",signature="${signature}"`;
    expect(await verdict(`${api.url}café?a=1`, { authorization, "x-aux-date": date })).toBe(200);
    expect(await verdict(`${api.url}other`, { authorization, "x-aux-date": date })).toBe(BAD_SIGNATURE);
  });

  test("an RSA signature is checked with the key's stored public key, also across a loop", async () => {
    const [own, other] = [signingKey("RS256"), signingKey("RS256")];
    const { id } = await succeed(gateway.control("POST", "/certs", own.pem));
    const looping = endpoints({
      "GET /old": { urlRewrite: { ...ON, pattern: "/old", rewriteTo: "tyk://self/new" } },
    });
    const api = await addRest(gateway, echo.url, secured({}, HMAC), looping);
    const { token: keyId } = await issue({
      ...rightsTo(api),
      enable_http_signature_validation: true,
      rsa_certificate_id: id,
    });
    const by = ({ key }) => ({
      keyId,
      algorithm: "rsa-sha256",
      key: key.export({ type: "pkcs1", format: "pem" }),
    });
    expect((await signedRequest(`${api.url}old`, by(own))).body.url).toBe("/new");
    expect(await signedVerdict(api.url, by(other))).toBe(BAD_SIGNATURE);
    expect(await signedVerdict(api.url, { keyId, key: own.pem })).toBe(BAD_SIGNATURE);
  });

  test.each([
    ["MasheryMD5", "md5"],
    ["MasherySHA256", "sha256"],
  ])("a token can need a %s signature", async (algorithm, digest) => {
    const signatureValidation = {
      ...ON,
      algorithm,
      header: "X-Signature",
      query: { ...ON, name: "sig" },
      secret: "$tyk_meta.shared",
      allowedClockSkew: 30,
    };
    const api = await addRest(
      gateway,
      echo.url,
      secured({ key: { signatureValidation } }, { stripAuthorizationData: true }),
    );
    const { token } = await addKey(gateway, api, { meta_data: { shared: "s3" } });
    const { token: secretless } = await addKey(gateway, api);
    const sign = (secret, offset, key = token) => hash(digest, `${key}${secret}${inSeconds(offset)}`);
    const trying = (signature, key = token) => verdict(api.url, { "x-key": key, "x-signature": signature });
    expect(await trying(sign("s3", -10))).toBe(200);
    expect(
      (await succeed(send(`${api.url}?sig=${sign("s3", 10)}`, { headers: { "x-key": token } }))).url,
    ).toBe("/");
    expect([
      await trying(""),
      await trying("zz"),
      await trying(sign("s3", -60)),
      await trying(sign("no", 0)),
      await trying(sign("", 0, secretless), secretless),
    ]).toEqual(Array(5).fill("401 Request signature verification failed"));
  });
});

describe("several methods", () => {
  const naming = {
    tyk: {
      middleware: {
        global: { transformRequestHeaders: { ...ON, add: [{ name: "x-who", value: "$tyk_meta.who" }] } },
      },
    },
  };
  const whoIs = async (api, headers) => (await succeed(send(api.url, { headers }))).headers["x-who"];

  test("legacy mode demands all of the first entry, and baseIdentityProvider says whose rights count", async () => {
    const security = [{ key: [], basic: [] }, { jwt: [] }];
    const api = await addRest(
      gateway,
      echo.url,
      secured({ key: {}, basic: {}, jwt: { source: btoa(SECRET) } }, {}, { security }),
      naming,
    );
    const user = await addUser({ ...rightsTo(api), meta_data: { who: "user" } });
    const key = await addKey(gateway, api, { meta_data: { who: "key" } });
    const both = { ...user.headers, "x-key": key.token };
    expect(await whoIs(api, both)).toBe("key");
    expect([await verdict(api.url, user.headers), await verdict(api.url, { "x-key": key.token })]).toEqual(
      Array(2).fill("401 Authorization field missing"),
    );
    expect((await send(api.url, { headers: bearer(await signed()) })).status).toBe(400);
    await api.update({ server: { authentication: { baseIdentityProvider: "basic_auth_user" } } });
    expect(await whoIs(api, both)).toBe("user");
    await succeed(gateway.control("PUT", key.path, { ...rightsTo(api), is_inactive: true }));
    expect(await verdict(api.url, both)).toBe("403 Key is inactive, please renew");
  });

  test("compliant mode takes any entry of either list, and answers with the last one's refusal", async () => {
    const id = uniqueId();
    const policy = await addPolicy(gateway, { ...rightsTo({ id }), meta_data: { who: "jwt" } });
    const schemes = { jwt: { source: btoa(SECRET), defaultPolicies: [policy] }, basic: {}, key: {} };
    const authentication = { ...HMAC, securityProcessingMode: "compliant", security: [["key", "hmac"]] };
    const api = await addRest(
      gateway,
      echo.url,
      secured(schemes, authentication, { id, security: [{ jwt: [] }, { basic: [] }, { key: [] }] }),
      naming,
    );
    const user = await addUser({ ...rightsTo(api), meta_data: { who: "user" } });
    const key = await addKey(gateway, api, { meta_data: { who: "key" } });
    const [signer, victim] = [
      await addSigner({ ...rightsTo(api), meta_data: { who: "signer" } }),
      await addSigner(rightsTo(api)),
    ];
    const signing = (token) => signedRequest(api.url, signer, { headers: { "x-key": token } });
    expect([await whoIs(api, bearer(await signed())), await whoIs(api, user.headers)]).toEqual([
      "jwt",
      "user",
    ]);
    expect((await signing(key.token)).body.headers["x-who"]).toBe("key");
    expect((await signing(signer.keyId)).body.headers["x-who"]).toBe("signer");
    expect(verdictOf(await signing(victim.keyId))).toBe(DISALLOWED);
    // Half of a vendor entry is not enough, though `security` lists it.
    expect(await verdict(api.url, { "x-key": key.token })).toBe(BAD_SIGNATURE);
    const summary = (await succeed(gateway.control("GET", "/postern/apis"))).find((one) => one.id === id);
    expect(summary.tokenPolicies).toEqual([policy]);
    expect(summary.authMethods).toEqual([["jwt"], ["basic"], ["hmac", "token"]]);
  });
});

test("while the store is away, every method answers 503, and none calls a credential bad", async () => {
  const byJwt = await addJwtApi(gateway, echo.url);
  const api = await addRest(
    gateway,
    echo.url,
    secured({ basic: {} }, { ...HMAC, securityProcessingMode: "compliant", security: [["hmac"]] }),
  );
  const [user, signer, token] = [
    await addUser(rightsTo(api)),
    await addSigner(rightsTo(api)),
    bearer(await signed()),
  ];
  const all = () =>
    Promise.all([verdict(byJwt.url, token), verdict(api.url, user.headers), signedVerdict(api.url, signer)]);
  expect(await all()).toEqual([200, 200, 200]);
  await redis.stop();
  await expect
    .poll(all, { timeout: 20_000, interval: 250 })
    .toEqual(Array(3).fill("503 The gateway's store is unavailable"));
});
