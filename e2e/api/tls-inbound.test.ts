import { execFile } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { request } from "node:https";
import { dirname } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { issueCertificates } from "../servers/certificates.ts";
import { startUpstream } from "../servers/http.ts";
import { generate } from "../servers/pki.ts";
import { waitFor } from "../servers/ports.ts";
import { send } from "../servers/postern.ts";
import { addApi, addMcp, definition, endpoints, ON, succeed } from "./support/definitions.ts";
import { forTest } from "./support/lifecycle.ts";
import { handshake, saved, startSecureGateway, upload } from "./support/tls.ts";

const ofOpenSsl = issueCertificates();
const read = ({ cert, key }) => ({ cert: readFileSync(cert, "utf8"), key: readFileSync(key, "utf8") });
let gateway, upstream, root, intermediate, clientCa, clients, defaultFile;

const allowing = (allowlist, server) => ({
  tyk: { server: { clientCertificates: { ...ON, allowlist }, ...server } },
});
const under = (name, certificates) => ({ customDomain: { ...ON, name, certificates } });
const outcome = ({ status, error, body }) => error ?? body?.error ?? status;

/** What Debian's client prints of a handshake. */
async function openSslClient(name, ...args) {
  const running = promisify(execFile)("openssl", [
    "s_client",
    "-connect",
    `127.0.0.1:${gateway.port}`,
    "-servername",
    name,
    ...args,
  ]);
  running.child.stdin.end();
  return (await running.catch((error) => error)).stdout;
}

beforeAll(async () => {
  upstream = await startUpstream();
  root = await generate("Root", { ca: true });
  intermediate = await root.issue("Intermediate", { ca: true });
  clientCa = await generate("Client CA", { ca: true });
  const [fallback, wildcard, exact, byName] = await Promise.all([
    intermediate.issue("fallback", { hosts: ["127.0.0.1"] }),
    intermediate.issue("wildcard", { hosts: ["*.shop.test"], algorithm: "rsa" }),
    intermediate.issue("exact", { hosts: ["eu.shop.test"], algorithm: "ed25519" }),
    root.issue("by name"),
  ]);
  clients = {
    good: await clientCa.issue("good", { only: "client" }),
    expired: await clientCa.issue("expired", { from: -9, until: -2 }),
    early: await clientCa.issue("early", { from: 2 }),
    server: await clientCa.issue("server", { only: "server" }),
    deep: await (await clientCa.issue("Team CA", { ca: true })).issue("deep"),
    stranger: await root.issue("stranger"),
    // The same names as the real ones, under other keys.
    forged: await (await generate("Client CA", { ca: true })).issue("good"),
  };
  clients.child = await clients.good.issue("child");
  defaultFile = saved(fallback.key + intermediate.leaf + fallback.leaf);
  gateway = await startSecureGateway({
    http_server_options: {
      ssl_certificates: [saved(wildcard.pair), saved(exact.pair)],
      certificates: [
        { cert_file: defaultFile },
        { domain_name: "named.test", cert_file: saved(byName.cert), key_file: saved(byName.key) },
      ],
    },
    postern: { certificate_path: dirname(ofOpenSsl.ca.cert) },
  });
  await upload(gateway, clientCa.leaf);
});

afterAll(() => Promise.all([gateway.stop(), upstream.close()]));

