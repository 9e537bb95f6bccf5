import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "@photostructure/sqlite";
import { expect, test } from "vitest";
import { ADMIN, apiOf } from "../servers/dashboard.ts";
import { startUpstream } from "../servers/http.ts";
import { send, startPostern } from "../servers/postern.ts";
import { scratchFolder } from "../servers/process.ts";
import { succeed } from "./support/definitions.ts";
import { forTest } from "./support/lifecycle.ts";
import { statusOf } from "./support/requests.ts";

// A data folder as commit 93598ee wrote it, dumped as SQL, with the tokens and definitions that went into it.
// The API "warned" sets fields that were then only warned of, to values that cannot work.
const stored = JSON.parse(readFileSync(new URL("stored/format-1.json", import.meta.url), "utf8"));

function restoredFolder() {
  const folder = scratchFolder();
  writeFileSync(join(folder, "secrets.json"), JSON.stringify(stored.secrets));
  for (const [name, statements] of Object.entries(stored.databases)) {
    const database = new DatabaseSync(join(folder, name), { enableForeignKeyConstraints: false });
    database.exec(statements.join("\n"));
    database.close();
  }
  return folder;
}

test("a data folder of format 1 opens whole, and all in it goes on working", async () => {
  const upstream = await forTest(startUpstream());
  const env = { POSTERN_DATA_DIR: restoredFolder(), UPSTREAM_URL: upstream.url };
  const postern = await forTest(startPostern("start", { env }));
  const read = (path) => succeed(postern.control("GET", path));
  const as = (name) => ({ headers: { authorization: stored.tokens[name] } });

  expect([...(await read("/apis/oas")), ...(await read("/mcps"))]).toEqual(stored.definitions);
  expect((await read("/postern/cluster")).nodes).toMatchObject([{ apisLoaded: 3, failedApis: [] }]);
  expect((await send(`${postern.url}/orders/`, as("withPolicy"))).headers.get("x-ratelimit-remaining")).toBe(
    "6",
  );
  const callers = [as("withHmac"), as("suspended"), undefined];
  expect(await Promise.all(callers.map((key) => statusOf(`${postern.url}/warned/`, key)))).toEqual([
    200, 403, 401,
  ]);
  const blocked = await send(`${postern.url}/tools/mcp`, {
    method: "POST",
    headers: { ...as("withPolicy").headers, "content-type": "application/json" },
    body: JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params: { name: "drop" } }),
  });
  expect(blocked.body.error.message).toBe("access to this resource has been disallowed");

  expect((await apiOf(postern)("POST", "/session", ADMIN)).status).toBe(200);
  const keys = await apiOf(postern, { authorization: stored.apiToken })("GET", "/postern/keys?q=with");
  expect(keys.body.total).toBe(2);
});
