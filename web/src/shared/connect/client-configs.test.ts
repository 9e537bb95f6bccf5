import { expect, test } from "vitest";
import { clientConfigs } from "./client-configs.ts";
import { placeholderFor } from "./placeholders.ts";

function configs(tokenLocations, token = "a+b=", gatewayUrl = "https://gw.example.com/") {
  const target = { kind: "mcp", name: "Café Tools", clientPath: "/cafe/mcp", tokenLocations } as const;
  return Object.fromEntries(
    clientConfigs(gatewayUrl, target, token).map(({ client, text }) => [client, text]),
  );
}

const url = "https://gw.example.com/cafe/mcp";

test("each client gets its own format", () => {
  const all = configs({ header: "Authorization" });
  const headers = { Authorization: "Bearer a+b=" };
  expect(JSON.parse(all["VS Code"])).toEqual({ servers: { "cafe-tools": { type: "http", url, headers } } });
  expect(JSON.parse(all.Cursor)).toEqual({ mcpServers: { "cafe-tools": { url, headers } } });
  expect(all["Claude Code"]).toBe(
    `claude mcp add --transport http cafe-tools '${url}' \\\n  --header 'Authorization: Bearer a+b='`,
  );
  expect(JSON.parse(all["Claude Desktop"]).mcpServers["cafe-tools"]).toEqual({
    command: "npx",
    args: ["-y", "mcp-remote", url, "--header", "Authorization:${POSTERN_KEY}"],
    env: { POSTERN_KEY: "Bearer a+b=" },
  });
});

test.each([
  [
    { header: "X-Key", query: "key" },
    { url, headers: { "X-Key": "a+b=" } },
  ],
  [{ cookie: "pass" }, { url, headers: { Cookie: "pass=a+b=" } }],
  [{ query: "key" }, { url: `${url}?key=a%2Bb%3D` }],
  [{}, { url }],
])("the key goes where the proxy reads it: %j", (locations, expected) => {
  expect(JSON.parse(configs(locations).Cursor).mcpServers["cafe-tools"]).toEqual(expected);
});

test("a quote cannot end a shell argument, and plain HTTP is allowed in the bridge", () => {
  const all = configs({ header: "X-Key" }, "it's", "http://gw.internal");
  expect(all.curl).toContain(String.raw`--header 'X-Key: it'\''s'`);
  expect(all["Claude Desktop"]).toContain("--allow-http");
});

test.each([
  ["header", "curl 'http://shop.example.com:8080/shop/?key=t' \\\n  --header 'v: 2'"],
  ["url-param", "curl 'http://shop.example.com:8080/shop/?key=t&v=2'"],
  ["url", "curl 'http://shop.example.com:8080/shop/2/?key=t'"],
])("a version that is named by %s is called at its domain", (location, expected) => {
  const versioning = { name: "2", location, key: "v" };
  const api = { kind: "rest", name: "Shop", clientPath: "/shop/", domain: "shop.example.com", versioning };
  expect(
    clientConfigs("http://127.0.0.1:8080", { ...api, tokenLocations: { query: "key" } }, "t")[0].text,
  ).toBe(expected);
});

test.each([
  [[["token"], ["jwt"]], true, undefined, "Authorization: Bearer YOUR_TOKEN", "opens a browser"],
  [[["jwt"]], false, "Bearer YOUR_TOKEN", "Authorization: Bearer YOUR_TOKEN", "Put a JWT"],
  [[["jwt", "token"]], true, "Bearer YOUR_KEY", "Bearer YOUR_KEY", "also needs a JWT"],
  [[["basic"]], false, "Basic YOUR_LOGIN", "Basic YOUR_LOGIN", "user:password"],
  [[["certificate"]], false, undefined, "--cert client.pem", "Each call needs a client certificate"],
])(
  "without a credential, %j (sign-in: %s) gets its placeholder",
  (authMethods, signIn, header, curl, words) => {
    const tokenLocations = { header: "Authorization" };
    const { credential, hint } = placeholderFor({ kind: "mcp", authMethods, signIn, tokenLocations });
    const all = configs(tokenLocations, credential);
    expect(JSON.parse(all.Cursor).mcpServers["cafe-tools"].headers?.Authorization).toBe(header);
    expect(all.curl).toContain(curl);
    expect(hint).toContain(words);
  },
);
