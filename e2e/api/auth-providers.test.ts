import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startUpstream } from "../servers/http.ts";
import { SERVICE_CLIENT, startIdentityProvider } from "../servers/identity-provider.ts";
import { send, startPostern } from "../servers/postern.ts";
import {
  addRest,
  addJwtApi,
  basic,
  bearer,
  inSeconds,
  SECRET,
  secured,
  signed,
  verdict,
} from "./support/authentication.ts";
import { addMcp, addPolicy, definition, ON, succeed } from "./support/definitions.ts";
import { forTest } from "./support/lifecycle.ts";
import { rpc, startPliantMcp } from "./support/mcp.ts";
import { streamOf } from "./support/requests.ts";

const [OPAQUE, PETS] = ["https://opaque.test/", "https://pets.test/"];
const NOT_VALID = "401 access token is not valid";
let gateway, echo, provider;

beforeAll(async () => {
  [gateway, echo, provider] = await Promise.all([
    startPostern("gateway", { config: { secrets: { jwt: btoa(SECRET) } } }),
    startUpstream(),
    startIdentityProvider({ isOpaque: (resource) => resource === OPAQUE }),
  ]);
});
afterAll(() => Promise.all([gateway.stop(), echo.close(), provider.close()]));

const external = (way) => secured({ external: { providers: [way] } });
const introspecting = (extra) =>
  external({
    introspection: {
      ...ON,
      url: provider.introspectionUrl,
      clientId: SERVICE_CLIENT.id,
      clientSecret: SERVICE_CLIENT.secret,
      ...extra,
    },
  });
const revoke = (token) =>
  succeed(
    send(`${provider.url}/token/revocation`, {
      method: "POST",
      headers: basic(SERVICE_CLIENT.id, SERVICE_CLIENT.secret),
      body: new URLSearchParams({ token }),
    }),
  );

describe("external OAuth", () => {
  test("verifies a provider's JWTs, and refuses those of another", async () => {
    const api = await addRest(
      gateway,
      echo.url,
      external({ jwt: { ...ON, signingMethod: "RSA", source: provider.jwksUrl } }),
    );
    const other = await addRest(gateway, echo.url, external({ jwt: { ...ON, source: btoa(SECRET) } }));
    const issued = bearer(await provider.token(PETS));
    expect([
      await verdict(api.url, issued),
      await verdict(other.url, bearer(await signed())),
      await verdict(api.url),
      await verdict(api.url, bearer("garbage")),
      await verdict(other.url, issued),
      await verdict(other.url, bearer(await signed({}, { key: Buffer.from("another") }))),
      await verdict(other.url, bearer(await signed({ exp: inSeconds(-1) }))),
    ]).toEqual([
      200,
      200,
      "400 authorization field missing",
      "401 token verification failed: token is malformed",
      "401 token verification failed: Unexpected signing method",
      "401 token verification failed: signature is invalid",
      "401 key not authorized: token has expired",
    ]);
  });

  test("introspection sees a revocation at once, or when its cache lets go, and then ends a stream", async () => {
    const mcp = await forTest(startPliantMcp());
    const live = await addRest(gateway, echo.url, introspecting());
    const cached = await addRest(gateway, echo.url, introspecting({ cache: { ...ON, timeout: 0 } }));
    const proxy = await addMcp(gateway, mcp.url, introspecting({ cache: { ...ON, timeout: 1 } }));
    const token = await provider.token(OPAQUE);
    const headers = bearer(token);
    expect([await verdict(live.url, headers), await verdict(cached.url, headers)]).toEqual([200, 200]);
    expect([await verdict(live.url), await verdict(live.url, bearer("unknown"))]).toEqual([
      "400 authorization field missing",
      NOT_VALID,
    ]);
    const stream = streamOf(await fetch(proxy.url, { headers }));
    await stream.until(": open");
    expect(mcp.received.at(-1).headers.authorization).toBeUndefined();

    await revoke(token);
    expect([await verdict(live.url, headers), await verdict(cached.url, headers)]).toEqual([NOT_VALID, 200]);
    await stream.rest();
    expect((await rpc(proxy.url, "ping", {}, headers)).status).toBe(401);
  });

  test("only a clear yes from the provider admits, and calls with one token share a question", async () => {
    const answers = {
      good: { active: true, sub: "ada" },
      expired: { active: true, sub: "ada", exp: inSeconds(-1) },
      refresh: { active: true, sub: "ada", typ: "Refresh" },
      vague: { active: "true", sub: "ada" },
    };
    const scripted = await forTest(
      startUpstream(({ headers, body }, response) => {
        const isKnown = headers.authorization === basic("us", "a%20b").authorization;
        response
          .writeHead(isKnown ? 200 : 401)
          .end(JSON.stringify(answers[new URLSearchParams(body).get("token")]));
      }),
    );
    const api = await addRest(
      gateway,
      echo.url,
      introspecting({
        url: scripted.url,
        clientId: "us",
        clientSecret: "a b",
        cache: { ...ON, timeout: 60 },
      }),
    );
    expect(await Promise.all([1, 2, 3].map(() => verdict(api.url, bearer("good"))))).toEqual([200, 200, 200]);
    // The second is the same question, with the secret sent the other way.
    expect(scripted.received).toHaveLength(2);
    const unavailable = "503 error happened during the access token validation";
    expect(
      await Promise.all(["expired", "refresh", "vague"].map((token) => verdict(api.url, bearer(token)))),
    ).toEqual(["401 token has expired", NOT_VALID, unavailable]);
    const wrongSecret = await addRest(gateway, echo.url, introspecting({ clientSecret: "wrong" }));
    expect(await verdict(wrongSecret.url, bearer(await provider.token(OPAQUE)))).toBe(unavailable);
  });
});

