import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import {
  ADMIN,
  ADMIN_TOKEN,
  ADMIN_VARIABLES,
  apiOf,
  browserHeaders,
  startDashboard,
  succeeded,
  type Dashboard,
} from "../servers/dashboard.ts";
import { launch, send, type Launch } from "../servers/postern.ts";
import { forTest } from "./support/lifecycle.ts";

const started = (options?: Launch): Promise<Dashboard> => forTest(startDashboard(options));

const setupTokenOf = (postern: Dashboard) => /\/setup#token=(\S+)/.exec(postern.output())?.[1] ?? "";

/** Everything that an instance has written: its data folder and its output. */
function traces(postern: Dashboard) {
  const folder = postern.env.POSTERN_DATA_DIR ?? "";
  return {
    stored: readdirSync(folder)
      .map((name) => readFileSync(join(folder, name), "latin1"))
      .join(),
    printed: postern.output(),
  };
}

describe("set-up", () => {
  test("the link works once, also when raced, and the account survives a restart", async () => {
    const postern = await started({ env: { POSTERN_ADMIN_TOKEN: undefined } });
    const api = apiOf(postern);
    const token = setupTokenOf(postern);
    expect((await api("GET", "/session")).body).toEqual({ user: null, setupRequired: true, csrfToken: null });
    expect((await api("POST", "/setup", { ...ADMIN, token: "wrong" })).status).toBe(403);
    expect((await api("POST", "/setup", { ...ADMIN, token, password: "short" })).body.Errors).toEqual([
      { path: ["password"], message: "Use at least 12 characters" },
    ]);
    expect(
      (await api("POST", "/setup", { ...ADMIN, token }, { origin: "http://other.example" })).status,
    ).toBe(403);

    const racers = await Promise.all(
      [1, 2, 3, 4].map((number) =>
        api("POST", "/setup", { ...ADMIN, token, email: `Admin${number}@example.com` }),
      ),
    );
    expect(racers.map(({ status }) => status).sort((a, b) => a - b)).toEqual([200, 409, 409, 409]);
    const winner = racers.find(({ status }) => status === 200)!;
    const { cookie } = browserHeaders(winner);
    for (const secret of [token, ADMIN.password, cookie.split("=")[1]!])
      expect(traces(postern).stored).not.toContain(secret);

    await postern.stop();
    const again = await started({ env: postern.env });
    expect(again.output()).not.toContain("/setup");
    expect((await api("GET", "/session", undefined, { cookie })).body).toEqual(winner.body);
    expect((await api("POST", "/setup", { ...ADMIN, token })).status).toBe(409);
    expect(
      (await api("POST", "/session", { ...ADMIN, email: winner.body.user.email.toUpperCase() })).status,
    ).toBe(200);
  });

  test("the token alone works and leaves the link, and unsetting it revokes it", async () => {
    const postern = await started();
    expect(setupTokenOf(postern)).not.toBe("");
    const [listed] = succeeded(await postern.api("GET", "/tokens"));
    expect(listed).toMatchObject({ fromEnvironment: true });
    expect((await postern.api("DELETE", `/tokens/${listed.id}`)).body.Message).toContain(
      "unset POSTERN_ADMIN_TOKEN",
    );
    await postern.stop();
    await started({ env: { ...postern.env, POSTERN_ADMIN_TOKEN: undefined } });
    expect((await postern.api("GET", "/tokens")).status).toBe(401);
  });

  test.each([
    [{ POSTERN_ADMIN_EMAIL: ADMIN.email }, "POSTERN_ADMIN_EMAIL is set without POSTERN_ADMIN_PASSWORD"],
    [{ POSTERN_ADMIN_PASSWORD: ADMIN.password }, "POSTERN_ADMIN_PASSWORD is set without POSTERN_ADMIN_EMAIL"],
    [{ ...ADMIN_VARIABLES, POSTERN_ADMIN_EMAIL: "nobody" }, "POSTERN_ADMIN_EMAIL must be an email address"],
    [{ POSTERN_ADMIN_TOKEN: "two words" }, "POSTERN_ADMIN_TOKEN must fit in a header"],
  ])("refuses to start with %j", async (env, sentence) => {
    const postern = await launch("start", { env });
    expect(await postern.exited).toBe(1);
    expect(postern.output().trim().split("\n")).toEqual([expect.stringContaining(sentence)]);
  });

  test("the same variables keep sessions at a later start, and a new password ends them", async () => {
    const first = await started({ env: ADMIN_VARIABLES });
    const api = apiOf(first);
    const browser = apiOf(first, browserHeaders(await api("POST", "/session", ADMIN)));
    await first.stop();
    const second = await started({ env: first.env });
    expect(second.output()).not.toContain("WARN");
    expect((await browser("GET", "/tokens")).status).toBe(200);
    await second.stop();
    const password = "another long password";
    const third = await started({ env: { ...first.env, POSTERN_ADMIN_PASSWORD: password } });
    expect(third.output()).toContain("now replace its email and password");
    expect((await browser("GET", "/tokens")).status).toBe(401);
    expect((await api("POST", "/session", ADMIN)).status).toBe(401);
    expect((await api("POST", "/session", { ...ADMIN, password })).status).toBe(200);
  });
});

