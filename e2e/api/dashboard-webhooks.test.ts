import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { HIDDEN, newSigningSecret, POSTERN, TYK, valueAt, withValueAt } from "@postern/schema";
import { Webhook } from "standardwebhooks";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import {
  proxyDefinition,
  startDashboard,
  succeeded,
  type Api,
  type Dashboard,
} from "../servers/dashboard.ts";
import { startUpstream, type TestServer } from "../servers/http.ts";
import { send } from "../servers/postern.ts";
import { scratchFolder } from "../servers/process.ts";
import { startRedis } from "../servers/redis.ts";
import { forTest } from "./support/lifecycle.ts";

const POLL = { timeout: 20_000, interval: 50 };
const HANDLERS = [TYK, "server", "eventHandlers"];
const TOKEN = { name: "X-Token", value: "receivers-password" };
const SIGNING_SECRET = newSigningSecret();

const templates = scratchFolder();
let postern: Dashboard;
let second: Dashboard;
let api: Api;
let receiver: TestServer;
let elsewhere: TestServer;
let isRefusing = false;

beforeAll(async () => {
  [postern, receiver, elsewhere] = await Promise.all([
    startDashboard({ config: { template_path: templates } }),
    startUpstream((_received, response) => response.writeHead(isRefusing ? 410 : 202).end("noted")),
    startUpstream(),
  ]);
  api = postern.api;
  const env = { POSTERN_GATEWAY_URL: postern.url, POSTERN_DATA_DIR: postern.env.POSTERN_DATA_DIR };
  second = await startDashboard({ env }, "dashboard");
});
afterAll(() => Promise.all([second.stop(), postern.stop(), receiver.close(), elsewhere.close()]));

const ok = async (method, path, body?) => succeeded(await api(method, path, body));
const handler = (fields) => ({ enabled: true, trigger: "AuthFailure", type: "webhook", ...fields });
const restApi = (id, handlers) =>
  withValueAt({ ...proxyDefinition(id, `${elsewhere.url}/x`), paths: {} }, HANDLERS, handlers);
const storedOf = async (id, kind = "apis/oas") => succeeded(await postern.control("GET", `/${kind}/${id}`));
const handlerOf = async (id, kind?) => valueAt(await storedOf(id, kind), [...HANDLERS, 0]);
const receivedAt = (path) => receiver.received.filter(({ url }) => url === path);

async function addWebhook(name, fields = {}) {
  const webhook = { name, url: `${receiver.url}/${name}`, headers: [TOKEN], signingSecret: SIGNING_SECRET };
  const { id } = await ok("POST", "/postern/webhooks", { ...webhook, ...fields });
  const path = `/postern/webhooks/${id}`;
  return {
    id,
    path,
    url: webhook.url,
    edit: async (changes) => ok("PUT", path, { ...(await ok("GET", path)), ...changes }),
  };
}

