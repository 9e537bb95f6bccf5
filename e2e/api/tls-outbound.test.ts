import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:net";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { issueCertificates } from "../servers/certificates.ts";
import { startForwardProxy } from "../servers/forward-proxy.ts";
import { startUpstream } from "../servers/http.ts";
import { generate } from "../servers/pki.ts";
import { waitFor } from "../servers/ports.ts";
import { send, startPostern } from "../servers/postern.ts";
import { describeRequest, startSecureUpstream } from "../servers/secure-upstream.ts";
import { addApi, ON } from "./support/definitions.ts";
import { forTest, gatewayForTest } from "./support/lifecycle.ts";
import { saved, upload } from "./support/tls.ts";

const LOOPBACK = { hosts: ["127.0.0.1"] };
let gateway, ca, privateCa, server;

const serve = ({ cert, key }, options, handler) =>
  forTest(startSecureUpstream({ cert, key, ...options }, handler));
const upstreamHas = (upstream) => ({ tyk: { upstream } });
const pinning = (publicKeys, domain = "*") =>
  upstreamHas({ certificatePinning: { ...ON, domainToPublicKeysMapping: [{ domain, publicKeys }] } });

/** What the upstream saw, or the response flag of the failure. */
async function callThrough(through, url, ...options) {
  const api = await addApi(through, url, ...options);
  const { status, body } = await send(`${api.url}/`);
  if (status === 200) return body;
  expect([status, body.error]).toEqual([500, "There was a problem proxying the request"]);
  const flag = new RegExp(`^(?=.*api_id="${api.id}").*response_flag="([A-Z]+)"`, "m");
  return waitFor("the flag", async () => flag.exec((await send(through.metricsUrl)).text)?.[1]);
}

const call = (url, ...options) => callThrough(gateway, url, ...options);
const REACHED = { http: "1.1" };

beforeAll(async () => {
  [ca, privateCa] = await Promise.all([
    generate("Company CA", { ca: true }),
    generate("Private CA", { ca: true }),
  ]);
  server = await ca.issue("upstream", { hosts: ["127.0.0.1", "localhost", "orders.internal.test"] });
  gateway = await startPostern("gateway", {
    config: { postern: { upstream_authorities: [saved(ca.leaf)] } },
  });
  await upload(gateway, privateCa.leaf);
});

afterAll(() => gateway.stop());

