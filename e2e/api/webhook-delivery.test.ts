import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { HIDDEN, newSigningSecret } from "@postern/schema";
import { Webhook } from "standardwebhooks";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startUpstream } from "../servers/http.ts";
import { freePort, waitFor } from "../servers/ports.ts";
import { send, startPostern } from "../servers/postern.ts";
import { scratchFolder } from "../servers/process.ts";
import { startRedis } from "../servers/redis.ts";
import { basic, bearer, secured } from "./support/authentication.ts";
import { addApi, addKey, definition, succeed, uniqueId } from "./support/definitions.ts";
import { deliveries, handlers, healthOf, quietMoment, spread, startReceiver } from "./support/events.ts";
import { forTest, gatewayForTest, workerPids } from "./support/lifecycle.ts";
import { SOON, totalOf } from "./support/metrics.ts";
import { statuses, tally } from "./support/requests.ts";

const KEYED = { keyed: true };
const WRONG = { headers: bearer("a-wrong-key-of-some-length") };
const SECRET_PATH = "/services/T0/B0/abcdefghij0123456789KLMN";
let gateway, echo, receiver;

/** The start of a path says how it is answered. */
function answer(received, response) {
  const before = receiver.received.filter(({ url }) => url === received.url).length - 1;
  if (received.url.startsWith("/hang")) return;
  if (received.url.startsWith("/gone")) response.writeHead(410).end("no more");
  else if (received.url.startsWith("/moved")) response.writeHead(307, { location: "/elsewhere" }).end();
  else if (received.url.startsWith("/long")) response.end("x".repeat(1_000_000));
  else if (received.url.startsWith("/services"))
    response.writeHead(before ? 200 : 500).end(JSON.stringify(received));
  else response.end("ok");
}

beforeAll(async () => {
  [echo, receiver] = await Promise.all([startUpstream(), startReceiver(answer)]);
  const folder = scratchFolder();
  writeFileSync(join(folder, "old.json"), '{"what": "{{.EventType}}", "who": "{{.EventMetaData.Key}}"}');
  gateway = await startPostern("gateway", {
    env: { POSTERN_WORKERS: "2", HOOK_TOKEN: "from-the-environment" },
    config: { template_path: folder },
  });
});
afterAll(() => Promise.all([gateway.stop(), echo.close(), receiver.close()]));

const settled = (id, state, on = gateway) =>
  waitFor(`a ${state} delivery`, async () => (await deliveries(on, { apiId: id, state })).deliveries[0]);

