import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { ADMIN } from "../servers/dashboard.ts";
import { startEverything } from "../servers/everything.ts";
import { waitFor } from "../servers/ports.ts";
import { startPostern } from "../servers/postern.ts";
import { toolsCalledOn } from "./support/catalogue-server.ts";
import {
  button,
  clipboardOf,
  dialog,
  field,
  heading,
  link,
  primitivesOf,
  region,
  rowOf,
  save,
  tab,
  table,
} from "./support/pages.ts";
import { expect, testWithCleanConsole as test } from "./support/test.ts";

async function connect({ url, headers }) {
  const client = new Client({ name: "first-run", version: "1" });
  await client.connect(new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers } }));
  return client;
}

test("a newcomer goes from the printed link to a governed call, and a restart loses nothing", async ({
  page,
}) => {
  const everything = await startEverything();
  let postern = await startPostern("start");
  const primitives = primitivesOf(page);
  const menu = page.getByRole("navigation", { name: "Main" });
  let configuration;
  let client;

  async function expectActivity() {
    await link(menu, "Activity").click();
    const byKey = table(page, "Calls by key and primitive");
    await expect(rowOf(byKey, "echo").getByRole("cell")).toHaveText([
      /^My agent/,
      "echo",
      "Everything",
      "1",
      "0",
      "0",
      "0",
      /s$/,
    ]);
    await expect(rowOf(byKey, "get-tiny-image").getByRole("cell")).toHaveText([
      /^My agent/,
      "get-tiny-image",
      "Everything",
      "1",
      "1",
      "0",
      "0",
      "–",
    ]);
    for (const outcome of ["Succeeded", "Refused"]) {
      await expect(region(page, "Calls over time").locator(`path[name="${outcome}"]`).first()).toBeVisible();
    }
  }

  await test.step("the printed link creates the admin account", async () => {
    await page.goto(
      await waitFor("the set-up link", () => /http\S+\/setup#token=\S+/.exec(postern.output())?.[0]),
    );
    await field(page, "Email").fill(ADMIN.email);
    await field(page, "Password").fill(ADMIN.password);
    await button(page, "Create account").click();
    await expect(page).toHaveURL(`${postern.dashboardUrl}/proxies`);
  });

  await test.step("a server is added by its URL, and two of its tools are allowed", async () => {
    await link(page, "Add MCP server").click();
    await field(page, "Server URL").fill(`${everything.url}/mcp`);
    await button(page, "Check server").click();
    await expect(field(page, "Name")).toHaveValue("Everything");
    await button(page, "Add proxy").click();

    await expect(primitives.row("echo")).toContainText("Echoes back the input");
    await primitives.show("Resources");
    await expect(primitives.rows.first()).toContainText("demo://resource/");
    await primitives.show("Prompts");
    await expect(primitives.row("simple-prompt")).toContainText("A prompt with no arguments");
    await primitives.show("Tools");
    await primitives.bulk("Allow", "echo", "get-sum");
    await expect(dialog(page, "Turn tools into an allow list?")).toContainText("get-tiny-image");
    await button(page, "Start the allow list").click();
    await save(page);
  });

  await test.step("a key is issued, seen once, and copied in a client configuration", async () => {
    await link(page, "Issue a key").click();
    await field(page, "Alias").fill("My agent");
    await button(page, "Issue key").click();
    await button(page, "Copy the key").click();
    const token = await clipboardOf(page);
    for (const name of ["curl", "Cursor", "Claude Desktop", "Claude Code", "VS Code"]) {
      await tab(page, name).click();
      await button(page, `Copy the configuration for ${name}`).click();
      expect(await clipboardOf(page)).toContain(`Bearer ${token}`);
      expect(await clipboardOf(page)).toContain(`${postern.url}/everything/mcp`);
    }
    configuration = JSON.parse(await clipboardOf(page)).servers.everything;
    await button(page, "I have copied it").click();
    await expect(heading(page, "My agent")).toBeVisible();
    expect(await page.content()).not.toContain(token);
  });

  await test.step("the official client sees the two tools, calls one, and is refused a third", async () => {
    client = await connect(configuration);
    expect((await client.listTools()).tools.map(({ name }) => name)).toEqual(["echo", "get-sum"]);
    const { content } = await client.callTool({ name: "echo", arguments: { message: "hello" } });
    expect(content[0].text).toContain("hello");
    await expect(client.callTool({ name: "get-tiny-image", arguments: {} })).rejects.toThrow(/disallowed/);
    expect(toolsCalledOn(everything)).toEqual(["echo"]);
  });

  await test.step("Activity by MCP charts the calls and the refusal", expectActivity);

  await test.step("the key is revoked, and its next request fails", async () => {
    await link(menu, "Keys").click();
    await link(table(page, "Keys"), "My agent").click();
    await button(page, "Revoke").click();
    await button(page, "Revoke key").click();
    await expect(page.getByText("No keys yet")).toBeVisible();
    await expect(client.listTools()).rejects.toThrow(/disallowed/);
    await client.close();
  });

  await test.step("after a restart everything is still there", async () => {
    await page.goto("about:blank");
    await page.context().clearCookies();
    expect(await postern.stop()).toBe(0);
    postern = await startPostern("start", { env: postern.env });
    expect(postern.output()).not.toContain("/setup");

    await page.goto(postern.dashboardUrl);
    await field(page, "Email").fill(ADMIN.email);
    await field(page, "Password").fill(ADMIN.password);
    await button(page, "Sign in").click();
    await expect(page.getByText("Nothing needs attention")).toBeVisible();
    await link(menu, "MCP proxies").click();
    await link(page, "Everything").click();
    await tab(page, "Primitives").click();
    await expect(primitives.row("echo")).toContainText("Allowed");
    await expect(primitives.row("get-sum")).toContainText("Allowed");
    await expect(primitives.row("get-tiny-image")).toContainText("Not allowed");
    await expectActivity();
    await expect(connect(configuration)).rejects.toThrow(/disallowed/);
    expect(toolsCalledOn(everything)).toEqual(["echo"]);
  });

  await page.goto("about:blank");
  await postern.stop();
  await everything.close();
});
