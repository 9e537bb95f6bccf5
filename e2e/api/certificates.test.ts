import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { TYK } from "@postern/schema";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ADMIN_TOKEN, startDashboard } from "../servers/dashboard.ts";
import { startUpstream } from "../servers/http.ts";
import { generate } from "../servers/pki.ts";
import { freePort } from "../servers/ports.ts";
import { SECRET, send } from "../servers/postern.ts";
import { scratchFolder } from "../servers/process.ts";
import { addApi, ON, succeed } from "./support/definitions.ts";
import { childrenOf } from "./support/processes.ts";
import { handshake, saved, secureRequest, upload } from "./support/tls.ts";

const BASE = "/postern/certificates";
const CONTROL_HOST = "control.postern.test";
const temporary = scratchFolder();
let postern, gateway, port, upstream, root, middle, served, operatorFile;

const files = (...texts) => ({ files: texts.map((text) => Buffer.from(text).toString("base64")) });
const store = (...texts) => succeed(postern.api("POST", BASE, files(...texts)));
const preview = (text, rest) => postern.api("POST", `${BASE}/preview`, { ...files(text), ...rest });
const replace = ({ id }, body) => postern.api("POST", `${BASE}/${id}/replace`, body);
const detail = ({ id }) => succeed(postern.api("GET", `${BASE}/${encodeURIComponent(id)}`));
const statusAs = async (as, api, headers?) =>
  (await secureRequest(port, `${api.path}/`, { as, headers })).status;
const allowing = (...allowlist) => ({ tyk: { server: { clientCertificates: { ...ON, allowlist } } } });
const byCertificate = { tyk: { server: { authentication: { ...ON, certificateAuth: ON } } } };
const issueKey = (api, session) =>
  succeed(postern.api("POST", "/postern/keys", { session: { access_rights: { [api.id]: {} }, ...session } }));

// As closed as a gateway gets, and with a server certificate that is not even uploaded yet.
beforeAll(async () => {
  upstream = await startUpstream();
  root = await generate("Root", { ca: true, until: 3000 });
  middle = await root.issue("Middle", { ca: true, until: 2000 });
  served = await middle.issue("served", { hosts: ["api.postern.test", "old.postern.test"] });
  const operator = await generate("operator", { until: 20 });
  operatorFile = saved(operator.cert);
  const controlPort = await freePort();
  postern = await startDashboard({
    args: ["--demo"],
    env: { TMPDIR: temporary },
    config: {
      http_server_options: { use_ssl: true, ssl_certificates: [served.id] },
      control_api_port: controlPort,
      control_api_hostname: CONTROL_HOST,
      security: { control_api_use_mutual_tls: true, certificates: { control_api: [operatorFile] } },
    },
  });
  port = Number(postern.env.TYK_GW_LISTENPORT);
  gateway = {
    control: (method, path, body) =>
      secureRequest(controlPort, `/tyk${path}`, {
        method,
        name: CONTROL_HOST,
        as: operator,
        headers: { "x-tyk-authorization": SECRET },
        body: typeof body === "string" ? body : JSON.stringify(body),
      }),
  };
  await store(served.key, middle.leaf, served.leaf);
});

afterAll(() => Promise.all([postern.stop(), upstream.close()]));

test("postern start drives its gateway, and runs the demo, whatever TLS that has", async () => {
  expect(await postern.api("GET", "/health")).toMatchObject({ status: 200 });
  expect((await postern.api("GET", "/postern/info")).body.gatewayUrl).toBe(`https://127.0.0.1:${port}`);
  expect(postern.output()).toMatch(
    /^Gateway {2}https:.*\nControl API {2}https:\/\/control\.postern\.test:\d+\/tyk$/m,
  );
  expect(await handshake(port, { ca: root.cert, name: "api.postern.test" })).toMatchObject({
    shown: "served",
    isVerified: true,
  });
  await expect
    .poll(async () => (await send(postern.metricsUrl)).text, { timeout: 30_000 })
    .toMatch(/search_parts/);
});

