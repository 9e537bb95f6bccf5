import { execFileSync } from "node:child_process";
import { TYK, withValueAt } from "@postern/schema";
import { saved, secureRequest } from "../api/support/tls.ts";
import { ADMIN_VARIABLES, proxyDefinition, startDashboard, succeeded } from "../servers/dashboard.ts";
import { startUpstream } from "../servers/http.ts";
import { generate } from "../servers/pki.ts";
import { startSecureUpstream } from "../servers/secure-upstream.ts";
import { inspect } from "./support/inspect.ts";
import {
  button,
  chooseSegment,
  dialog,
  field,
  group,
  heading,
  link,
  region,
  rowsOf,
  save,
  select,
  table,
  toggle,
} from "./support/pages.ts";
import { expect, signIn, testWithCleanConsole as test } from "./support/test.ts";

let postern, root, upstream;

const asFile = (name, content) => ({
  name,
  mimeType: "application/octet-stream",
  buffer: Buffer.from(content),
});
const callAs = (as, id) => secureRequest(Number(postern.env.TYK_GW_LISTENPORT), `/${id}/`, { as });

async function choose(input, name) {
  await input.click();
  await input
    .page()
    .getByRole("option", { name: new RegExp(`^${name}`) })
    .click();
  await input.blur();
}

async function addApi(id, name, url) {
  const definition = withValueAt(proxyDefinition(id, `${url}/`), [TYK, "info", "name"], name);
  const keyless = withValueAt(definition, [TYK, "server", "authentication", "enabled"], false);
  succeeded(await postern.api("POST", "/apis/oas", { ...keyless, paths: {} }));
}

test.beforeAll(async () => {
  root = await generate("Acme Root", { ca: true, until: 3000 });
  const own = await root.issue("api.acme.test", { hosts: ["api.acme.test", "*.eu.acme.test"] });
  upstream = await startUpstream();
  postern = await startDashboard({
    env: ADMIN_VARIABLES,
    config: { http_server_options: { use_ssl: true, ssl_certificates: [saved(own.pair)] } },
  });
});

test.afterAll(() => Promise.all([postern.stop(), upstream.close()]));
test.beforeEach(({ page }) => signIn(page, postern));