describe("with an admin", () => {
  let postern: Dashboard;
  beforeAll(async () => {
    postern = await startDashboard({
      env: ADMIN_VARIABLES,
      config: { log_level: "debug", postern: { trusted_proxies: ["127.0.0.1"] } },
    });
  });
  afterAll(() => postern.stop());
  const signIn = (body: object = ADMIN, headers?: Record<string, string>) =>
    apiOf(postern)("POST", "/session", body, headers);

  test("only health, session, set-up and the OpenAPI document need no credentials", async () => {
    const { paths } = succeeded(await apiOf(postern)("GET", "/openapi.json"));
    const open = [];
    for (const [path, operations] of Object.entries<object>({
      ...paths,
      "/api/unknown": { get: {}, patch: {} },
    })) {
      for (const method of Object.keys(operations).map((name) => name.toUpperCase())) {
        for (const headers of [{}, { authorization: "wrong" }, { cookie: "postern_session=wrong" }]) {
          const url = postern.dashboardUrl + path.replace("{id}", "x");
          const { status, body } = await send(url, { method, headers: headers as Record<string, string> });
          if (status !== 401 || body.Message !== "Not authorised") open.push(`${method} ${path}`);
        }
      }
    }
    expect(Object.keys(paths).length).toBeGreaterThan(25);
    expect(new Set(open)).toEqual(
      new Set([
        "GET /api/health",
        "GET /api/openapi.json",
        "GET /api/session",
        "POST /api/session",
        "DELETE /api/session",
        "POST /api/setup",
      ]),
    );
    expect((await send(`${postern.dashboardUrl}/%61pi/tokens`)).status).toBe(401);
  });

  test("the cookie is HttpOnly and SameSite, expires, and is Secure over https", async () => {
    const plain = (await signIn()).headers.get("set-cookie");
    for (const attribute of ["HttpOnly", "SameSite=Strict", "Max-Age=86400"])
      expect(plain).toContain(attribute);
    expect(plain).not.toContain("Secure");
    expect((await signIn(ADMIN, { "x-forwarded-proto": "https" })).headers.get("set-cookie")).toContain(
      "Secure",
    );
  });

  test("a write with the cookie needs its own CSRF token and the dashboard's origin", async () => {
    const own = browserHeaders(await signIn());
    const other = browserHeaders(await signIn());
    const write = async (headers: Record<string, string>) =>
      (await apiOf(postern)("POST", "/tokens", { name: "x" }, headers)).status;
    expect(await write({ cookie: own.cookie })).toBe(403);
    expect(await write({ ...other, cookie: own.cookie })).toBe(403);
    expect(await write({ ...own, origin: postern.url })).toBe(403);
    expect(await write({ ...own, origin: "null" })).toBe(403);
    expect(await write({ ...own, "sec-fetch-site": "same-site" })).toBe(403);
    expect(await write({ ...own, origin: postern.dashboardUrl })).toBe(200);
    expect(
      await write({ ...own, origin: "https://dashboard.example", "sec-fetch-site": "same-origin" }),
    ).toBe(200);
    expect((await signIn(ADMIN, { origin: "http://other.example" })).status).toBe(403);
    expect((await signIn(ADMIN, { "content-type": "text/plain" })).status).toBe(415);
  });

  test("signing out ends the session on the server", async () => {
    const headers = browserHeaders(await signIn());
    expect((await apiOf(postern, { cookie: headers.cookie })("DELETE", "/session")).status).toBe(403);
    const browser = apiOf(postern, headers);
    expect((await browser("DELETE", "/session")).headers.get("set-cookie")).toContain("postern_session=;");
    expect((await browser("GET", "/tokens")).status).toBe(401);
    expect((await browser("GET", "/session")).body).toEqual({
      user: null,
      setupRequired: false,
      csrfToken: null,
    });
  });

  test("an API token is shown once, works bare or as Bearer, and can be revoked", async () => {
    const { id, token } = succeeded(await postern.api("POST", "/tokens", { name: "deploy" }));
    for (const authorization of [token, `Bearer ${token}`]) {
      const listed = await apiOf(postern, { authorization })("GET", "/tokens");
      expect(listed.body).toContainEqual({
        id,
        name: "deploy",
        createdAt: expect.any(Number),
        fromEnvironment: false,
      });
      expect(listed.text).not.toContain(token);
    }
    for (const secret of [token, ADMIN_TOKEN, ADMIN.password])
      expect(Object.values(traces(postern)).join()).not.toContain(secret);
    succeeded(await postern.api("DELETE", `/tokens/${id}`));
    expect((await apiOf(postern, { authorization: token })("GET", "/tokens")).status).toBe(401);
    expect((await postern.api("DELETE", `/tokens/${id}`)).status).toBe(404);
  });

  test("failures are throttled by address, successes are not, and no answer tells who has an account", async () => {
    const from = { "x-forwarded-for": "192.0.2.1" };
    for (let count = 0; count < 3; count++) succeeded(await signIn(ADMIN, from));
    const failures = await Promise.all(
      Array.from({ length: 14 }, (_, index) =>
        signIn({ email: index % 2 ? ADMIN.email : "nobody@example.com", password: "wrong" }, from),
      ),
    );
    const wrong = failures.filter(({ status }) => status === 401);
    expect(wrong).toHaveLength(10);
    expect(new Set(wrong.map(({ text }) => text)).size).toBe(1);
    const refused = await signIn(ADMIN, from);
    expect(refused.status).toBe(429);
    expect(Number(refused.headers.get("retry-after"))).toBeGreaterThan(0);
    succeeded(await signIn(ADMIN, { "x-forwarded-for": "192.0.2.2" }));
  });

  test("failures are throttled by account, from however many addresses", async () => {
    const attempts = await Promise.all(
      Array.from({ length: 33 }, (_, index) =>
        signIn(
          { email: "guessed@example.com", password: "wrong" },
          { "x-forwarded-for": `198.51.100.${index}` },
        ),
      ),
    );
    expect(attempts.filter(({ status }) => status === 429)).toHaveLength(3);
  });

  test("a caller without credentials can send only a small body", async () => {
    expect((await signIn({ ...ADMIN, padding: "x".repeat(20_000) })).status).toBe(413);
    // A 400 would show that the body had been parsed.
    expect((await send(`${postern.dashboardUrl}/page`, { method: "POST", body: "{" })).status).toBe(404);
  });

  test("pages have a strict policy and a fallback, and hashed assets are compressed and kept", async () => {
    const page = await send(`${postern.dashboardUrl}/mcps/some.proxy?tab=primitives`);
    expect(page.text).toBe((await send(postern.dashboardUrl)).text);
    expect(page.headers.get("cache-control")).toBe("no-cache");
    const policy = page.headers.get("content-security-policy");
    expect(policy?.split(";")).toEqual(
      expect.arrayContaining(["script-src 'self'", "worker-src 'self'", "frame-ancestors 'none'"]),
    );
    expect(policy).not.toMatch(/unsafe-eval|upgrade-insecure-requests/);
    const scriptUrl = postern.dashboardUrl + /src="(\/assets\/[^"]+)"/.exec(page.text)?.[1];
    const script = await send(scriptUrl);
    expect(script.headers.get("content-type")).toContain("javascript");
    expect(script.headers.get("cache-control")).toContain("immutable");
    expect(script.headers.get("content-encoding")).toMatch(/br|gzip/);
    // Only a file that the build has compressed has a length.
    for (const encoding of ["br", "gzip"]) {
      const { headers, text } = await send(scriptUrl, { headers: { "accept-encoding": encoding } });
      expect([headers.get("content-encoding"), headers.has("content-length")]).toEqual([encoding, true]);
      expect(text === script.text).toBe(true);
    }
    expect((await send(`${postern.dashboardUrl}/assets/gone.js`)).status).toBe(404);
    expect((await postern.api("GET", "/tokens")).headers.get("cache-control")).toBe("no-store");
  });
});