describe("a webhook", () => {
  test("is signed, retried under one id, and stored and shown without its secrets", async () => {
    const inbox = receiver.inbox(SECRET_PATH);
    const signingSecret = newSigningSecret();
    const hook = inbox.hook("KeyExpired", {
      id: uniqueId(),
      signingSecret,
      template: '{"key": "{{.Meta.Key}}", "coded": "{{b64enc .Meta.Key}}", "who": "{{.Meta.KeyAlias}}"}',
      headers: [
        { name: "Authorization", value: "Bearer header-secret" },
        { name: "X-Env", value: "env://HOOK_TOKEN" },
      ],
    });
    const api = await addApi(gateway, echo.url, KEYED, handlers(hook));
    const key = await addKey(gateway, api, { expires: 5, alias: "Zoë 🙂" });
    await send(`${api.url}/`, key);
    const requests = await inbox.wait(2);
    for (const { body, headers } of requests) {
      expect(new Webhook(signingSecret).verify(body, headers)).toMatchObject({
        key: key.token,
        who: "Zoë 🙂",
      });
      expect(headers).toMatchObject({
        authorization: "Bearer header-secret",
        "x-env": "from-the-environment",
      });
      expect(() => new Webhook(newSigningSecret()).verify(body, headers)).toThrow(/signature/);
    }
    const delivery = await settled(api.id, "delivered");
    expect(requests.map(({ headers }) => headers["webhook-id"])).toEqual([delivery.id, delivery.id]);
    expect(delivery).toMatchObject({
      webhook: hook.id,
      attempts: [{ status: 500 }, { status: 200, ok: true }],
    });
    expect(JSON.parse(delivery.body)).toMatchObject({ key: HIDDEN, who: "Zoë 🙂" });
    const health = await healthOf(gateway, hook.id);
    expect(health).toMatchObject({ status: "healthy", delivered: 1, pending: 0 });

    const folder = gateway.env.POSTERN_DATA_DIR;
    const files = readdirSync(folder, { recursive: true }).filter((name) => name.includes("outbox"));
    const seen =
      JSON.stringify([delivery, health]) +
      gateway.output() +
      files.map((name) => readFileSync(join(folder, name), "latin1")).join();
    expect(seen).toContain(delivery.id);
    expect(files).not.toEqual([]);
    for (const secret of [
      key.token,
      btoa(key.token),
      "header-secret",
      "from-the-environment",
      "abcdefghij",
      signingSecret,
    ])
      expect(seen).not.toContain(secret);
  });

  test("that is given up can be redelivered, to the address that it has now", async () => {
    const [gone, mended] = [receiver.inbox("/gone"), receiver.inbox()];
    const api = await addApi(gateway, echo.url, KEYED, handlers(gone.hook("AuthFailure", { name: "Ops" })));
    await statuses(3, `${api.url}/`, WRONG);
    await expect
      .poll(() => healthOf(gateway, `${api.id}/Ops`), SOON)
      .toMatchObject({ name: "Ops", status: "failing", failed: 3 });
    const first = await deliveries(gateway, { webhook: `${api.id}/Ops`, event: "AuthFailure", limit: 2 });
    const second = await deliveries(gateway, { apiId: api.id, before: first.next });
    expect([first.deliveries.length, second.deliveries.length, second.next]).toEqual([2, 1, undefined]);
    expect((await deliveries(gateway, { apiId: api.id, event: "HostUp" })).deliveries).toEqual([]);

    await api.update(handlers(mended.hook("AuthFailure", { name: "Ops" })).tyk);
    const [{ id }] = second.deliveries;
    await succeed(gateway.control("POST", `/postern/webhooks/deliveries/${id}/redeliver`));
    expect((await mended.wait(1))[0].headers["webhook-id"]).toBe(id);
    expect(await settled(api.id, "delivered")).toMatchObject({
      id,
      url: mended.url,
      attempts: [{ answer: "no more" }, { ok: true }],
    });
    expect((await gateway.control("POST", "/postern/webhooks/deliveries/none/redeliver")).status).toBe(404);
    expect((await gateway.control("GET", "/postern/webhooks/deliveries?before=x")).status).toBe(400);
  });

  test("cools down across workers: for each event, or for all that give one body", async () => {
    const [each, all, brief] = [receiver.inbox(), receiver.inbox(), receiver.inbox()];
    const hooks = handlers(
      each.hook("AuthFailure", {
        cooldownPeriod: "1h",
        template: '{"at": "{{.TimeStamp}}", "path": "{{.Meta.Path}}"}',
      }),
      all.hook("AuthFailure", { cooldownPeriod: "1h", template: '{"text": "Someone was refused"}' }),
      brief.hook("AuthFailure", { cooldownPeriod: "1s" }),
      { enabled: true, trigger: "AuthFailure", type: "log", logPrefix: "Cool", cooldownPeriod: "1h" },
    );
    const api = await addApi(gateway, echo.url, KEYED, hooks);
    await spread(4, gateway, `${api.path}/b`, WRONG.headers);
    const again = () => brief.bodies().filter(({ path }) => path.endsWith("/a")).length >= 2;
    await waitFor(
      "the end of a cool-down",
      async () => (await spread(4, gateway, `${api.path}/a`, WRONG.headers)) && again(),
    );
    await Promise.all([each.wait(2), all.wait(1), quietMoment()]);
    expect([each.requests().length, all.requests().length]).toEqual([2, 1]);
    expect(gateway.output().match(/Cool:AuthFailure/g)).toHaveLength(2);
  });

  test("has a cool-down of its own beside one that differs only in its headers", async () => {
    const inbox = receiver.inbox();
    const hooks = ["a", "b"].map((team) =>
      inbox.hook("AuthFailure", { cooldownPeriod: "1h", headers: { "X-Team": team } }),
    );
    await send(`${(await addApi(gateway, echo.url, KEYED, handlers(...hooks))).url}/`, WRONG);
    expect((await inbox.wait(2)).map(({ headers }) => headers["x-team"]).sort()).toEqual(["a", "b"]);
  });

  test("and the log show the address of a caller who sends it as the key, and hide a key in the path", async () => {
    const log = { enabled: true, trigger: "AuthFailure", type: "log", logPrefix: "Who" };
    const template = '{"origin": "{{.Meta.Origin}}", "path": "{{upper .Meta.Path}}"}';
    const hook = receiver.inbox().hook("AuthFailure", { template });
    const api = await addApi(gateway, echo.url, KEYED, handlers(hook, log));
    await send(`${api.url}/`, { headers: bearer("127.0.0.1") });
    await send(`${api.url}/in-the-path`, { headers: bearer("in-the-path") });
    const shown = async () => [
      ...(gateway.output().match(/(?<=Who:AuthFailure ).*/g) ?? []),
      ...(await deliveries(gateway, { apiId: api.id })).deliveries.map(({ body }) => body),
    ];
    await expect.poll(shown, SOON).toHaveLength(4);
    expect((await shown()).map((text) => JSON.parse(text).origin)).toEqual(Array(4).fill("127.0.0.1"));
    expect((await shown()).join()).not.toMatch(/in-the-path/i);
  });

  test("is told the user name of a failed sign-in, and not its password", async () => {
    const inbox = receiver.inbox();
    const api = await addApi(gateway, echo.url, secured({ basic: {} }), inbox.on("AuthFailure"));
    await send(`${api.url}/`, { headers: basic("ada", "a-guess") });
    expect(await inbox.got(1)).toMatchObject([{ key: "ada" }]);
    expect(inbox.requests()[0].body).not.toContain("a-guess");
  });

  test("takes its body from a file, has none with GET, and never takes its API down", async () => {
    const [filed, got, unfiled, failing] = [
      receiver.inbox(),
      receiver.inbox(),
      receiver.inbox(),
      receiver.inbox(),
    ];
    const document = definition(echo.url, {
      ...KEYED,
      ...handlers(
        filed.hook("AuthFailure", { bodyTemplate: "old.json", headers: { "X-Team": "ops" } }),
        got.hook("AuthFailure", { method: "get" }),
        unfiled.hook("AuthFailure", { bodyTemplate: "../elsewhere.json" }),
        failing.hook("AuthFailure", { template: "{{div 1 0}}" }),
        failing.hook("AuthFailure", { url: "env://NO_SUCH_HOOK" }),
        { enabled: true, trigger: "AuthFailure", type: "custom" },
        "nonsense",
      ),
    });
    const { key: id, warnings } = await succeed(gateway.control("POST", "/apis/oas", document));
    expect(warnings.map(({ path }) => path.slice(3).join(".")).sort()).toEqual([
      "2.bodyTemplate",
      "5.type",
      "6",
    ]);
    const url = `${gateway.url}/${id}/`;
    expect([
      await statuses(1, url, await addKey(gateway, { id })),
      await statuses(1, url, { headers: bearer('a"b') }),
    ]).toEqual([[200], [403]]);
    expect(await filed.got(1)).toEqual([{ what: "AuthFailure", who: 'a"b' }]);
    expect(filed.requests()[0].headers).toMatchObject({
      "x-team": "ops",
      "content-type": "application/json",
    });
    expect(await got.wait(1)).toMatchObject([{ method: "GET", body: "" }]);
    expect(await unfiled.got(1)).toMatchObject([{ event: "AuthFailure" }]);
    expect((await settled(id, "failed")).attempts).toMatchObject([
      { error: expect.stringContaining("Line 1 of the template") },
    ]);
    await expect
      .poll(async () => (await healthOf(gateway, `${id}/env://NO_SUCH_HOOK`))?.lastAttempt?.error, SOON)
      .toContain("has no value");
  });

  test("of an API hears of a key's own thresholds without the quota monitor", async () => {
    const inbox = receiver.inbox();
    const api = await addApi(gateway, echo.url, KEYED, inbox.on("TriggerExceeded"));
    await statuses(
      2,
      `${api.url}/`,
      await addKey(gateway, api, { quota_max: 4, monitor: { trigger_limits: [50] } }),
    );
    expect(await inbox.got(1)).toMatchObject([{ trigger_limit: "50" }]);
  });

  test("can be tested, with the receiver's answer, bounded and with no redirect followed", async () => {
    const attempt = (webhook, event?) =>
      gateway.control("POST", "/postern/webhooks/test", { webhook, event });
    const inbox = receiver.inbox();
    const sent = await succeed(
      attempt({ url: inbox.url, template: "{{.Type}} at {{.Meta.HostInfo.CheckURL}}" }, "HostDown"),
    );
    expect(sent).toMatchObject({ ok: true, status: 200, answer: "ok", body: inbox.requests()[0].body });
    expect(sent.body).toMatch(/^HostDown at http/);
    expect((await succeed(attempt({ url: `${receiver.url}/long` }))).answer).toHaveLength(1024);
    expect(await succeed(attempt({ url: `${receiver.url}/moved` }))).toMatchObject({
      ok: false,
      status: 307,
    });
    expect(receiver.inbox("/elsewhere").requests()).toEqual([]);
    expect((await attempt({ url: "nowhere", template: "{{" })).body.errors).toMatchObject([
      { path: ["webhook", "url"] },
      { path: ["webhook", "template"] },
    ]);
  });
});