describe("the upstream's certificate", () => {
  test("is refused before a request is sent, with a flag for each fault", async () => {
    const intermediate = await ca.issue("Intermediate", { ca: true });
    const incomplete = await intermediate.issue("incomplete", { ...LOOPBACK, namesIssuer: true });
    const cases = [
      ["TLE", await ca.issue("expired", { ...LOOPBACK, from: -9, until: -1 })],
      ["TLI", await ca.issue("early", { ...LOOPBACK, from: 1 })],
      ["TLI", await ca.issue("for clients", { ...LOOPBACK, only: "client" })],
      ["TLM", await ca.issue("other", { hosts: ["other.test"] })],
      ["TLN", await generate("self-signed", LOOPBACK)],
      ["TLN", await privateCa.issue("private", LOOPBACK)],
      ["TLC", { cert: incomplete.leaf, key: incomplete.key }],
    ];
    for (const [flag, certificate] of cases) {
      const upstream = await serve(certificate);
      expect([await call(upstream.url), upstream.requests()]).toEqual([flag, 0]);
    }
    expect(await call((await serve(incomplete)).url)).toMatchObject(REACHED);
    expect(gateway.output()).toMatch(/\(CERT_HAS_EXPIRED\): its certificate has expired/);
  });

  test("is trusted by one API's authorities or skipped checks, and no other API gains from it", async () => {
    const { url } = await serve(await privateCa.issue("private", LOOPBACK));
    expect(await call(url, { "x-postern": { upstreamTls: { authorities: [privateCa.id] } } })).toMatchObject(
      REACHED,
    );
    expect(await call(url, upstreamHas({ tlsTransport: { insecureSkipVerify: true } }))).toMatchObject(
      REACHED,
    );
    expect(await call(url)).toBe("TLN");
  });

  test("must have a pinned key, or be signed by one; sending a pinned certificate along proves nothing", async () => {
    const [own, signed, impostor] = await Promise.all([
      generate("own", { algorithm: "ed25519" }),
      privateCa.issue("signed", LOOPBACK),
      ca.issue("impostor", LOOPBACK),
    ]);
    const ownKey = await upload(gateway, own.publicKey);
    const { url, port } = await serve(own);
    expect(await call(url, pinning([privateCa.id, ownKey], `127.0.0.1:${port}`))).toMatchObject(REACHED);
    const ofTwoTypes = pinning([ownKey, await upload(gateway, server.publicKey)]);
    expect(await call((await serve(server)).url, ofTwoTypes)).toMatchObject(REACHED);
    expect(await call(url, pinning([ownKey], "other.test"))).toBe("TLN");
    expect(await call((await serve(signed)).url, pinning([privateCa.id]))).toMatchObject(REACHED);
    expect(await call((await serve(await privateCa.issue("elsewhere"))).url, pinning([privateCa.id]))).toBe(
      "TLM",
    );
    const posing = await serve({
      cert: impostor.leaf + ca.leaf + own.leaf + privateCa.leaf,
      key: impostor.key,
    });
    expect(await call(posing.url)).toMatchObject(REACHED);
    expect(
      await call(
        posing.url,
        pinning([ownKey, privateCa.id]),
        upstreamHas({ tlsTransport: { insecureSkipVerify: true } }),
      ),
    ).toBe("TLI");
    expect(await call(posing.url, pinning(["0".repeat(64)]))).toBe("TLI");
  });

  test("is checked by its common name on request, and still by its authority", async () => {
    const byCommonName = upstreamHas({ tlsTransport: { forceCommonNameCheck: true } });
    const legacy = await serve(await ca.issue("127.0.0.1", { hosts: ["other.test"] }));
    expect(await call(legacy.url)).toBe("TLM");
    expect(await call(legacy.url, byCommonName)).toMatchObject(REACHED);
    expect(await call((await serve(server)).url, byCommonName)).toBe("TLM");
    expect(await call((await serve(await generate("127.0.0.1"))).url, byCommonName)).toBe("TLN");
  });
});

test("versions and ciphers are kept to, and each failed negotiation has its flag", async () => {
  const transport = (tlsTransport) => upstreamHas({ tlsTransport });
  const suite = "TLS_ECDHE_ECDSA_WITH_AES_256_CBC_SHA";
  const { url } = await serve(server, { ciphers: "DEFAULT" });
  expect(await call(url)).toMatchObject({ protocol: "TLSv1.3" });
  expect(await call(url, transport({ maxVersion: 1.2, ciphers: [suite] }))).toMatchObject({
    protocol: "TLSv1.2",
    cipher: suite,
  });
  const old = await serve(server, { maxVersion: "TLSv1.2", ciphers: "ECDHE-ECDSA-AES128-GCM-SHA256" });
  expect(await call(old.url, transport({ minVersion: "1.3" }))).toBe("TLP");
  expect(await call(old.url, transport({ ciphers: [suite] }))).toBe("TLH");
  expect(await call((await forTest(startUpstream())).url.replace("http:", "https:"))).toBe("TLP");
  const rude = createServer((socket) => socket.once("data", () => socket.destroy()));
  await once(rude.listen(0, "127.0.0.1"), "listening");
  expect(await call(`https://127.0.0.1:${rude.address().port}`)).toBe("TLH");
  rude.close();
});

