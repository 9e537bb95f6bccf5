import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { promisify } from "node:util";
import { HIDDEN, TYK, withValueAt } from "@postern/schema";
import { ADMIN_VARIABLES, startDashboard } from "../servers/dashboard.ts";
import { generate, type Issued } from "../servers/pki.ts";
import { scratchFolder } from "../servers/process.ts";
import { inspect } from "./support/inspect.ts";
import {
  button,
  dialog,
  field,
  heading,
  openDesigner,
  pick,
  region,
  rowsOf,
  save,
  select,
  table,
  toggle,
} from "./support/pages.ts";
import { openApi, test } from "./support/rest.ts";
import { accessTo, seedFor } from "./support/seed.ts";
import { expect, signIn } from "./support/test.ts";

/** Runs an example as it is shown, beside the files that it names, and gives the answer's status. */
async function statusOf(example: string, holder?: Issued, authority?: Issued) {
  const cwd = scratchFolder();
  const files = {
    "certificate.pem": holder?.cert,
    "private-key.pem": holder?.key,
    "ca.pem": authority?.cert,
  };
  for (const [name, text] of Object.entries(files)) if (text) writeFileSync(join(cwd, name), text);
  const script = `${example} --silent --output answer --write-out '%{http_code}' ${authority ? "--cacert ca.pem" : ""}`;
  const { stdout } = await promisify(execFile)("sh", ["-c", script], {
    cwd,
    env: { PATH: process.env.PATH },
  });
  return Number(stdout);
}

async function pickCertificate(page, label, name) {
  await select(page, label).click();
  await page.getByRole("option", { name: new RegExp(`^${name} `) }).click();
  await select(page, label).blur();
}

async function issue(page) {
  await button(page, "Issue key").click();
  const example = page.getByRole("dialog").locator("pre", { hasText: "curl " });
  await expect(example).toBeVisible();
  return example.innerText();
}

test("a Basic user is offered for a Basic API, and gets a new password", async ({ page, addApi }) => {
  const api = await addApi({ keyed: true });
  await addApi({ name: "Tokens only", keyed: true });
  await openApi(page, api);
  await select(page, "Method").selectOption("Basic");
  await save(page);
  await page.goto(`/new-key?api=${api.id}`);
  await expect(select(page, "Kind")).toHaveValue("basic");
  await pick(select(page, "Add an API"), "Tokens only");
  await select(page, "Kind").selectOption("Basic user");
  await expect(region(page, "Credential")).toContainText("Tokens only does not take this kind of key");
  await button(page, "Issue key").click();
  await expect(field(page, "User name")).toHaveAccessibleDescription("This field is required");
  await field(page, "User name").fill("grace");
  await button(page, "Generate").click();
  const example = await issue(page);
  await inspect(page, "basic-user-issued");
  expect(await statusOf(example)).toBe(200);

  await button(page, "I have copied it").click();
  await expect(heading(page, "grace")).toBeVisible();
  await expect(button(page, "Rotate")).toBeHidden();
  await field(page, "Alias").fill("Grace");
  await save(page);
  expect(await statusOf(example)).toBe(200);
  await field(page, "New password").fill("another password");
  await save(page);
  expect(await statusOf(example)).toBe(401);
  const headers = { authorization: `Basic ${btoa("grace:another password")}` };
  expect((await api.call("/ships", { headers })).status).toBe(200);
  await page.goto("/keys");
  await expect(rowsOf(table(page, "Keys"))).toHaveText([/^Grace.*Basic user/]);
});

test("the examples of signing keys are accepted, on MCP too", async ({ page, seed, postern }) => {
  const proxy = await seed.proxy();
  const signer = await generate("Signer", { algorithm: "rsa" });
  await postern.control("POST", "/certs", signer.leaf);
  await openDesigner(page, proxy);
  await select(page, "Method").selectOption("Request signature");
  await page.getByRole("checkbox", { name: "hmac-sha256" }).uncheck();
  await save(page);

  await page.goto(`/new-key?api=${proxy.id}`);
  const example = await issue(page);
  expect(example).toContain("hmac-sha512");
  expect(await statusOf(example)).toBe(200);
  await button(page, "I have copied it").click();
  await expect(field(page, "HMAC secret")).toHaveValue(HIDDEN);
  await button(page, "Generate").click();
  const secret = await field(page, "HMAC secret").inputValue();
  await save(page);
  expect(await statusOf(example)).toBe(400);
  expect(await statusOf(example.replace(/-hmac '.*'/, `-hmac ${secret}`))).toBe(200);

  await page.goto(`/new-key?api=${proxy.id}`);
  await select(page, "Kind").selectOption("RSA signature");
  await pickCertificate(page, "Public key", "Signer");
  expect(await statusOf(await issue(page), signer)).toBe(200);
});