describe("a global webhook", () => {
  test("is kept under Tyk's routes, whose writes leave what Tyk lacks", async () => {
    const hook = {
      name: "Tyk's",
      method: "PUT",
      target_path: `${receiver.url}/tyk`,
      header_map: { "X-Token": TOKEN.value, "X-Team": "ops" },
      event_timeout: 30,
    };
    const created = await ok("POST", "/hooks", {
      ...hook,
      template: "hello",
      signing_secret: SIGNING_SECRET,
    });
    expect(created).toMatchObject({
      Status: "OK",
      Message: "Webhook created",
      Meta: expect.stringMatching(/^\w{24}$/),
    });
    const path = `/hooks/${created.Meta}`;
    const shown = {
      ...hook,
      api_model: {},
      id: created.Meta,
      org_id: "",
      template_path: "",
      header_map: { "X-Token": HIDDEN, "X-Team": "ops" },
      template: "hello",
      signing_secret: HIDDEN,
    };
    expect(await ok("GET", "/hooks?q=tyk")).toEqual({ hooks: [shown], pages: 1 });
    expect((await ok("PUT", path, { ...hook, name: "Renamed" })).Message).toBe("Webhook updated");
    expect(await ok("GET", path)).toEqual({ ...shown, name: "Renamed" });
    await ok("PUT", path, { ...shown, signing_secret: "" });
    expect(await ok("GET", path)).not.toHaveProperty("signing_secret");

    expect((await api("POST", "/hooks", { ...hook, id: created.Meta })).status).toBe(409);
    const faulty = await api("POST", "/hooks", {
      ...hook,
      target_path: "nowhere",
      header_map: { "a b": "c" },
    });
    expect(faulty.body.Errors.map((error) => error.path)).toEqual([["target_path"], ["header_map", "a b"]]);
    expect((await api("POST", "/hooks", { ...hook, retries: 3 })).body.Message).toContain("retries");
    expect((await ok("DELETE", path)).Message).toBe("Webhook deleted");
    expect((await api("GET", path)).status).toBe(404);
  });

  test("is shared by dashboards, with versioned writes, and its secrets are neither shown nor stored in clear", async () => {
    const { path } = await addWebhook("shared", { url: `${receiver.url}/hooks?token=channels-password` });
    const read = await second.api("GET", path);
    const condition = { "if-match": read.headers.get("etag") };
    expect((await api("PUT", path, { ...read.body, name: "First" }, condition)).status).toBe(200);
    expect((await second.api("PUT", path, { ...read.body, name: "Late" }, condition)).status).toBe(412);
    expect((await second.api("DELETE", path, undefined, condition)).status).toBe(412);

    const folder = postern.env.POSTERN_DATA_DIR;
    const files = readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isFile());
    const stored = files.map(({ name }) => readFileSync(join(folder, name), "latin1")).join();
    expect(stored).toContain("dashboard-webhooks");
    const lists = await Promise.all(["/hooks", "/postern/webhooks"].map((list) => api("GET", list)));
    for (const secret of [TOKEN.value, SIGNING_SECRET, "channels-password"])
      expect(
        [stored, read.text, ...lists.map(({ text }) => text)].some((text) => text.includes(secret)),
      ).toBe(false);
  });

  test.each([
    [{ name: " " }, "name"],
    [{ url: "" }, "url"],
    [{ template: "{{" }, "template"],
    [{ signingSecret: HIDDEN }, "signingSecret"],
    [{ cooldownPeriod: "soon" }, "cooldownPeriod"],
  ])("with %j is refused at its field", async (fields, field) => {
    const { status, body } = await api("POST", "/postern/webhooks", {
      name: "a",
      url: receiver.url,
      ...fields,
    });
    expect([status, body.Errors[0].path]).toEqual([400, [field]]);
  });
});