test("a flood for a receiver that hangs is bounded and counted, and holds up neither requests nor other webhooks", async () => {
  const [stuck, healthy] = [receiver.inbox("/hang"), receiver.inbox()];
  const flooded = await addApi(
    gateway,
    echo.url,
    KEYED,
    handlers(stuck.hook("AuthFailure", { id: "stuck" })),
  );
  const quiet = await addApi(gateway, echo.url, KEYED, healthy.on("AuthFailure"));
  const answers = await Promise.all(
    Array.from({ length: 10 }, () => statuses(130, `${flooded.url}/`, WRONG)),
  );
  expect(tally(answers.flat())).toEqual({ 403: 1300 });
  await send(`${quiet.url}/`, WRONG);
  await healthy.wait(1);
  await expect.poll(() => healthOf(gateway, "stuck"), SOON).toMatchObject({ pending: 1000, dropped: 300 });
  await expect.poll(() => totalOf(gateway, "postern_events_dropped_total"), SOON).toBe(300);
  expect(stuck.requests().length).toBeLessThan(50);
  expect(await totalOf(gateway, "postern_webhook_attempts_total", { result: "delivered" })).toBeGreaterThan(
    0,
  );
});

/** Fires an event whose receiver is down, and kills the gateway once that has been tried. */
async function killedWithADelivery(doomed) {
  const port = await freePort();
  const hook = {
    enabled: true,
    trigger: "AuthFailure",
    type: "webhook",
    url: `http://127.0.0.1:${port}/late`,
  };
  const api = await addApi(doomed, echo.url, KEYED, handlers(hook));
  await send(`${api.url}/`, WRONG);
  const tried = async () =>
    (await deliveries(doomed, { apiId: api.id })).deliveries.find(({ attempts }) => attempts.length);
  const { id, attempts } = await waitFor("an attempt", tried);
  const pids = await workerPids(doomed);
  doomed.child.kill("SIGSTOP");
  for (const pid of pids) process.kill(pid, "SIGKILL");
  await doomed.stop("SIGKILL");
  return {
    id,
    error: attempts[0].error,
    inbox: (await forTest(startReceiver(undefined, port))).inbox("/late"),
  };
}