test("a client certificate is chosen by host and port, with a default, for uptime tests too", async () => {
  const [usual, special] = await Promise.all([
    privateCa.issue("usual"),
    privateCa.issue("special", { algorithm: "rsa" }),
  ]);
  const demanding = { requestCert: true, ca: privateCa.leaf };
  const [first, second] = [await serve(server, demanding), await serve(server, demanding)];
  const domainToCertificateMapping = [
    { domain: "*", certificate: await upload(gateway, usual.pair) },
    { domain: `127.0.0.1:${second.port}`, certificate: await upload(gateway, special.pair) },
  ];
  const mutual = upstreamHas({ mutualTLS: { ...ON, domainToCertificateMapping } });
  expect([(await call(first.url, mutual)).client, (await call(second.url, mutual)).client]).toEqual([
    "usual",
    "special",
  ]);
  expect(await call(first.url)).toBe("TLA");
  const watched = await serve(server, demanding);
  await addApi(
    gateway,
    watched.url,
    mutual,
    upstreamHas({ uptimeTests: { ...ON, tests: [{ url: watched.url }] } }),
  );
  await waitFor("the uptime test", () => watched.requests() > 0);
});

test("a forward proxy carries plain and secure requests, and resolves the names", async () => {
  const [plainProxy, secureProxy] = [
    await forTest(startForwardProxy("gateway:p@ss word")),
    await forTest(startForwardProxy("gateway:p@ss word", { cert: server.cert, key: server.key })),
  ];
  const through = ({ url }, password = "p%40ss%20word") =>
    upstreamHas({ proxy: { ...ON, url: url.replace("//", `//gateway:${password}@`) } });
  const secure = `orders.internal.test:${(await serve(server)).port}`;
  const plain = (await forTest(startUpstream())).url.replace("127.0.0.1", "stock.internal.test");
  for (const proxy of [plainProxy, secureProxy]) {
    expect((await call(`https://${secure}`, through(proxy))).headers.host).toBe(secure);
    const { headers } = await call(`${plain}/v1`, through(proxy));
    expect([headers.host, headers["proxy-authorization"]]).toEqual([new URL(plain).host, undefined]);
    expect(proxy.seen).toEqual([`CONNECT ${secure}`, `GET ${plain}/v1`]);
  }
  expect(await call(`https://${secure.replace("orders", "other")}`, through(plainProxy))).toBe("TLM");
  expect(await call(`https://${secure}`, through(plainProxy, "wrong-password"))).toBe("UPE");
  expect(gateway.output()).toContain(`The request to the proxy ${plainProxy.url} failed (answered 407)`);
  expect(gateway.output()).not.toContain("wrong-password");
});

test("the gateway's settings apply to every API, under the manual's spellings too, until an API has its own", async () => {
  const files = issueCertificates();
  const [cert, key] = [files.server.cert, files.server.key].map((file) => readFileSync(file, "utf8"));
  const identity = saved(readFileSync(files.client.cert, "utf8") + readFileSync(files.client.key, "utf8"));
  const upstream = await serve({ cert, key }, { requestCert: true, ca: readFileSync(files.ca.cert) });
  const renegotiating = await serve({ cert, key }, {}, (request, response) =>
    request.socket.renegotiate({}, () => void describeRequest(request, response)),
  );
  const config = {
    proxy: { enable_http2: true, ssl_max_version: 771 },
    proxy_ssl_disable_renegotiation: true,
    security: {
      certificates: { upstream: { "*": identity } },
      pinned_public_keys: { "127.0.0.1": `${files.client.cert}, ${files.ca.cert}` },
    },
  };
  const own = await gatewayForTest({ config });
  expect(await callThrough(own, upstream.url)).toMatchObject({
    client: "client",
    protocol: "TLSv1.2",
    http: "2.0",
  });
  const http1 = { "x-postern": { upstreamTls: { http2: false } } };
  expect(
    await callThrough(own, upstream.url, http1, upstreamHas({ tlsTransport: { maxVersion: "1.3" } })),
  ).toMatchObject({ protocol: "TLSv1.3", http: "1.1" });
  expect(await callThrough(own, (await serve(server)).url)).toBe("TLI");
  expect(await callThrough(own, renegotiating.url, http1)).toMatch(/^(TL.|URR)$/);
  expect(
    await call(
      renegotiating.url,
      upstreamHas({ tlsTransport: { maxVersion: "1.2", insecureSkipVerify: true } }),
    ),
  ).toMatchObject(REACHED);
});