describe("a definition that names a global webhook", () => {
  test("gets its copy through every route that writes one", async () => {
    const { id, url } = await addWebhook("copied", { cooldownPeriod: "1m" });
    const copy = { id, name: "copied", url, method: "POST", headers: [TOKEN], signingSecret: SIGNING_SECRET };
    const named = [handler({ id })];
    await ok("POST", "/apis/oas", restApi("created", named));
    expect(await handlerOf("created")).toEqual(handler({ ...copy, cooldownPeriod: "1m", bodyTemplate: "" }));
    expect((await api("GET", "/apis/oas/created")).text).not.toContain(TOKEN.value);

    await ok("POST", "/apis/oas", restApi("replaced", []));
    await ok("PUT", "/apis/oas/replaced", restApi("replaced", [handler({ id, cooldownPeriod: "2s" })]));
    expect(await handlerOf("replaced")).toMatchObject({ ...copy, cooldownPeriod: "2s" });

    succeeded(await postern.control("POST", "/apis/oas", restApi("patched", named)));
    await ok("PATCH", "/apis/oas/patched", {
      openapi: "3.0.3",
      info: { title: "t", version: "2" },
      paths: {},
    });
    expect(await handlerOf("patched")).toMatchObject(copy);

    // An export has hidden secrets, which a new API could not otherwise take.
    const exported = valueAt(await ok("GET", "/apis/oas/created"), HANDLERS);
    const proxy = withValueAt(
      proxyDefinition("proxy", `${elsewhere.url}/mcp`),
      [POSTERN, "eventHandlers"],
      exported,
    );
    expect((await ok("POST", "/postern/validate", { kind: "mcp", definition: proxy })).errors).toEqual([]);
    await ok("POST", "/postern/discover", { draft: proxy });
    await ok("POST", "/mcps", proxy);
    expect((await storedOf("proxy", "mcps"))[POSTERN].eventHandlers).toMatchObject([copy]);
  });

  test("cannot come from an imported OpenAPI document, and nor can any other handler", async () => {
    const { id } = await addWebhook("unasked");
    const eventHandlers = [handler({ id }), handler({ url: elsewhere.url })];
    const document = { openapi: "3.0.3", info: { title: "t", version: "1" }, [POSTERN]: { eventHandlers } };
    const query = `apiID=imported&listenPath=/imported/&upstreamURL=${elsewhere.url}`;
    const { Warnings } = await ok("POST", `/apis/oas/import?${query}`, { ...document, paths: {} });
    expect(Warnings).toMatchObject([{ path: [POSTERN, "eventHandlers"] }]);
    expect(await storedOf("imported")).not.toHaveProperty([POSTERN, "eventHandlers"]);
  });

  test("is refused if there is no such webhook, unless the handler has a URL, and is linked once there is", async () => {
    const refused = await api("POST", "/apis/oas", restApi("unknown", [handler({ id: "from-tyk" })]));
    expect([refused.status, refused.body.Errors]).toEqual([
      400,
      [
        {
          path: [...HANDLERS, 0, "id"],
          message: expect.stringContaining("No global webhook has the id from-tyk"),
        },
      ],
    ]);
    const saved = await ok(
      "POST",
      "/apis/oas",
      restApi("unknown", [handler({ id: "from-tyk", url: elsewhere.url })]),
    );
    expect(saved.Warnings).toMatchObject([{ path: [...HANDLERS, 0, "id"] }]);
    await ok("POST", "/hooks", { id: "from-tyk", name: "Brought over", target_path: receiver.url });
    expect(await handlerOf("unknown")).toMatchObject({ name: "Brought over", url: receiver.url });
  });

  test("cannot send its secrets elsewhere, and nor can an edit or a test of the webhook", async () => {
    const { id, path, url } = await addWebhook("guarded");
    await ok("POST", "/apis/oas", restApi("aimed", [handler({ id, url: elsewhere.url, template: "mine" })]));
    expect(await handlerOf("aimed")).toMatchObject({ url, headers: [TOKEN] });
    expect(await handlerOf("aimed")).not.toHaveProperty("template");

    const { id: _link, ...shown } = valueAt(await ok("GET", "/apis/oas/aimed"), [...HANDLERS, 0]);
    const webhook = await ok("GET", path);
    // The first is the API's own upstream. The others could be another tenant of the same service.
    const changes = [
      { url: `${elsewhere.url}/x` },
      { url: `${receiver.url}/other` },
      { headers: [...webhook.headers, { name: "Host", value: "tenant.test" }] },
    ];
    for (const change of changes) {
      const draft = { ...shown, ...change };
      const answers = [
        await api("PUT", "/apis/oas/aimed", restApi("aimed", [draft])),
        await api("PUT", path, { ...webhook, ...change }),
        await api("POST", "/postern/webhooks/test", { id, draft }),
        await api("POST", "/postern/webhooks/test", {
          api: { id: "aimed", kind: "rest", position: 0 },
          draft,
        }),
      ];
      for (const { status, body } of answers)
        expect([status, body.Message]).toEqual([400, expect.stringContaining("Enter this secret again")]);
    }
    expect(JSON.stringify([elsewhere.received, receivedAt("/other")])).not.toContain(TOKEN.value);
  });

  test("follows its edits, and keeps what is written to it meanwhile", async () => {
    const { id, path, url } = await addWebhook("busy");
    await ok("POST", "/apis/oas", restApi("busy", [handler({ id })]));
    const webhook = await ok("GET", path);
    async function addOperation(name) {
      for (let status = 412; status === 412; ) {
        const { body, headers } = await second.api("GET", "/apis/oas/busy");
        const edited = withValueAt(body, ["paths", `/${name}`], {});
        ({ status } = await second.api("PUT", "/apis/oas/busy", edited, { "if-match": headers.get("etag") }));
      }
    }
    const rounds = ["a", "b", "c", "d"];
    for (const round of rounds) {
      const [one, two] = await Promise.all([
        api("PUT", path, { ...webhook, template: `one ${round}` }),
        second.api("PUT", path, { ...webhook, template: `two ${round}` }),
        addOperation(round),
        second.api("POST", "/apis/oas", restApi(`new-${round}`, [handler({ id })])),
      ]);
      expect([one.body.failed, two.body.failed]).toEqual([[], []]);
      const { template } = await ok("GET", path);
      for (const apiId of ["busy", `new-${round}`])
        expect(await handlerOf(apiId)).toMatchObject({ template, url, signingSecret: SIGNING_SECRET });
    }
    expect(Object.keys((await storedOf("busy")).paths)).toEqual(rounds.map((round) => `/${round}`));
  });

  test("is named if it cannot be updated, and keeps a local copy when the webhook is deleted", async () => {
    const { id, path, url, edit } = await addWebhook("fragile");
    const file = join(templates, "body.tmpl");
    const transformRequestBody = { enabled: true, format: "json", path: "body.tmpl" };
    const needsFile = withValueAt(
      {
        ...restApi("needs-file", [handler({ id })]),
        paths: { "/a": { post: { operationId: "a", responses: {} } } },
      },
      [TYK, "middleware", "operations", "a"],
      { transformRequestBody },
    );
    writeFileSync(file, "{}");
    await ok("POST", "/apis/oas", needsFile);
    await ok("POST", "/apis/oas", restApi("sound", [handler({ id }), handler({ id, trigger: "HostUp" })]));
    rmSync(file);
    expect(await edit({ method: "PUT" })).toEqual({
      updated: [{ id: "sound", kind: "rest", name: "sound" }],
      failed: [
        {
          id: "needs-file",
          kind: "rest",
          name: "needs-file",
          reason: expect.stringContaining("no such file"),
        },
      ],
    });
    const uses = async () =>
      (await ok("GET", "/postern/webhook-uses")).filter(({ name }) => name === "fragile");
    expect(await uses()).toMatchObject([
      { webhook: id, api: { id: "needs-file" }, isCurrent: false },
      { webhook: id, api: { id: "sound" }, isCurrent: true, triggers: ["AuthFailure", "HostUp"] },
    ]);
    const { Warnings } = await ok("PUT", `/hooks/${id}`, await ok("GET", `/hooks/${id}`));
    expect(Warnings).toMatchObject([{ message: expect.stringContaining("needs-file") }]);
    writeFileSync(file, "{}");
    expect(await ok("POST", `${path}/copy`)).toMatchObject({ updated: [{ id: "needs-file" }], failed: [] });

    expect((await ok("DELETE", path)).updated).toHaveLength(2);
    const local = await handlerOf("sound");
    expect(local).toMatchObject({ url, method: "PUT", headers: [TOKEN], signingSecret: SIGNING_SECRET });
    expect(local).not.toHaveProperty("id");
    expect(await uses()).toMatchObject([{ isGlobal: false }, { isGlobal: false, webhook: "sound/fragile" }]);
  });
});

