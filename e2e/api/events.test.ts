import { setTimeout as sleep } from "node:timers/promises";
import { POSTERN } from "@postern/schema";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startUpstream } from "../servers/http.ts";
import { generate } from "../servers/pki.ts";
import { waitFor } from "../servers/ports.ts";
import { send, startPostern } from "../servers/postern.ts";
import { scratchFolder } from "../servers/process.ts";
import { addJwtApi, basic, bearer, signed } from "./support/authentication.ts";
import { addApi, addKey, addMcp, endpoints, ON, succeed, uniqueId } from "./support/definitions.ts";
import { everyCause, handlers, quietMoment, spread, startReceiver } from "./support/events.ts";
import { callTool, startPliantMcp } from "./support/mcp.ts";
import { rawRequest, statuses, statusOf } from "./support/requests.ts";
import { saved, upload } from "./support/tls.ts";
import { startTokenServer } from "./support/token-server.ts";

const KEYED = { keyed: true };
const CERTIFICATES = scratchFolder();
const HOURLY = { enabled: true, rate: 1, per: "1h" };
let gateway, echo, receiver, everywhere, monitor;

beforeAll(async () => {
  [echo, receiver] = await Promise.all([startUpstream(), startReceiver()]);
  [everywhere, monitor] = [receiver.inbox(), receiver.inbox()];
  gateway = await startPostern("gateway", {
    env: { POSTERN_WORKERS: "2" },
    config: {
      postern: { certificate_path: CERTIFICATES },
      ...everyCause(everywhere, monitor),
    },
  });
});
afterAll(() => Promise.all([gateway.stop(), echo.close(), receiver.close()]));

