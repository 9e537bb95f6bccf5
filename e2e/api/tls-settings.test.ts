import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { issueCertificates } from "../servers/certificates.ts";
import { startUpstream } from "../servers/http.ts";
import { generate } from "../servers/pki.ts";
import { freePort, waitFor } from "../servers/ports.ts";
import { launch, SECRET, send } from "../servers/postern.ts";
import { addApi, definition, ON, succeed } from "./support/definitions.ts";
import { forTest, gatewayForTest } from "./support/lifecycle.ts";
import { handshake, saved, secureRequest, startSecureGateway, upload } from "./support/tls.ts";

const files = issueCertificates();
const read = ({ cert, key }) => ({ cert: readFileSync(cert, "utf8"), key: readFileSync(key, "utf8") });
const admin = read(files.client);
const withSecret = { headers: { "x-tyk-authorization": SECRET } };
const ownFiles = [{ domain_name: "*", cert_file: files.server.cert, key_file: files.server.key }];
let upstream;

beforeAll(async () => {
  upstream = await startUpstream();
});

afterAll(() => upstream.close());

test("the Control API on its own port takes only its clients, and the settings shape every handshake", async () => {
  const port = await freePort();
  const [stored, partnerCa] = await Promise.all([
    generate("stored", { hosts: ["api.test"] }),
    generate("Partners", { ca: true }),
  ]);
  const config = {
    control_api_port: port,
    security: {
      control_api_use_mutual_tls: true,
      certificates: { control_api: [files.ca.cert], apis: [saved(partnerCa.leaf)] },
    },
    http_server_options: {
      certificates: ownFiles,
      ssl_certificates: [stored.id],
      server_name: "api.test",
      max_version: 771,
      ssl_ciphers: ["TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305", "TLS_ECDHE_ECDSA_WITH_RC4_128_SHA"],
      skip_client_ca_announcement: true,
    },
  };
  const gateway = await forTest(startSecureGateway(config, { controlOptions: { as: admin } }));
  expect(gateway.output()).toMatch(/ssl_ciphers\[1\]: Not applied: this cipher is broken/);
  expect(gateway.output()).toMatch(/ssl_certificates\[0\].*No certificate has this id/);
  expect(await handshake(gateway.port)).toMatchObject({
    shown: "server",
    protocol: "TLSv1.2",
    cipher: "TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256",
  });
  expect((await handshake(gateway.port, { minVersion: "TLSv1.3" })).error).toMatch(/PROTOCOL_VERSION/);
  await upload(gateway, stored.pair);
  expect((await handshake(gateway.port)).shown).toBe("stored");
  const successor = await generate("successor", { hosts: ["api.test"] });
  await succeed(
    gateway.control("POST", `/postern/certificates/${stored.id}/replace`, {
      upload: { files: [Buffer.from(successor.pair).toString("base64")] },
    }),
  );
  expect((await handshake(gateway.port)).shown).toBe("successor");

  const name = "partners.test";
  const api = await addApi(gateway, upstream.url, {
    tyk: { server: { clientCertificates: ON, customDomain: { ...ON, name } } },
  });
  const partner = await partnerCa.issue("partner");
  expect((await gateway.get(`${api.path}/`, { name, as: partner })).status).toBe(200);
  expect((await gateway.get(`${api.path}/`, { name, as: admin })).error).toBeDefined();
  const client = promisify(execFile)("openssl", [
    "s_client",
    "-connect",
    `127.0.0.1:${gateway.port}`,
    "-servername",
    name,
  ]);
  client.child.stdin.end();
  expect((await client.catch((error) => error)).stdout).toMatch(
    /No client certificate CA names sent\nClient Certificate Types/,
  );

  expect((await gateway.get("/tyk/apis/oas", { ...withSecret, as: admin })).status).toBe(404);
  expect((await secureRequest(port, `${api.path}/`, { name, as: admin })).status).toBe(404);
  expect((await secureRequest(port, "/tyk/apis/oas", { as: admin })).status).toBe(403);
  for (const as of [undefined, partner])
    expect((await secureRequest(port, "/tyk/apis/oas", { ...withSecret, as })).error).toBeDefined();
  for (const at of [port, gateway.port])
    expect((await secureRequest(at, "/ready", { as: admin })).status).toBe(200);
});