test("a PEM is uploaded, put on an API's allow list, and replaced", async ({ page, expectedStatuses }) => {
  expectedStatuses.push(400, 409);
  const [billing, renewed, stranger] = await Promise.all([
    root.issue("billing-job", { until: 9.2 }),
    root.issue("billing-job-2"),
    root.issue("stranger"),
  ]);
  await addApi("orders", "Orders", upstream.url);
  await page.goto(`${postern.dashboardUrl}/certificates`);
  await button(page, "Upload certificate").click();
  const upload = dialog(page, "Upload a certificate");
  await field(upload, "Or paste").fill(billing.key);
  await expect(upload.getByRole("alert")).toContainText("private key alone");
  await expect(button(upload, "Store certificate")).toBeDisabled();
  await field(upload, "Or paste").clear();
  await upload.locator("input[type=file]").setInputFiles(asFile("billing.pem", root.cert + billing.cert));
  await expect(group(upload, "billing-job")).toContainText("Acme Root");
  expect((await postern.api("GET", "/certs")).body.certs).toEqual([]);
  await button(upload, "Store certificate").click();
  await expect(heading(page, "billing-job")).toBeVisible();

  await page.goto(`${postern.dashboardUrl}/apis/orders?tab=settings`);
  await toggle(page, "Require a client certificate").click();
  await choose(select(page, "Allowed certificates"), "billing-job");
  await save(page);
  expect((await callAs(billing, "orders")).status).toBe(200);
  expect(await callAs(stranger, "orders")).toMatchObject({
    status: 403,
    body: { error: `Certificate with SHA256 ${stranger.id} not allowed` },
  });

  const session = {
    alias: "nightly",
    access_rights: { orders: {} },
    mtls_static_certificate_bindings: [billing.id],
  };
  succeeded(await postern.api("POST", "/postern/keys", { session }));
  succeeded(await postern.api("POST", "/certs", stranger.publicKey));
  await link(page, "Certificates").click();
  await expect(page.getByText("billing-job expires in 9 days. Used by 1 API and 1 key.")).toBeVisible();
  await expect(rowsOf(table(page, "Certificates"))).toContainText(["billing-job", "*.eu.acme.test"]);
  await inspect(page, "certificates");
  await link(table(page, "Certificates"), "billing-job").click();
  await expect(rowsOf(table(page, "Chain"))).toContainText(["billing-job", "Self-signed"]);
  await expect(rowsOf(table(page, "Uses"))).toContainText([/Orders.*Allow list/, /nightly.*Bound/]);
  await inspect(page, "certificate");

  await button(page, "Delete").click();
  await expect(link(dialog(page, "billing-job is in use"), "Orders")).toBeVisible();
  await button(page, "Replace it").click();
  const replace = dialog(page, "Replace billing-job");
  const pfx = execFileSync("openssl", [
    "pkcs12",
    "-export",
    "-in",
    saved(renewed.pair),
    "-passout",
    "pass:sesame",
  ]);
  const dataTransfer = await page.evaluateHandle(
    (bytes) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([new Uint8Array(bytes)], "billing.pfx"));
      return transfer;
    },
    [...pfx],
  );
  await chooseSegment(replace, "The new certificate", "Already stored");
  await choose(select(replace, "New certificate"), "Public key");
  await expect(replace).toContainText("This is only a public key");
  await expect(button(replace, "Replace everywhere")).toBeDisabled();
  await chooseSegment(replace, "The new certificate", "Upload");
  await replace.getByText("Drop the certificate").dispatchEvent("drop", { dataTransfer });
  await replace.getByLabel("Passphrase", { exact: true }).fill("wrong");
  await expect(replace).toContainText("The passphrase does not open");
  await replace.getByLabel("Passphrase", { exact: true }).fill("sesame");
  await expect(replace).toContainText("Clients that still present the old certificate are refused");
  await inspect(page, "certificate-replace");
  await button(replace, "Replace everywhere").click();
  await expect(heading(page, "billing-job-2")).toBeVisible();
  expect([(await callAs(renewed, "orders")).status, (await callAs(billing, "orders")).status]).toEqual([
    200, 403,
  ]);

  await page.goBack();
  await expect(region(page, "Used by")).toContainText("Nothing yet");
  await button(page, "Delete").click();
  await button(page, "Delete certificate").click();
  await expect(rowsOf(table(page, "Certificates"))).toHaveCount(3);
});

test("upstream TLS is set up with uploads in place", async ({ page }) => {
  const [server, client] = await Promise.all([
    root.issue("stock", { hosts: ["127.0.0.1"] }),
    root.issue("postern-client"),
  ]);
  const secure = await startSecureUpstream({
    cert: server.cert,
    key: server.key,
    ca: root.cert,
    requestCert: true,
  });
  await addApi("stock", "Stock", secure.url);
  await page.goto(`${postern.dashboardUrl}/apis/stock?tab=settings`);
  const section = region(page, "Upstream TLS");
  const upload = dialog(page, "Upload a certificate");
  await button(section, "Upload for Private authorities").click();
  await field(upload, "Or paste").fill(root.cert);
  await button(upload, "Store certificate").click();
  await toggle(section, "Present a client certificate").click();
  await button(section, "Upload for Certificate").click();
  await field(upload, "Or paste").fill(client.cert);
  await expect(upload.getByRole("alert")).toContainText("with its private key");
  await field(upload, "Or paste").fill(client.pair);
  await button(upload, "Store certificate").click();
  await expect(select(section, "Certificate")).toHaveValue("postern-client");
  await toggle(section, "Pin public keys").click();
  await choose(select(section, "Keys"), "Acme Root");
  await button(section, "Protocol and checks").click();
  await select(section, "Newest version").selectOption("TLS 1.2");
  await select(section, "HTTP/2").selectOption("Offer it");
  const cipher = "TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256";
  await choose(select(section, "Ciphers for TLS 1.2"), cipher);
  await save(page);
  const { body } = await callAs(undefined, "stock");
  await secure.close();
  expect(body).toMatchObject({ client: "postern-client", protocol: "TLSv1.2", cipher, http: "2.0" });
  await inspect(page, "upstream-tls");
});