describe("server certificates", () => {
  test("are chosen by name, sent leaf first, and tell the upstream that the call was secure", async () => {
    const shown = async (name) => (await handshake(gateway.port, { name })).shown;
    const names = ["us.shop.test", "EU.shop.test", "a.b.shop.test", "named.test", "other.test", undefined];
    expect(await Promise.all(names.map(shown))).toEqual([
      "wildcard",
      "exact",
      "fallback",
      "by name",
      "fallback",
      "fallback",
    ]);
    expect(await handshake(gateway.port, { ca: root.leaf })).toMatchObject({
      isVerified: true,
      issuer: "Intermediate",
    });
    const api = await addApi(gateway, upstream.url);
    expect((await gateway.get(`${api.path}/`)).body.headers["x-forwarded-proto"]).toBe("https");
  });

  test("of an API serve its own domain only, from the moment that they are stored", async () => {
    const own = await root.issue("own", { hosts: ["own.shop.test", "us.shop.test"] });
    const document = definition(upstream.url, { tyk: { server: under("own.shop.test", [own.id]) } });
    const { warnings } = await succeed(gateway.control("POST", "/apis/oas", document));
    expect(warnings).toMatchObject([{ message: expect.stringContaining("No certificate has this id") }]);
    expect((await handshake(gateway.port, { name: "own.shop.test" })).shown).toBe("wildcard");
    await upload(gateway, own.pair);
    expect((await handshake(gateway.port, { name: "own.shop.test" })).shown).toBe("own");
    expect((await handshake(gateway.port, { name: "us.shop.test" })).shown).toBe("wildcard");
  });

  test("follow their file, and outlast one that is half written", async () => {
    writeFileSync(defaultFile, "-----BEGIN CERTIFICATE-----\nMIIB");
    await waitFor(
      "the complaint",
      async () => (await handshake(gateway.port)) && /earlier content stays/.test(gateway.output()),
    );
    expect((await handshake(gateway.port)).shown).toBe("fallback");
    writeFileSync(defaultFile, (await intermediate.issue("renewed", { hosts: ["127.0.0.1"] })).pair);
    await waitFor("the new certificate", async () => (await handshake(gateway.port)).shown === "renewed");
  });

  test("TLS 1.2 and 1.3 are spoken, with strong ciphers only, and plain HTTP is told so", async () => {
    const name = "us.shop.test";
    expect(await handshake(gateway.port, { ALPNProtocols: ["h2", "http/1.1"] })).toMatchObject({
      protocol: "TLSv1.3",
      alpn: "http/1.1",
    });
    expect((await handshake(gateway.port, { maxVersion: "TLSv1.2" })).protocol).toBe("TLSv1.2");
    expect(
      (await handshake(gateway.port, { name, maxVersion: "TLSv1.2", ciphers: "AES128-GCM-SHA256" })).error,
    ).toMatch(/HANDSHAKE_FAILURE/);
    const old = { minVersion: "TLSv1.1", maxVersion: "TLSv1.1", ciphers: "DEFAULT@SECLEVEL=0" };
    expect((await handshake(gateway.port, old)).error).toMatch(/PROTOCOL_VERSION/);
    expect(await send(`${gateway.url}/hello`)).toMatchObject({
      status: 400,
      text: expect.stringContaining("HTTPS"),
    });
  });
});