describe("for the designer", () => {
  const inspect = (body) => gateway.control("POST", "/postern/auth/inspect", body);
  const results = ({ checks }) => Object.fromEntries(checks.map(({ name, result }) => [name, result]));

  test("an issuer's URL gives all that a scheme needs to accept its tokens", async () => {
    const discover = (issuer) => gateway.control("POST", "/postern/auth/discover", { issuer });
    const found = await succeed(discover(`${provider.url}/`));
    expect(found).toEqual({
      issuer: provider.url,
      jwksUri: provider.jwksUrl,
      introspectionEndpoint: provider.introspectionUrl,
      tokenEndpoint: provider.tokenUrl,
      scopes: expect.arrayContaining(["read", "write"]),
      signingMethods: ["rsa"],
    });
    const api = await addJwtApi(gateway, echo.url, {
      signingMethod: "rsa",
      jwksURIs: [{ url: found.jwksUri }],
      allowedIssuers: [found.issuer],
      allowedAudiences: [PETS],
    });
    expect(await verdict(api.url, bearer(await provider.token(PETS)))).toBe(200);
    expect(await verdict(api.url, bearer(await provider.token("https://other.test/")))).toBe(
      "401 Key not authorized: no matching audience found in token: [https://other.test/]",
    );
    for (const issuer of [echo.url, `${provider.url}/no/such/realm`, "idp.test"]) {
      const { status, body } = await discover(issuer);
      expect([status, body.errors[0].path]).toEqual([400, ["issuer"]]);
    }
  });

  test("a pasted token is judged as a request would be, check by check, and costs nothing", async () => {
    const api = await addJwtApi(gateway, echo.url, { source: "secrets://jwt" }, { limits: { quota_max: 1 } });
    const token = await signed({ iss: "a", scope: "read", exp: inSeconds(60) });
    const good = await succeed(inspect({ apiId: api.id, token: `Bearer ${token}` }));
    expect(good).toMatchObject({
      scheme: "jwt",
      identity: "ada",
      claims: { iss: "a" },
      policies: [{ id: api.policy, name: "Everyone" }],
    });
    expect([good.refusal, results(good)["Access to this API"]]).toEqual([undefined, "passed"]);
    expect(await verdict(api.url, bearer(token))).toBe(200);

    const readers = await addPolicy(gateway, { name: "Readers", access_rights: { another: {} } });
    const draftWith = (jwt) =>
      definition(
        echo.url,
        secured({
          jwt: {
            source: btoa(SECRET),
            scopes: { scopeToPolicyMapping: [{ scope: "read", policyId: readers }] },
            ...jwt,
          },
        }),
      );
    const bad = await succeed(
      inspect({ apiId: api.id, token, draft: draftWith({ source: btoa("another"), allowedIssuers: ["b"] }) }),
    );
    expect(bad.refusal).toEqual({ status: 403, message: "Key not authorized" });
    expect(results(bad)).toMatchObject({
      Algorithm: "passed",
      Signature: "failed",
      Expiry: "passed",
      Issuer: "failed",
      Audience: "skipped",
      "Access to this API": "skipped",
    });
    const ungranted = await succeed(inspect({ apiId: api.id, token, draft: draftWith({}) }));
    expect(ungranted.policies).toEqual([
      { id: readers, name: "Readers", reason: "Mapped from the scope read" },
    ]);
    expect(results(ungranted)).toMatchObject({ Policies: "passed", "Access to this API": "failed" });
    expect(results(await succeed(inspect({ apiId: api.id, token: "nonsense" }))).Format).toBe("failed");
    expect((await inspect({ apiId: api.id, token, scheme: "other" })).status).toBe(400);

    const protectedResourceMetadata = { ...ON, resource: PETS, authorizationServers: [provider.url] };
    await api.update({ server: { authentication: { protectedResourceMetadata } } });
    const audienceOf = async (aud) =>
      results(await succeed(inspect({ apiId: api.id, token: await signed({ aud }) }))).Audience;
    expect([await audienceOf(PETS), await audienceOf(OPAQUE)]).toEqual(["passed", "failed"]);

    const opaque = {
      apiId: "unsaved",
      draft: definition(echo.url, introspecting()),
      token: await provider.token(OPAQUE),
    };
    expect(await succeed(inspect(opaque))).toMatchObject({
      identity: SERVICE_CLIENT.id,
      claims: { active: true },
    });
  });
});