test("a receiver that is down while the gateway is killed and restarted still gets the event", async () => {
  const first = await gatewayForTest();
  const { id, error, inbox } = await killedWithADelivery(first);
  expect(error).toContain("ECONNREFUSED");
  await gatewayForTest({ env: first.env });
  expect(await inbox.wait(1)).toMatchObject([
    { headers: { "webhook-id": id }, body: expect.stringContaining("AuthFailure") },
  ]);
});

test("on Redis, two nodes share a cool-down, an event outlasts a stall, and one delivers what the other left", async () => {
  const redis = await forTest(startRedis());
  const nodes = await Promise.all(
    [1, 2].map(() => gatewayForTest({ env: { POSTERN_REDIS_URL: redis.url } })),
  );
  const cooled = receiver.inbox();
  const api = await addApi(
    nodes[0],
    echo.url,
    KEYED,
    handlers(cooled.hook("AuthFailure", { cooldownPeriod: "1h" })),
  );
  for (const node of nodes) await spread(3, node, `${api.path}/`, WRONG.headers);
  await settled(api.id, "delivered", nodes[1]);

  const held = receiver.inbox();
  const closed = await addApi(nodes[0], echo.url, held.on("VersionFailure"), {
    tyk: { info: { expiration: "2020-01-01 00:00" } },
  });
  redis.pause();
  expect((await send(`${closed.url}/`)).status).toBe(403);
  await sleep(1300);
  redis.resume();
  await held.wait(1);

  const { id, inbox } = await killedWithADelivery(nodes[0]);
  expect(await inbox.wait(1)).toMatchObject([{ headers: { "webhook-id": id } }]);
  expect([cooled.requests().length, held.requests().length]).toEqual([1, 1]);
});