describe("the allow list", () => {
  test("on a shared name admits the valid clients of a listed authority, and answers all others 403", async () => {
    const api = await addApi(gateway, upstream.url, allowing([clientCa.id]));
    const open = await addApi(gateway, upstream.url);
    const results = {};
    for (const [name, as] of Object.entries({ ...clients, none: undefined }))
      results[name] = outcome(await gateway.get(`${api.path}/`, { as }));
    const unlisted = (name) => `Certificate with SHA256 ${clients[name].id} not allowed`;
    expect(results).toEqual({
      good: 200,
      deep: 200,
      expired: "Certificate has expired",
      early: "Certificate is not valid yet",
      none: "Client TLS certificate is required",
      ...Object.fromEntries(["server", "stranger", "forged", "child"].map((name) => [name, unlisted(name)])),
    });
    expect((await gateway.get(`${api.path}/`)).status).toBe(403);
    expect((await gateway.get(`${open.path}/`)).status).toBe(200);
    expect(gateway.output()).toMatch(/ERROR Certificate "expired" .* expired at/);
  });

  test("admits a listed leaf, but not its siblings, nor one who only sends it along", async () => {
    const [listed, sibling] = await Promise.all([
      intermediate.issue("listed"),
      intermediate.issue("sibling"),
    ]);
    const api = await addApi(gateway, upstream.url, allowing([await upload(gateway, listed.cert)]));
    const tagalong = { cert: clients.stranger.leaf + listed.leaf, key: clients.stranger.key };
    const status = async (as) => (await gateway.get(`${api.path}/`, { as })).status;
    expect([await status(listed), await status(sibling), await status(tagalong)]).toEqual([200, 403, 403]);
  });

  test("on an API's own name refuses in the handshake, and with 403 when only Host has that name", async () => {
    const name = "partners.shop.test";
    const api = await addApi(gateway, upstream.url, allowing([clientCa.id], under(name)));
    const before = upstream.received.length;
    const call = async (options) => outcome(await gateway.get(`${api.path}/`, { name, ...options }));
    expect(await call({})).toMatch(/CERTIFICATE_REQUIRED/);
    expect(await call({ maxVersion: "TLSv1.2" })).toMatch(/EPROTO/);
    for (const as of [clients.stranger, clients.expired, clients.forged])
      expect(await call({ as })).toMatch(/^E(CONNRESET|PIPE)$/);
    const elsewhere = { name: "us.shop.test", headers: { host: name } };
    expect(await call(elsewhere)).toBe("Client TLS certificate is required");
    expect(await call({ ...elsewhere, as: clients.stranger })).toMatch(/not allowed/);
    expect(upstream.received.length).toBe(before);
    expect([
      await call({ as: clients.good }),
      await call({ as: clients.deep, maxVersion: "TLSv1.2" }),
    ]).toEqual([200, 200]);
    expect(await openSslClient(name)).toMatch(/Acceptable client certificate CA names\s+CN ?= ?Client CA/);
  });

  test("takes a file of Debian's openssl from the certificate folder, and none from elsewhere", async () => {
    const name = "{team}.teams.test";
    const api = await addApi(gateway, upstream.url, allowing(["client.crt"], under(name)));
    const call = async (as) => outcome(await gateway.get(`${api.path}/`, { name: "blue.teams.test", as }));
    expect(await call(read(ofOpenSsl.client))).toBe(200);
    expect(await call(read(ofOpenSsl.server))).toMatch(/^E(CONNRESET|PIPE)$/);
    expect(await call()).toMatch(/^E(CONNRESET|PIPE)$/);
    const { warnings } = await api.update(allowing([saved(clientCa.leaf)]).tyk);
    expect(warnings[0].message).toMatch(/no such file inside/);
    expect(await call(clients.good)).toMatch(/^E(CONNRESET|PIPE)$/);
  });

  test("spares an endpoint that ignores authentication, and holds through a loop and on MCP", async () => {
    const name = "mixed.shop.test";
    const api = await addApi(
      gateway,
      upstream.url,
      allowing([clientCa.id], under(name)),
      endpoints({ "GET /status": { ignoreAuthentication: ON } }),
    );
    expect((await gateway.get(`${api.path}/status`, { name })).status).toBe(200);
    expect((await gateway.get(`${api.path}/orders`, { name })).status).toBe(403);

    const inner = await addApi(gateway, upstream.url, allowing([clientCa.id]), {
      tyk: { info: { state: { internal: true } } },
    });
    const outer = await addApi(gateway, `tyk://${inner.id}`);
    expect((await gateway.get(`${outer.path}/`, { as: clients.good })).status).toBe(200);
    expect((await gateway.get(`${outer.path}/`)).status).toBe(403);

    const proxy = await addMcp(gateway, upstream.url, allowing([clientCa.id]));
    const ping = {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: '{"jsonrpc":"2.0","id":1,"method":"ping"}',
    };
    expect((await gateway.get(proxy.path, ping)).body.error.message).toBe(
      "Client TLS certificate is required",
    );
  });

  test("ends a client's open stream when its certificate is taken off the list", async () => {
    const source = await forTest(
      startUpstream((_request, response) =>
        response.writeHead(200, { "content-type": "text/event-stream" }).write("data: 1\n\n"),
      ),
    );
    const api = await addApi(gateway, source.url, allowing([clientCa.id]));
    const { cert, key } = clients.good;
    const outgoing = request({
      host: "127.0.0.1",
      port: gateway.port,
      path: `${api.path}/`,
      ca: root.leaf,
      cert,
      key,
      agent: false,
    });
    const [stream] = await once(outgoing.end(), "response");
    const ended = new Promise((resolve) =>
      stream
        .on("error", () => {})
        .once("close", resolve)
        .resume(),
    );
    expect(stream.statusCode).toBe(200);
    await api.update(allowing([]).tyk);
    await ended;
  });
});