describe("Tyk's routes", () => {
  test("store, list, describe and delete, by Tyk's ids", async () => {
    const one = await middle.issue("one", { hosts: ["one.test", "10.0.0.1"], algorithm: "ed25519" });
    const id = `acme${one.id}`;
    expect((await gateway.control("POST", "/certs?org_id=acme", one.pair)).body).toEqual({
      id,
      status: "ok",
      message: "Certificate added",
    });
    const keyId = await upload(gateway, one.publicKey);
    expect((await gateway.control("GET", "/certs?org_id=acme")).body).toEqual({ certs: [id] });
    const common = {
      id,
      has_private: true,
      is_ca: false,
      dns_names: ["one.test"],
      not_before: expect.stringMatching(/^\d{4}-[\d-]+T[\d:]+Z$/),
      not_after: expect.any(String),
    };
    expect((await gateway.control("GET", "/certs?org_id=acme&mode=detailed")).body.certs).toEqual([
      { ...common, issuer_cn: "Middle", subject_cn: "one" },
    ]);
    for (const call of [gateway.control, postern.api]) {
      expect((await call("GET", `/certs/${id},${"0".repeat(64)},${keyId}`)).body).toMatchObject([
        { ...common, fingerprint: one.id, subject: { CommonName: "one" }, issuer: { CommonName: "Middle" } },
        null,
        { id: keyId, has_private: false },
      ]);
    }
    for (const _twice of [1, 2])
      expect((await gateway.control("DELETE", `/certs/${id}`)).body).toEqual({
        status: "ok",
        message: "removed",
      });
    for (const name of [id, encodeURIComponent(operatorFile)]) {
      expect(await gateway.control("GET", `/certs/${name}`)).toMatchObject({
        status: 404,
        body: { message: "Certificate with given SHA256 fingerprint not found" },
      });
    }
  });

  test("every refusal is a 403 that names its cause, and stores nothing", async () => {
    const before = (await gateway.control("GET", "/certs")).body;
    const expired = await generate("expired", { from: -9, until: -1 });
    for (const [pem, message] of [
      [served.pair, `Certificate with ${served.id} id already exists`],
      [expired.cert, "certificate is expired"],
      ["hello", "Failed to decode certificate. It should be PEM encoded."],
      [root.cert + served.key, "The private key does not belong to the certificate."],
      [root.key, expect.stringContaining("private key alone")],
    ]) {
      expect(await gateway.control("POST", "/certs", pem)).toMatchObject({ status: 403, body: { message } });
    }
    expect((await gateway.control("POST", "/certs?org_id=a/b", root.cert)).status).toBe(400);
    expect((await gateway.control("GET", "/certs")).body).toEqual(before);
  });

  test("the dashboard takes a form, with a PFX and its passphrase", async () => {
    const issued = await middle.issue("from-windows");
    const pfx = execFileSync("openssl", [
      "pkcs12",
      "-export",
      "-legacy",
      "-in",
      saved(issued.pair),
      "-passout",
      "pass:open sesame",
    ]);
    function post(passphrase) {
      const body = new FormData();
      body.set("cert", new Blob([pfx]), "server.pfx");
      body.set("passphrase", passphrase);
      return send(`${postern.dashboardUrl}/api/certs`, {
        method: "POST",
        headers: { authorization: ADMIN_TOKEN },
        body,
      });
    }
    expect(await post("wrong")).toMatchObject({ status: 403, body: { Errors: [{ path: ["passphrase"] }] } });
    expect((await post("open sesame")).body).toEqual({
      id: issued.id,
      status: "ok",
      message: "Certificate added",
    });
    expect((await postern.api("POST", "/certs", issued.pair)).body.Message).toContain(
      `${issued.id} id already exists`,
    );
    expect((await postern.api("GET", "/certs?p=-1")).body).toMatchObject({
      certs: expect.arrayContaining([issued.id]),
      pages: 1,
    });
    expect(
      (await send(`${postern.dashboardUrl}/api/certs`, { method: "POST", body: root.cert })).status,
    ).toBe(401);
  });
});

test("a preview warns and stores nothing", async () => {
  const lone = await middle.issue("lone", { from: 2 });
  const { body } = await preview(lone.leaf + lone.key);
  expect(body).toMatchObject({ id: lone.id, effect: "adds", status: "not-yet-valid", key: "EC P-256" });
  expect(body.warnings).toEqual(
    ["not valid until", "(SAN)", "Middle, is not included"].map((text) => expect.stringContaining(text)),
  );
  expect((await postern.api("GET", `${BASE}/${lone.id}`)).status).toBe(404);
  const request = "req -x509 -newkey rsa:1024 -nodes -keyout - -utf8 -subj".split(" ");
  const weak = execFileSync("openssl", [...request, "/O=Smith, Jones/CN=Zoë <ops>"], { stdio: "pipe" });
  expect((await preview(weak)).body).toMatchObject({
    name: "Zoë <ops>",
    chain: [{ subject: "O=Smith, Jones, CN=Zoë <ops>", isSelfSigned: true }],
    warnings: [expect.stringContaining("weak (RSA 1024)")],
  });
  expect((await preview(served.leaf)).body).toMatchObject({
    effect: "none",
    refusal: "This certificate is already stored.",
  });
});

