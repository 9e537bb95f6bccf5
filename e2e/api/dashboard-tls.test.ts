import { writeFileSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { ADMIN, ADMIN_TOKEN, ADMIN_VARIABLES, startDashboard } from "../servers/dashboard.ts";
import { generate } from "../servers/pki.ts";
import { freePort } from "../servers/ports.ts";
import { launch } from "../servers/postern.ts";
import { forTest } from "./support/lifecycle.ts";
import { handshake, saved, secureRequest, startSecureGateway } from "./support/tls.ts";

const CONTROL_HOST = "control.postern.test";
const SUITE = "TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384";
let root, gateway, dashboard, port, files;

const api = (path, options = {}) =>
  secureRequest(port, `/api${path}`, { headers: { authorization: ADMIN_TOKEN }, ...options });

beforeAll(async () => {
  root = await generate("Root", { ca: true });
  const middle = await root.issue("Middle", { ca: true });
  const [own, wild, exact, control, client] = await Promise.all([
    middle.issue("own", { hosts: ["127.0.0.1"] }),
    middle.issue("wild", { hosts: ["*.postern.test"] }),
    middle.issue("exact", { hosts: ["admin.postern.test"] }),
    middle.issue("control", { hosts: [CONTROL_HOST] }),
    middle.issue("dashboard"),
  ]);
  const config = { control_api_port: await freePort(), control_api_hostname: CONTROL_HOST };
  gateway = await startSecureGateway({
    ...config,
    http_server_options: { ssl_certificates: [saved(control.pair)] },
    security: { control_api_use_mutual_tls: true, certificates: { control_api: [saved(root.cert)] } },
  });
  files = { cert: saved(Buffer.from(`\uFEFF${middle.leaf}${own.leaf}`, "utf16le")), key: saved(own.key) };
  const others = [saved(wild.pair), saved(exact.pair)];
  const env = {
    ...ADMIN_VARIABLES,
    POSTERN_DATA_DIR: gateway.env.POSTERN_DATA_DIR,
    TYK_GW_LISTENPORT: String(gateway.port),
    POSTERN_GATEWAY_URL: `https://127.0.0.1:${config.control_api_port}`,
    POSTERN_GATEWAY_CA_FILE: saved(root.cert),
    POSTERN_GATEWAY_CERT_FILE: saved(client.cert),
    POSTERN_GATEWAY_KEY_FILE: saved(client.key),
    POSTERN_DASHBOARD_CERT_FILE: [files.cert, ...others].join(),
    POSTERN_DASHBOARD_KEY_FILE: [files.key, ...others].join(),
    POSTERN_DASHBOARD_CIPHERS: SUITE,
  };
  dashboard = await startDashboard({ config, env }, "dashboard");
  port = Number(dashboard.env.POSTERN_PORT);
});

afterAll(() => Promise.all([dashboard.stop(), gateway.stop()]));

test("the dashboard drives a Control API that has its own port, name and mutual TLS", async () => {
  expect((await api("/health")).status).toBe(200);
  expect((await api("/postern/cluster")).body.nodes).toHaveLength(1);
  expect((await api("/postern/info")).body.gatewayUrl).toBe(`https://127.0.0.1:${gateway.port}`);
});

test("it serves HTTPS by SNI, with its ciphers and a Secure cookie", async () => {
  expect(dashboard.output()).toContain(`Dashboard  https://127.0.0.1:${port}`);
  expect(await handshake(port, { ca: root.cert })).toMatchObject({ shown: "own", isVerified: true });
  for (const [name, shown] of [
    ["admin.postern.test", "exact"],
    ["any.postern.test", "wild"],
    ["other.test", "own"],
  ]) {
    expect(await handshake(port, { name, maxVersion: "TLSv1.2" })).toMatchObject({ shown, cipher: SUITE });
  }
  const signIn = {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(ADMIN),
  };
  expect((await api("/session", signIn)).headers["set-cookie"][0]).toMatch(/; Secure/);
});

test("a renewed certificate is served without a restart, and half a renewal changes nothing", async () => {
  const renewed = await root.issue("renewed");
  writeFileSync(files.cert, renewed.cert);
  await expect.poll(dashboard.output, { timeout: 20_000 }).toContain("does not belong to the certificate");
  expect((await handshake(port)).shown).toBe("own");
  writeFileSync(files.key, renewed.key);
  await expect.poll(async () => (await handshake(port)).shown, { timeout: 20_000 }).toBe("renewed");
  expect((await handshake(port, { name: "admin.postern.test" })).shown).toBe("exact");
});

test("TLS 1.2 can be turned off", async () => {
  const env = {
    ...dashboard.env,
    POSTERN_PORT: String(await freePort()),
    POSTERN_GATEWAY_HOSTNAME: CONTROL_HOST,
    POSTERN_DASHBOARD_CIPHERS: "",
    POSTERN_DASHBOARD_MIN_TLS_VERSION: "1.3",
  };
  const strict = await forTest(startDashboard({ env }, "dashboard"));
  const strictPort = Number(strict.env.POSTERN_PORT);
  expect((await secureRequest(strictPort, "/api/health")).status).toBe(200);
  expect((await handshake(strictPort, { maxVersion: "TLSv1.2" })).error).toMatch(/PROTOCOL_VERSION/);
});

test.each([
  [
    { POSTERN_DASHBOARD_CERT_FILE: "" },
    "POSTERN_DASHBOARD_KEY_FILE is set without POSTERN_DASHBOARD_CERT_FILE",
  ],
  [{ POSTERN_DASHBOARD_KEY_FILE: "" }, "holds no private key"],
  [{ POSTERN_DASHBOARD_CIPHERS: "RC4" }, "is no TLS 1.2 suite"],
])("a bad setting stops the start, and is named: %o", async (change, message) => {
  const failing = await forTest(launch("dashboard", { env: { ...dashboard.env, ...change } }));
  await expect.poll(() => failing.child.exitCode, { timeout: 30_000 }).toBe(1);
  expect(failing.output()).toContain(message);
});