test("the Control API under its own name cannot be reached through the handshake of another", async () => {
  const name = "control.test";
  const config = {
    control_api_hostname: name,
    security: { control_api_use_mutual_tls: true, certificates: { control_api: [files.ca.cert] } },
    http_server_options: { certificates: ownFiles, min_version: 772 },
  };
  const gateway = await forTest(startSecureGateway(config, { controlOptions: { name, as: admin } }));
  const squatter = await upload(gateway, (await generate("squatter", { hosts: [name] })).pair);
  await addApi(gateway, upstream.url, {
    tyk: { server: { customDomain: { ...ON, name, certificates: [squatter] } } },
  });
  const api = await addApi(gateway, upstream.url);
  expect((await handshake(gateway.port, { name, as: admin })).shown).toBe("server");
  expect((await gateway.get("/tyk/apis/oas", { ...withSecret, name })).error).toMatch(/CERTIFICATE_REQUIRED/);
  expect((await gateway.get("/tyk/apis/oas", { ...withSecret, name: "api.test", as: admin })).status).toBe(
    404,
  );
  expect(
    await gateway.get("/tyk/apis/oas", { name: "api.test", headers: { ...withSecret.headers, host: name } }),
  ).toMatchObject({
    status: 403,
    body: { message: expect.stringContaining("client certificate") },
  });
  expect((await gateway.get(`${api.path}/`, { name: "api.test" })).status).toBe(200);
  expect((await handshake(gateway.port, { maxVersion: "TLSv1.2" })).error).toMatch(/PROTOCOL_VERSION/);
});

test("expiry is reported without any use, once for all workers, and as a metric; a list needs TLS", async () => {
  const [soon, later, lapsed] = await Promise.all([
    generate("soon", { until: 5.5 }),
    generate("later", { until: 20 }),
    generate("lapsed", { from: -9, until: -1, ca: true }),
  ]);
  const file = saved(later.leaf);
  const monitor = { warning_threshold_days: 10, check_cooldown_seconds: 0.2 };
  const gateway = await gatewayForTest({
    config: {
      log_format: "json",
      security: { certificate_expiry_monitor: monitor },
      postern: { upstream_authorities: [file] },
    },
    env: { POSTERN_WORKERS: "2" },
  });
  const events = () =>
    gateway
      .output()
      .split("\n")
      .filter((line) => line.includes('"event":"Certificate'))
      .map((line) => JSON.parse(line));
  await upload(gateway, soon.leaf);
  await waitFor("the warning", () => events().length > 0);
  writeFileSync(file, lapsed.leaf);
  await waitFor("the error", () => events().length > 1);
  const metrics = await waitFor("the gauge", async () => {
    const { text } = await send(gateway.metricsUrl);
    return text.includes('subject="lapsed"') && text;
  });
  const [, seconds] = new RegExp(
    `^postern_certificate_expiry_timestamp_seconds\\{id="${soon.id}",subject="soon"\\} (\\d+)$`,
    "m",
  ).exec(metrics);
  expect((seconds * 1000 - Date.now()) / 86_400_000).toBeCloseTo(5.5, 1);
  expect(events()).toMatchObject([
    { level: "warn", event: "CertificateExpiringSoon", cert_id: soon.id, cert_name: "soon" },
    { level: "error", event: "CertificateExpired", cert_name: "lapsed" },
  ]);

  const document = definition(upstream.url, {
    id: "plain",
    tyk: { server: { clientCertificates: { ...ON, allowlist: [soon.id] } } },
  });
  const { warnings } = await succeed(gateway.control("POST", "/apis/oas", document));
  expect(warnings[0].message).toMatch(/use_ssl off, so every client is refused/);
  expect(await send(`${gateway.url}/plain/`)).toMatchObject({
    status: 403,
    body: { error: "TLS not enabled" },
  });
});

test("a server certificate that comes without its key stops the start, and is named", async () => {
  const gateway = await forTest(
    launch("gateway", {
      config: { http_server_options: { use_ssl: true, ssl_certificates: [files.server.cert] } },
    }),
  );
  expect(await gateway.exited).toBe(1);
  expect(gateway.output()).toMatch(
    /ssl_certificates\[0\]: .*server\.crt: This certificate comes without its private key/,
  );
});