test("a pair completes its bare certificate, and its key never comes back", async () => {
  const issued = await middle.issue("late key", { hosts: ["late.test"] });
  await store(issued.leaf);
  await addApi(gateway, upstream.url, {
    tyk: { server: { customDomain: { ...ON, name: "late.test", certificates: [issued.id] } } },
  });
  expect((await handshake(port, { name: "late.test" })).shown).toBe("served");
  const answers = [await preview(issued.pair), await postern.api("POST", BASE, files(issued.pair))];
  expect(answers.map(({ body }) => body)).toMatchObject([
    { effect: "completes" },
    { id: issued.id, hasPrivateKey: true },
  ]);
  expect(await handshake(port, { name: "late.test", ca: root.cert })).toMatchObject({
    shown: "late key",
    isVerified: true,
  });
  expect((await postern.api("POST", BASE, files(issued.leaf))).status).toBe(409);

  for (const path of [BASE, `${BASE}/${issued.id}`, `/certs/${issued.id}`])
    answers.push(await postern.api("GET", path));
  const folder = postern.env.POSTERN_DATA_DIR;
  const onDisk = readdirSync(folder).map((name) => readFileSync(join(folder, name), "latin1"));
  const everything = [...answers.map(({ text }) => text), ...onDisk, postern.output()].join("");
  expect([issued.key.split("\n")[1], "PRIVATE KEY"].filter((secret) => everything.includes(secret))).toEqual(
    [],
  );
});

test("the list has the soonest expiry first, with intermediates and files counted", async () => {
  const brief = await root.issue("Brief", { ca: true, until: 5 });
  const { id } = await store((await brief.issue("outlives its issuer")).cert);
  expect((await succeed(postern.api("GET", BASE))).slice(0, 2)).toMatchObject([
    { id, status: "expiring", isFile: false },
    { id: operatorFile, name: "operator", status: "expiring", isFile: true },
  ]);
  expect((await detail({ id: operatorFile })).uses.settings).toEqual([
    expect.stringContaining("security.certificates.control_api"),
  ]);
  expect((await postern.api("GET", `${BASE}/${encodeURIComponent(saved(root.cert))}`)).status).toBe(404);
});

