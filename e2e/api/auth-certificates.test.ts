import { once } from "node:events";
import { request } from "node:https";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startUpstream } from "../servers/http.ts";
import { generate } from "../servers/pki.ts";
import { addRest, bearer, DISALLOWED, KEY_EXPIRED, secured, verdictOf } from "./support/authentication.ts";
import { addKey, addMcp, ON, succeed } from "./support/definitions.ts";
import { forTest } from "./support/lifecycle.ts";
import { startPliantMcp } from "./support/mcp.ts";
import { saved, secureRequest, startSecureGateway } from "./support/tls.ts";

const MISMATCH = "401 Access to this API has been disallowed";
const REQUIRED = "401 Client certificate required";
let gateway, echo;

async function startGateway(config = {}) {
  const { pair } = await generate("gateway", { hosts: ["127.0.0.1"] });
  return startSecureGateway({ ...config, http_server_options: { ssl_certificates: [saved(pair)] } });
}

beforeAll(async () => {
  [gateway, echo] = await Promise.all([startGateway(), startUpstream()]);
});
afterAll(() => Promise.all([gateway.stop(), echo.close()]));

const lapsed = () => generate("client", { from: -2, until: -1 });

async function stored(on = gateway, query = "") {
  const certificate = await generate("client");
  return { ...certificate, id: (await succeed(on.control("POST", `/certs${query}`, certificate.cert))).id };
}

async function verdict({ url }, as, headers) {
  const { port, pathname } = new URL(url);
  return verdictOf(await secureRequest(port, pathname, { as, headers }));
}

const BY_CERTIFICATE = secured({}, { certificateAuth: ON });

test("Certificate Auth knows a caller by the certificate that its key was made for, and by nothing else", async () => {
  const api = await addRest(gateway, echo.url, BY_CERTIFICATE, { tyk: { info: { orgId: "acme" } } });
  const older = await addRest(gateway, echo.url, secured({ key: { enableClientCertificate: true } }), {
    tyk: { info: { orgId: "acme" } },
  });
  const withKey = async (session) => {
    const certificate = await stored(gateway, "?org_id=acme");
    const key = await addKey(gateway, api, { org_id: "acme", certificate: certificate.id, ...session });
    return { ...certificate, token: key.token };
  };
  const client = await withKey({ access_rights: { [api.id]: {}, [older.id]: {} } });
  expect(JSON.parse(atob(client.token))).toMatchObject({ org: "acme", id: client.id.slice(4) });
  expect({
    good: [await verdict(api, client), await verdict(older, client)],
    missing: await verdict(api),
    token: await verdict(older, {}, { "x-key": client.token }),
    keyless: await verdict(api, await stored()),
    expired: await verdict(api, await lapsed()),
    expiredKey: await verdict(api, await withKey({ expires: 5 })),
    otherApi: await verdict(older, await withKey()),
  }).toEqual({
    good: [200, 200],
    missing: REQUIRED,
    token: REQUIRED,
    keyless: MISMATCH,
    expired: "403 Certificate has expired",
    expiredKey: KEY_EXPIRED,
    otherApi: DISALLOWED,
  });
});

test("another certificate moves the key, which ends the first one's stream", async () => {
  const mcp = await forTest(startPliantMcp());
  const [api, proxy] = [
    await addRest(gateway, echo.url, BY_CERTIFICATE),
    await addMcp(gateway, mcp.url, BY_CERTIFICATE),
  ];
  const [first, second] = [await stored(), await stored()];
  const access_rights = { [api.id]: {}, [proxy.id]: {} };
  const issue = () =>
    gateway.control("POST", "/postern/keys", { session: { access_rights, certificate: first.id } });
  const { token, key } = await succeed(issue());
  expect([token, key.kinds, (await issue()).status]).toEqual(["", ["certificate"], 409]);
  const options = { cert: first.cert, key: first.key, rejectUnauthorized: false, agent: false };
  const [stream] = await once(request(proxy.url.replace("http:", "https:"), options).end(), "response");
  const ended = text(stream).catch(() => {});
  expect(stream.statusCode).toBe(200);

  const save = (session) => succeed(gateway.control("PUT", `/postern/keys/${key.id}`, { session }));
  expect((await save({ access_rights })).key.session.certificate).toBe(first.id);
  const moved = (await save({ access_rights, certificate: second.id })).key;
  await ended;
  expect([moved.subject, await verdict(api, first), await verdict(api, second)]).toEqual([
    key.subject,
    MISMATCH,
    200,
  ]);
  const users = async ({ id }) =>
    (await succeed(gateway.control("GET", `/postern/keys?certificate=${id}`))).total;
  expect([await users(first), await users(second)]).toEqual([0, 1]);
});

test("a bound token works only with its own certificates, on every API", async () => {
  const [own, spare, other] = [await stored(), await stored(), await stored()];
  const clientCertificates = { ...ON, allowlist: [own.id, spare.id, other.id] };
  const api = await addRest(gateway, echo.url, { keyed: true, tyk: { server: { clientCertificates } } });
  const plain = await addRest(gateway, echo.url, { keyed: true });
  const access_rights = { [api.id]: {}, [plain.id]: {} };
  const bound = await addKey(gateway, api, {
    access_rights,
    mtls_static_certificate_bindings: [own.id, spare.id],
  });
  const free = await addKey(gateway, api);
  expect([
    await verdict(api, own, bound.headers),
    await verdict(api, spare, bound.headers),
    await verdict(api, other, free.headers),
    await verdict(api, other, bound.headers),
    await verdict(plain, {}, bound.headers),
  ]).toEqual([200, 200, 200, MISMATCH, MISMATCH]);
});

test("allow_unsafe_dynamic_mtls_token lets the token stand in, and override_messages rewords each refusal", async () => {
  const lenient = await forTest(
    startGateway({
      security: { allow_unsafe_dynamic_mtls_token: true },
      override_messages: {
        "auth.cert_required": { message: "Show one" },
        "auth.cert_mismatch": { message: "Not that one", code: 403 },
        "auth.cert_expired": { message: "Too old" },
        "auth.cert_not_found": { message: "Not here" },
      },
    }),
  );
  const api = await addRest(lenient, echo.url, BY_CERTIFICATE);
  const client = await stored(lenient);
  const key = await addKey(lenient, api, { certificate: client.id });
  const orphan = await addKey(lenient, api, { certificate: "0".repeat(64) });
  expect([
    await verdict(api, client),
    await verdict(api, {}, key.headers),
    await verdict(api, {}, bearer("unknown")),
    await verdict(api),
    await verdict(api, await generate("stranger"), key.headers),
    await verdict(api, await lapsed()),
    await verdict(api, {}, orphan.headers),
  ]).toEqual([200, 200, DISALLOWED, "401 Show one", "403 Not that one", "403 Too old", "403 Not here"]);
});
