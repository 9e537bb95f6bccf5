import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { generate } from "@postern/e2e/servers/pki";
import { scratchFolder } from "@postern/e2e/servers/process";
import { startSecureUpstream } from "@postern/e2e/servers/secure-upstream";
import { GatewayClient } from "./client.ts";

test("the secret goes only to a verified gateway, and each failure says what to set", async () => {
  vi.stubEnv("NODE_TLS_REJECT_UNAUTHORIZED", "0");
  const root = await generate("Root", { ca: true });
  const { cert, key } = await root.issue("gateway", { hosts: ["gateway.test"] });
  const server = await startSecureUpstream({ cert, key, ca: root.cert, requestCert: true });
  onTestFinished(() => server.close());
  const [caFile, certFile] = ["ca.pem", "client.pem"].map((name) => join(scratchFolder(), name));
  writeFileSync(caFile, root.cert);
  writeFileSync(certFile, (await generate("stranger")).pair);
  const clientWith = (options) => new GatewayClient(server.url, "secret", options);

  await expect(clientWith({}).call("GET", "/apis")).rejects.toThrow("set POSTERN_GATEWAY_CA_FILE");
  await expect(clientWith({ caFile }).call("GET", "/apis")).rejects.toThrow("set POSTERN_GATEWAY_HOSTNAME");
  const verified = { caFile, hostname: "gateway.test" };
  await expect(clientWith(verified).call("GET", "/apis")).rejects.toThrow(
    /POSTERN_GATEWAY_CERT_FILE|client certificate/,
  );
  const client = clientWith({ ...verified, client: { certFile } });
  await expect(client.call("GET", "/apis")).rejects.toThrow(/POSTERN_GATEWAY_CERT_FILE|client certificate/);
  expect(server.requests()).toBe(0);

  writeFileSync(certFile, (await root.issue("dashboard")).pair);
  expect(await client.call("GET", "/apis")).toMatchObject({
    client: "dashboard",
    headers: { host: `gateway.test:${server.port}`, "x-tyk-authorization": "secret" },
  });
  expect(() => clientWith({ caFile: `${caFile}.gone` })).toThrow(/^POSTERN_GATEWAY_CA_FILE: cannot read/);
});