describe("replacing", () => {
  test("moves allow lists, bindings and a Certificate Auth key with its quota", async () => {
    const [old, renewed] = [await middle.issue("client"), await middle.issue("client")];
    await store(old.cert);
    const listed = await addApi(gateway, upstream.url, allowing(old.id, renewed.id));
    const keyed = await addApi(gateway, upstream.url, byCertificate);
    const own = await issueKey(keyed, { certificate: old.id, quota_max: 2, quota_renewal_rate: 3600 });
    const bound = await issueKey(listed, { mtls_static_certificate_bindings: [old.id] });
    expect(await statusAs(old, keyed)).toBe(200);
    const refused = await postern.api("DELETE", `/certs/${old.id}`);
    expect(refused).toMatchObject({
      status: 409,
      body: { Message: expect.stringContaining(`(${listed.id}), 2 keys`) },
    });

    expect((await replace(old, { upload: files(renewed.cert) })).body).toMatchObject({
      id: renewed.id,
      moved: { apis: [{ id: listed.id, roles: ["Allow list"] }], keyCount: 2 },
    });
    const statuses = [];
    for (const [as, api] of [
      [old, listed],
      [renewed, listed],
      [old, keyed],
      [renewed, keyed],
      [renewed, keyed],
    ])
      statuses.push(await statusAs(as, api));
    expect(statuses).toEqual([403, 200, 401, 200, 403]);
    const stored = await succeed(gateway.control("GET", `/apis/oas/${listed.id}`));
    expect(stored[TYK].server.clientCertificates.allowlist).toEqual([renewed.id]);
    expect(
      (await postern.api("GET", `/postern/keys/${bound.key.id}`)).body.session
        .mtls_static_certificate_bindings,
    ).toEqual([renewed.id]);
    expect((await postern.api("GET", `/postern/keys/${own.key.id}`)).status).toBe(404);
    expect((await postern.api("DELETE", `/certs/${old.id}`)).status).toBe(200);

    expect((await postern.api("DELETE", `/certs/${renewed.id}?force=true`)).status).toBe(200);
    expect(await statusAs(renewed, listed)).toBe(403);
  });

  test("writes nothing unless every use can move", async () => {
    const [old, taken] = [await middle.issue("first"), await middle.issue("second")];
    await Promise.all([store(old.cert), store(taken.cert)]);
    const listed = await addApi(gateway, upstream.url, allowing(old.id));
    const keyed = await addApi(gateway, upstream.url, byCertificate);
    for (const { id } of [old, taken]) await issueKey(keyed, { certificate: id });
    const before = await succeed(postern.api("GET", "/certs?p=-1"));
    for (const [from, body, cause] of [
      [old, { id: taken.id }, "already has a key"],
      [old, { id: old.id }, "is to be replaced"],
      [old, { upload: files(taken.publicKey) }, "only a public key"],
      [old, { upload: files((await middle.issue("early", { from: 1 })).cert) }, "not valid until"],
      [old, { upload: files((await middle.issue("late", { from: -2, until: -1 })).cert) }, "expired on"],
      [served, { upload: files((await middle.issue("keyless")).cert) }, "without its private key"],
    ]) {
      expect(await replace(from, body)).toMatchObject({
        status: 409,
        body: { Message: expect.stringContaining(cause) },
      });
    }
    expect((await replace(old, { upload: files(middle.cert), dryRun: true })).body.warnings).toEqual([
      expect.stringContaining("is an authority"),
      expect.stringContaining("still present the old certificate"),
    ]);
    expect(await succeed(postern.api("GET", "/certs?p=-1"))).toEqual(before);
    expect([await statusAs(old, listed), await statusAs(old, keyed), await statusAs(taken, listed)]).toEqual([
      200, 200, 403,
    ]);
  });

  test("twice at once moves the uses once, and says which request did", async () => {
    const [old, ...successors] = await Promise.all(["a", "b", "c"].map((name) => middle.issue(name)));
    await store(old.cert);
    const api = await addApi(gateway, upstream.url, allowing(old.id));
    const answers = await Promise.all(successors.map(({ cert }) => replace(old, { upload: files(cert) })));
    const claims = answers.filter(({ body }) => body.moved?.apis.length > 0);
    expect(claims).toHaveLength(1);
    expect(
      await statusAs(
        successors.find(({ id }) => id === claims[0].body.id),
        api,
      ),
    ).toBe(200);
  });

  test("changes what a bundle holds, which an upload never does", async () => {
    const [first, second] = [await generate("First", { ca: true }), await generate("Second", { ca: true })];
    const client = await second.issue("client");
    await store(first.cert);
    const api = await addApi(gateway, upstream.url, allowing(first.id));
    expect((await postern.api("POST", BASE, files(first.cert, second.cert))).status).toBe(409);
    expect(await statusAs(client, api)).toBe(403);
    await succeed(replace(first, { upload: files(first.cert, second.cert) }));
    expect(await statusAs(client, api)).toBe(200);
    await succeed(replace(first, { upload: files(first.cert) }));
    expect(await statusAs(client, api)).toBe(403);
  });

  test("leads a setting to the successor, on, and back", async () => {
    const [second, third] = [
      await middle.issue("second", { hosts: ["api.postern.test"] }),
      await middle.issue("third"),
    ];
    expect((await preview(second.pair, { replaces: served.id })).body.warnings).toEqual([
      "The new certificate does not cover old.postern.test.",
    ]);
    await succeed(replace(served, { upload: files(second.pair) }));
    expect((await handshake(port)).shown).toBe("second");
    await succeed(replace(second, { upload: files(third.pair) }));
    expect((await handshake(port)).shown).toBe("third");
    for (const { id } of [served, second, third])
      expect((await postern.api("DELETE", `/certs/${id}`)).body.Message).toContain(
        "the setting http_server_options.ssl_certificates",
      );
    await succeed(replace(third, { id: served.id }));
    expect((await handshake(port)).shown).toBe("served");
    expect((await postern.api("DELETE", `/certs/${third.id}`)).status).toBe(200);
  });
});

test("a gateway that was killed is reached again through the same socket", async () => {
  const nodeId = async () => (await postern.api("GET", "/postern/cluster")).body.nodes?.map(({ id }) => id);
  const [before] = await nodeId();
  process.kill(childrenOf(postern.child.pid)[0], "SIGKILL");
  await expect
    .poll(async () => (await nodeId())?.some((id) => id !== before), { timeout: 30_000 })
    .toBe(true);
});

test("the private socket's folder is its user's alone, and goes with the process", async () => {
  const folders = () => readdirSync(temporary).filter((name) => name.startsWith("postern-"));
  expect(folders().map((name) => statSync(join(temporary, name)).mode & 0o777)).toEqual([0o700]);
  await postern.stop();
  expect(folders()).toEqual([]);
});