test("a key's own JWT secret, and a Mashery signature", async ({ page, seed, addApi }) => {
  const api = await addApi({ keyed: true });
  const { token } = await seed.key(accessTo(api));
  await openApi(page, api);
  await button(page, /^Signature/).click();
  await toggle(page, "Demand a Mashery signature").check();
  await field(page, "Shared secret").fill("shared");
  await button(page, "Add method").click();
  await page.getByRole("menuitem", { name: /^JWT/ }).click();
  await select(page, "Verify tokens with").selectOption("A secret on each key");
  await save(page);
  const signature = createHash("sha256")
    .update(`${token}shared${Math.floor(Date.now() / 1000)}`)
    .digest("hex");
  expect(
    (await api.call("/ships", { headers: { authorization: token, "x-signature": signature } })).status,
  ).toBe(200);
  expect((await api.call("/ships", { headers: { authorization: token } })).status).not.toBe(200);

  await page.goto(`/new-key?api=${api.id}`);
  await select(page, "Kind").selectOption("JWT secret");
  await button(page, "Generate").click();
  expect(await statusOf(await issue(page))).toBe(200);
  await button(page, "I have copied it").click();
  await button(page, "Replace").click();
  await button(page, "Save").click();
  await expect(field(page, "JWT secret")).toHaveAccessibleDescription(/This field is required/);
  await button(page, "Keep it").click();
  await expect(region(page, "Unsaved changes")).toBeHidden();
});

test("a certificate stands for a key, or is bound to a token", async ({ page, library }) => {
  const authority = await generate("Authority", { ca: true });
  const [server, ada, bob] = await Promise.all([
    authority.issue("Gateway", { hosts: ["127.0.0.1"] }),
    authority.issue("Ada"),
    authority.issue("Bob"),
  ]);
  const pair = join(scratchFolder(), "gateway.pem");
  writeFileSync(pair, server.pair);
  const secure = await startDashboard({
    env: ADMIN_VARIABLES,
    config: { http_server_options: { use_ssl: true, ssl_certificates: [pair] } },
  });
  try {
    const seed = seedFor(secure, library.mcpUrl);
    for (const { leaf } of [authority, ada, bob])
      await secure.api("POST", "/certs", leaf, { "content-type": "application/x-pem-file" });
    const allowed = { enabled: true, allowlist: [authority.id] };
    const [proxy, listed] = [
      await seed.proxy(),
      await seed.proxy({
        edit: (definition) => withValueAt(definition, [TYK, "server", "clientCertificates"], allowed),
      }),
    ];
    await signIn(page, secure);
    await page.goto(`${secure.dashboardUrl}/proxies/${proxy.id}`);
    await select(page, "Method").selectOption("Client certificate");
    await save(page);

    await page.goto(`${secure.dashboardUrl}/new-key?api=${proxy.id}`);
    await pickCertificate(page, "Client certificate", "Ada");
    await inspect(page, "new-certificate-key");
    const example = await issue(page);
    expect([await statusOf(example, ada, authority), await statusOf(example, bob, authority)]).toEqual([
      200, 401,
    ]);
    await button(page, "Done").click();
    await expect(region(page, "Credential").getByRole("link")).toHaveText("Ada");

    await page.goto(`${secure.dashboardUrl}/new-key?api=${listed.id}`);
    await field(page, "Alias").fill("Bound");
    await pickCertificate(page, "Bind to client certificates", "Bob");
    await button(page, "Issue key").click();
    await dialog(page, "Copy your key").getByRole("tab", { name: "curl" }).click();
    const bound = `${await page.getByRole("tabpanel").locator("pre").innerText()} --cert certificate.pem --key private-key.pem`;
    expect([await statusOf(bound, bob, authority), await statusOf(bound, ada, authority)]).toEqual([
      200, 401,
    ]);
    await page.goto(`${secure.dashboardUrl}/keys?certificate=${bob.id}`);
    await expect(rowsOf(table(page, "Keys"))).toHaveText([/^Bound/]);
  } finally {
    await secure.stop();
  }
});