// They mostly wait, each on an API and an inbox of its own.
describe.concurrent("from its cause to a receiver", () => {
  test("RatelimitExceeded, for a key's limit, the API's, and a throttled call that passes in the end", async () => {
    const inbox = receiver.inbox();
    const api = await addApi(gateway, echo.url, KEYED, inbox.on("RatelimitExceeded"));
    const key = await addKey(gateway, api, { alias: "Phone", rate: 1, per: 3600 });
    expect(await statuses(2, `${api.url}/a?b=c`, key)).toEqual([200, 429]);
    expect(await inbox.got(1)).toEqual([
      {
        event: "RatelimitExceeded",
        message: "Rate Limit Exceeded",
        path: `${api.path}/a`,
        origin: "127.0.0.1",
        key: key.token,
        key_id: expect.stringMatching(/^\w{16,}$/),
        key_alias: "Phone",
        api_id: api.id,
        api_name: api.id,
        timestamp: expect.stringMatching(/^20.*Z$/),
      },
    ]);
    expect(inbox.requests()[0]).toMatchObject({
      method: "POST",
      headers: { "content-type": "application/json" },
    });

    const patient = await addKey(gateway, api, {
      rate: 1,
      per: 1,
      throttle_interval: 1.1,
      throttle_retry_limit: 2,
    });
    const both = await Promise.all([statusOf(`${api.url}/`, patient), statusOf(`${api.url}/`, patient)]);
    expect([both, (await inbox.got(2))[1].key]).toEqual([[200, 200], patient.token]);

    await api.update({ upstream: { rateLimit: HOURLY } });
    expect(await statuses(2, `${api.url}/`, await addKey(gateway, api))).toEqual([200, 429]);
    expect((await inbox.got(3))[2].message).toBe("API Rate Limit Exceeded");
  });

  test("RateLimitSmoothingUp and Down, once for each step", async () => {
    const inbox = receiver.inbox();
    const api = await addApi(
      gateway,
      echo.url,
      KEYED,
      inbox.on("RateLimitSmoothingUp", "RateLimitSmoothingDown"),
    );
    const smoothing = { enabled: true, threshold: 2, trigger: 0.5, step: 2, delay: 1 };
    const key = await addKey(gateway, api, { rate: 4, per: 1, smoothing });
    await waitFor(
      "a step up",
      async () => (await spread(2, gateway, `${api.path}/`, key.headers)) && inbox.bodies().length,
    );
    await sleep(1100);
    await statusOf(`${api.url}/`, key);
    expect((await inbox.got(2)).slice(0, 2)).toMatchObject([
      { event: "RateLimitSmoothingUp", allowance: "4", key: key.token },
      { event: "RateLimitSmoothingDown", allowance: "2" },
    ]);
  });

  test("QuotaExceeded, OrgQuotaExceeded and OrgRateLimitExceeded", async () => {
    const inbox = receiver.inbox();
    const orgId = uniqueId();
    const triggers = inbox.on("QuotaExceeded", "OrgQuotaExceeded", "OrgRateLimitExceeded");
    const api = await addApi(gateway, echo.url, KEYED, triggers, { tyk: { info: { orgId } } });
    const small = await addKey(gateway, api, { org_id: orgId, quota_max: 1, quota_renewal_rate: 3600 });
    const free = await addKey(gateway, api, { org_id: orgId });
    expect(await statuses(2, `${api.url}/`, small)).toEqual([200, 403]);
    await inbox.wait(1);
    for (const [index, limit] of [
      { quota_max: 1, quota_renewal_rate: 3600 },
      { rate: 1, per: 3600 },
    ].entries()) {
      await succeed(gateway.control("POST", `/org/keys/${orgId}`, limit));
      expect(await statuses(2, `${api.url}/`, free)).toEqual([200, 403]);
      await inbox.wait(index + 2);
    }
    expect(inbox.bodies()).toMatchObject([
      { event: "QuotaExceeded", key: small.token },
      { event: "OrgQuotaExceeded", org: orgId },
      { event: "OrgRateLimitExceeded", org: orgId },
    ]);
  });

  test("TriggerExceeded, once for each threshold and period, for keys and organisations", async () => {
    const inbox = receiver.inbox();
    const orgId = uniqueId();
    const api = await addApi(gateway, echo.url, KEYED, inbox.on("TriggerExceeded"), {
      tyk: { info: { orgId } },
    });
    const quota = (max, trigger_limits) => ({
      quota_max: max,
      quota_renewal_rate: 3600,
      monitor: { trigger_limits },
    });
    const created = await succeed(gateway.control("POST", `/org/keys/${orgId}`, quota(100, [3])));
    const session = { org_id: orgId, access_rights: { [api.id]: {} }, ...quota(10, [90, 50]) };
    const key = await addKey(gateway, undefined, session);
    await spread(12, gateway, `${api.path}/`, key.headers);
    await inbox.wait(4);
    await succeed(gateway.control("PUT", key.path, session));
    await spread(5, gateway, `${api.path}/`, key.headers);
    await inbox.wait(5);
    await quietMoment();
    const fired = (bodies) =>
      bodies
        .filter(({ org }) => org === orgId)
        .map((body) => `${body.trigger_limit} ${body.key}`)
        .sort();
    const expected = ["3 ", ...[50, 50, 80, 90].map((limit) => `${limit} ${key.token}`)];
    expect([created.warnings, fired(inbox.bodies())]).toEqual([undefined, expected]);
    expect(new Set(fired(monitor.bodies()))).toEqual(new Set(expected));
    expect(monitor.requests()[0].headers["x-monitor"]).toBe("yes");
  });

  test("TriggerExceeded counts what was spent, not what was leased", async () => {
    const inbox = receiver.inbox();
    const api = await addApi(gateway, echo.url, KEYED, inbox.on("TriggerExceeded"));
    const key = await addKey(gateway, api, { quota_max: 20_000, monitor: { trigger_limits: [1] } });
    await Promise.all(Array.from({ length: 199 }, () => statusOf(`${api.url}/`, key)));
    await sleep(1200);
    expect(inbox.bodies()).toEqual([]);
    await statusOf(`${api.url}/`, key);
    expect(await inbox.got(1)).toMatchObject([{ trigger_limit: "1", usage_percentage: "1" }]);
  });

  test("AuthFailure, with the request as it came but for its credentials, and not for a missing key", async () => {
    const inbox = receiver.inbox();
    const template = `{"type": "{{.EventType}}", "key": "{{.EventMetaData.Key}}", "path": "{{.Meta.Path}}",
      "raw": "{{.Meta.OriginatingRequest}}", "reason": "{{.Meta.Reason}}"}`;
    const api = await addApi(gateway, echo.url, KEYED, handlers(inbox.hook("AuthFailure", { template })));
    const headers = { ...bearer('wrong"key\\'), cookie: "id=hush", "x-api-key": "hush", "x-colour": "red" };
    expect(await statusOf(`${api.url}/`)).toBe(401);
    await rawRequest(gateway.url, `${api.path}/"a"?access_token=hush&page=2`, { headers });
    const [{ raw, ...body }] = await inbox.got(1);
    expect(body).toEqual({
      type: "AuthFailure",
      key: 'wrong"key\\',
      path: `${api.path}/"a"`,
      reason: "No such key",
    });
    expect(atob(raw)).toMatch(
      /^GET \S+\?access_token=hidden&page=2 HTTP\/1.1\r\n.*x-colour: red\r\n.*\r\n\r\n$/s,
    );
    expect(atob(raw)).not.toMatch(/hush|wrong/);

    await send(`${api.url}/`, { headers: basic("ann", "hush") });
    await inbox.wait(2);
    await api.update({ server: { ipAccessControl: { ...ON, block: ["127.0.0.1"] } } });
    await send(`${api.url}/`);
    expect((await inbox.got(3)).slice(1)).toMatchObject([
      { key: "" },
      { reason: expect.stringContaining("block list") },
    ]);
  });

  test("AuthFailure for a forged JWT, which is never passed on, and not for an expired one", async () => {
    const inbox = receiver.inbox();
    const api = await addJwtApi(gateway, echo.url);
    await api.update(inbox.on("AuthFailure").tyk);
    const forged = await signed({}, { key: Buffer.alloc(64) });
    for (const token of [await signed({ exp: 1 }), forged])
      await send(`${api.url}/`, { headers: bearer(token) });
    await inbox.wait(1);
    await quietMoment();
    expect(inbox.bodies()).toMatchObject([{ event: "AuthFailure", key: "" }]);
  });

  test("KeyExpired, also to the config's log handler, which masks the key", async () => {
    const inbox = receiver.inbox();
    const api = await addApi(gateway, echo.url, KEYED, inbox.on("KeyExpired"));
    const [old, inactive] = [
      await addKey(gateway, api, { expires: 5 }),
      await addKey(gateway, api, { is_inactive: true }),
    ];
    expect([await statusOf(`${api.url}/`, old), await statusOf(`${api.url}/`, inactive)]).toEqual([401, 403]);
    expect((await inbox.got(2)).map(({ key }) => key)).toEqual(
      expect.arrayContaining([old.token, inactive.token]),
    );
    await waitFor("the log line", () =>
      gateway.output().match(new RegExp(`Watch:KeyExpired .*\\*{4}.*${api.id}`)),
    );
    expect(gateway.output()).not.toContain(old.token);
  });

  test("VersionFailure, for a blocked endpoint, an unknown version and an expired API, but not from Try it", async () => {
    const inbox = receiver.inbox();
    const versioning = { ...ON, name: "v1", default: "self", location: "header", key: "v", versions: [] };
    const rules = endpoints({ "GET /no": { block: ON } });
    const api = await addApi(gateway, echo.url, rules, inbox.on("VersionFailure"), {
      tyk: { info: { versioning } },
    });
    const tried = await succeed(
      gateway.control("POST", "/postern/trial/rest", {
        apiId: api.id,
        caller: { type: "anonymous" },
        method: "GET",
        path: "/no",
      }),
    );
    expect(JSON.stringify(tried)).toContain("Requested endpoint is forbidden");
    await send(`${api.url}/no`);
    await send(`${api.url}/`, { headers: { v: "v9" } });
    await api.update({ info: { expiration: "2020-01-01 00:00" } });
    await send(`${api.url}/`);
    await inbox.wait(3);
    await quietMoment();
    expect(
      inbox
        .bodies()
        .map(({ reason }) => reason.slice(0, 15))
        .sort(),
    ).toEqual(["API has expired", "Requested endpo", "This API versio"]);
  });

  test("McpCallRefused, with the tool and the rule", async ({ onTestFinished }) => {
    const inbox = receiver.inbox();
    const server = await startPliantMcp();
    onTestFinished(() => server.close());
    const proxy = await addMcp(gateway, server.url, {
      tyk: { middleware: { mcpTools: { wipe: { block: ON } } } },
      [POSTERN]: { eventHandlers: [inbox.hook("McpCallRefused")] },
    });
    expect([(await callTool(proxy.url, "read")).status, (await callTool(proxy.url, "wipe")).status]).toEqual([
      200, 403,
    ]);
    expect(await inbox.got(1)).toMatchObject([
      {
        method: "tools/call",
        primitive_type: "tool",
        primitive_name: "wipe",
        status: "403",
        reason: 'The proxy blocks the tool "wipe"',
      },
    ]);
  });

  test("the breaker's events, once though each worker trips", async ({ onTestFinished }) => {
    const inbox = receiver.inbox();
    const broken = await startUpstream((_received, response) => response.writeHead(500).end());
    onTestFinished(() => broken.close());
    const rules = endpoints({
      "GET /pets/{id}": { circuitBreaker: { ...ON, threshold: 1, sampleSize: 1, coolDownPeriod: 3 } },
    });
    const api = await addApi(
      gateway,
      broken.url,
      rules,
      inbox.on("BreakerTripped", "BreakerReset", "BreakerTriggered"),
    );
    await Promise.all(Array.from({ length: 8 }, () => spread(1, gateway, `${api.path}/pets/1`)));
    await inbox.wait(4);
    await quietMoment();
    expect(
      inbox
        .bodies()
        .map(({ event, Status, path }) => `${event} ${Status} ${path}`)
        .sort(),
    ).toEqual(
      ["BreakerReset 1", "BreakerTriggered 0", "BreakerTriggered 1", "BreakerTripped 0"].map(
        (text) => `${text} /pets/{id}`,
      ),
    );
  });

  test("HostDown and HostUp, once though each worker tests", async ({ onTestFinished }) => {
    const inbox = receiver.inbox();
    let status = 503;
    const host = await startUpstream((_received, response) => response.writeHead(status).end());
    const url = `${host.url}/health`;
    const api = await addApi(gateway, echo.url, inbox.on("HostDown", "HostUp"), {
      tyk: { upstream: { uptimeTests: { ...ON, tests: [{ url }] } } },
    });
    onTestFinished(() => gateway.control("DELETE", `/apis/oas/${api.id}`).then(() => host.close()));
    for (const count of [1, 2]) {
      await inbox.wait(count);
      await quietMoment();
      status = 200;
    }
    expect(inbox.bodies()).toMatchObject([
      {
        event: "HostDown",
        url,
        response_code: "503",
        tcp_error: "false",
        host: new URL(url).host,
        api_id: api.id,
      },
      { event: "HostUp", response_code: "200" },
    ]);
  });

  test("UpstreamOAuthError", async ({ onTestFinished }) => {
    const inbox = receiver.inbox();
    const tokens = await startTokenServer();
    onTestFinished(() => tokens.close());
    tokens.script = (_received, json) => json(401, { error: "invalid_client" });
    const api = await addApi(gateway, echo.url, inbox.on("UpstreamOAuthError"), {
      tyk: { upstream: { authentication: tokens.oauth() } },
    });
    expect(await statusOf(`${api.url}/`)).toBe(500);
    expect(await inbox.got(1)).toMatchObject([
      { message: expect.stringContaining("invalid_client"), api_id: api.id },
    ]);
  });

  test("a key's life: whole to the config's handlers, masked to its own API's, and not to another's", async () => {
    const [own, other] = [receiver.inbox(), receiver.inbox()];
    const life = ["TokenCreated", "TokenUpdated", "TokenDeleted"];
    const api = await addApi(gateway, echo.url, KEYED, own.on(...life));
    await addApi(gateway, echo.url, KEYED, other.on(...life));
    const key = await addKey(gateway, api, { org_id: "acme" });
    await succeed(gateway.control("PUT", key.path, { org_id: "acme", access_rights: { [api.id]: {} } }));
    await succeed(gateway.control("DELETE", key.path));
    const whole = () => everywhere.bodies().filter((body) => body.key === key.token && body.org === "acme");
    await waitFor("the config's handlers", () => whole().length === 3);
    expect(
      whole()
        .map(({ event }) => event)
        .sort(),
    ).toEqual(life.toSorted());
    expect((await own.got(3)).map((body) => body.key)).toEqual(Array(3).fill(`****${key.token.slice(-4)}`));
    expect([other.requests(), everywhere.requests()[0].method]).toEqual([[], "PUT"]);
  });

  test("CertificateExpiringSoon and CertificateExpired, once to each API that uses it", async () => {
    const [soon, past] = await Promise.all([
      generate("soon", { until: 10.5 }),
      generate("past", { from: -9, until: -2.5 }),
    ]);
    const allowlist = [await upload(gateway, soon.leaf), saved(past.leaf, "past.pem", CERTIFICATES)];
    const inboxes = [receiver.inbox(), receiver.inbox()];
    for (const inbox of inboxes)
      await addApi(gateway, echo.url, inbox.on("CertificateExpiringSoon", "CertificateExpired"), {
        tyk: { server: { clientCertificates: { ...ON, allowlist } } },
      });
    await Promise.all(inboxes.map((inbox) => inbox.wait(2)));
    await sleep(1200);
    for (const inbox of inboxes)
      expect(inbox.bodies().toSorted((a, b) => a.event.localeCompare(b.event))).toMatchObject([
        {
          event: "CertificateExpired",
          cert_id: past.id,
          cert_name: "past",
          days_since_expiry: 2,
          cert_role: "client",
        },
        {
          event: "CertificateExpiringSoon",
          cert_id: soon.id,
          days_remaining: 10,
          expires_at: expect.stringMatching(/:\d\dZ$/),
        },
      ]);
    expect(everywhere.bodies().filter(({ cert_id }) => cert_id)).toMatchObject([{ cert_id: past.id }]);
  });
});