describe("sending", () => {
  test("a test uses the stored secrets, for a saved webhook, its draft or an API's handler", async () => {
    const { id, path } = await addWebhook("tested");
    const sendTest = (body) => ok("POST", "/postern/webhooks/test", body);
    expect(await sendTest({ id, event: "HostUp" })).toMatchObject({ ok: true, status: 202, answer: "noted" });
    await sendTest({ id, draft: { ...(await ok("GET", path)), template: '{"draft": "{{.Type}}"}' } });
    const local = handler({ url: `${receiver.url}/tested`, headers: [TOKEN], signingSecret: SIGNING_SECRET });
    await ok("POST", "/apis/oas", restApi("tested", [handler({ type: "log" }), local]));
    const draft = valueAt(await ok("GET", "/apis/oas/tested"), [...HANDLERS, 1]);
    await sendTest({ api: { id: "tested", kind: "rest", position: 1 }, draft, event: "KeyExpired" });

    const received = receivedAt("/tested");
    expect(received.map(({ headers }) => headers["x-token"])).toEqual(Array(3).fill(TOKEN.value));
    expect(
      received.map(({ body, headers }) => new Webhook(SIGNING_SECRET).verify(body, headers)),
    ).toMatchObject([{ event: "HostUp" }, { draft: "RatelimitExceeded" }, { event: "KeyExpired" }]);
    expect((await api("POST", "/postern/webhooks/test", {})).status).toBe(400);
  });

  test("an event shows in the log and in the health, and can be redelivered", async () => {
    const { id } = await addWebhook("logged");
    await ok("POST", "/apis/oas", restApi("logged", [handler({ id })]));
    const healthOf = async () =>
      (await ok("GET", "/postern/webhook-health")).webhooks.find(({ webhook }) => webhook === id)?.status;
    // With 410, which is not retried.
    isRefusing = true;
    expect((await send(`${postern.url}/logged/`, { headers: { authorization: "wrong" } })).status).toBe(403);
    await expect.poll(healthOf, POLL).toBe("failing");
    const { deliveries } = await ok("GET", `/postern/deliveries?webhook=${id}`);
    expect(deliveries).toMatchObject([{ apiId: "logged", event: "AuthFailure", state: "failed" }]);
    expect(deliveries[0].attempts[0]).toMatchObject({ ok: false, status: 410 });

    isRefusing = false;
    const path = `/postern/deliveries/${deliveries[0].id}`;
    await ok("POST", `${path}/redeliver`);
    await expect.poll(async () => (await ok("GET", path)).state, POLL).toBe("delivered");
    await expect.poll(healthOf, POLL).toBe("healthy");
    expect((await api("GET", "/postern/deliveries/none")).status).toBe(404);
  });
});

test("on Redis, a global webhook is copied, edited, sent and left behind", async () => {
  const redis = await forTest(startRedis());
  const node = await forTest(startDashboard({ env: { POSTERN_REDIS_URL: redis.url } }));
  const call = async (method, path, body?) => succeeded(await node.api(method, path, body));
  const { id } = await call("POST", "/postern/webhooks", { name: "Shared", url: elsewhere.url });
  await call("POST", "/apis/oas", restApi("shared", [handler({ id })]));
  const edited = { name: "Shared", url: `${receiver.url}/redis`, headers: [TOKEN] };
  expect((await call("PUT", `/postern/webhooks/${id}`, edited)).updated).toMatchObject([{ id: "shared" }]);
  await send(`${node.url}/shared/`, { headers: { authorization: "a-wrong-key" } });
  await expect
    .poll(() => receivedAt("/redis"), POLL)
    .toMatchObject([{ headers: { "x-token": TOKEN.value } }]);
  await call("DELETE", `/hooks/${id}`);
  expect(await call("GET", "/postern/webhooks")).toEqual([]);
  expect(await call("GET", "/postern/webhook-uses")).toMatchObject([{ isGlobal: false, url: edited.url }]);
});
