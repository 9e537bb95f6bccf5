import fc from "fast-check";
import { expect, test } from "vitest";
import { formatPath } from "../findings.ts";
import { withValueAt } from "../json.ts";
import { checkDefinition } from "./check.ts";
import { mcpClientPath, mcpServerUrl, newMcpProxy } from "./mcp-proxy.ts";
import { TYK } from "./model.ts";

const ON = { enabled: true };
const proxy = newMcpProxy({
  name: "Tickets",
  serverUrl: "http://127.0.0.1:9100/mcp",
  listenPath: "/tickets/",
});
const edited = (field, value) => withValueAt(proxy, [TYK, ...field.split(" ")], value);
const places = (findings) => findings.map(({ path }) => formatPath(path.slice(1)));

test.each([
  ["server listenPath value", "tickets", "server.listenPath.value"],
  ["server listenPath value", "/tyk/x", "server.listenPath.value"],
  ["server listenPath value", "/a/../b", "server.listenPath.value"],
  ["server listenPath value", "/{id:(}", "server.listenPath.value"],
  ["upstream url", "http://user:secret@host/", "upstream.url"],
  ["upstream rateLimit", { ...ON, rate: 5 }, "upstream.rateLimit.per"],
  ["upstream loadBalancing", ON, "upstream.loadBalancing.targets"],
  ["server authentication securitySchemes", { other: ON }, "server.authentication.securitySchemes.other"],
  ["server authentication oidc", ON, "server.authentication.oidc"],
  ["upstream certificatePinning", ON, "upstream.certificatePinning.domainToPublicKeysMapping"],
  ["upstream proxy", { ...ON, url: "socks5://proxy.test" }, "upstream.proxy.url"],
  ["upstream tlsTransport", { minVersion: "1.3", maxVersion: 1.2 }, "upstream.tlsTransport.maxVersion"],
  ["info expiration", "next week", "info.expiration"],
  ["server ipAccessControl", { ...ON, allow: ["10.0.0.0/33"] }, "server.ipAccessControl.allow[0]"],
  ["server customDomain", { ...ON, name: "https://a.test" }, "server.customDomain.name"],
  ["info versioning", { ...ON, name: "v1", location: "url", default: "v2" }, "info.versioning.default"],
  ["middleware global prePlugins", [{ ...ON, path: "a.js" }], "middleware.global.prePlugins"],
  ["middleware mcpTools a security", [{ oauth: ["write"] }], "middleware.mcpTools.a.security"],
  ["middleware operations mcpTransportPost", { block: ON }, "middleware.operations.mcpTransportPost"],
  [
    "middleware global trafficLogs",
    { ...ON, tagHeaders: ["Authorization"] },
    "middleware.global.trafficLogs.tagHeaders[0]",
  ],
  [
    "middleware global transformRequestHeaders",
    { ...ON, remove: ["Content-Length"] },
    "middleware.global.transformRequestHeaders.remove[0]",
  ],
  [
    "middleware global transformRequestHeaders",
    { ...ON, add: [{ name: "a", value: "1\r\nb: 2" }] },
    "middleware.global.transformRequestHeaders.add[0].value",
  ],
])("%s = %j is refused", (field, value, place) => {
  expect(places(checkDefinition(edited(field, value), "mcp").errors)).toEqual([place]);
});

test.each([
  ["middleware mcpTools a cache", ON, ["middleware.mcpTools.a.cache"]],
  ["middleware mcpTools a mockResponse", ON, ["middleware.mcpTools.a.mockResponse"]],
  ["middleware operations tool/callPOST", { block: ON }, ['middleware.operations["tool/callPOST"]']],
  ["server authentication enabled", false, ["server.authentication.enabled"]],
  ["server ipAccessControl", { enabled: false, allow: ["127.0.0.1"] }, []],
  ["server eventHandlers", [], []],
  ["middleware", null, []],
])("%s = %j is accepted, with warnings at %j", (field, value, expected) => {
  const { ok, warnings } = checkDefinition(edited(field, value), "mcp");
  expect([ok, places(warnings)]).toEqual([true, expected]);
});

test("a scheme that no method serves is refused, not served as a key", () => {
  for (const key of [{ type: "http", scheme: "digest" }, { type: "openIdConnect" }]) {
    expect(checkDefinition({ ...proxy, components: { securitySchemes: { key } } }, "mcp").ok).toBe(false);
  }
});

test("REST rules that would match nothing are refused", () => {
  expect(places(checkDefinition(edited("middleware operations typo", { block: ON }), "rest").errors)).toEqual(
    ["middleware.operations.typo"],
  );
});

test("any JSON, anywhere in a definition, gets a verdict and never an exception", () => {
  const fields = fc.constantFrom(
    "info",
    "server authentication",
    "server listenPath value",
    "upstream",
    "middleware global",
    "middleware mcpTools a",
    "middleware operations",
  );
  fc.assert(
    fc.property(fields, fc.jsonValue(), fc.constantFrom("mcp", "rest"), (field, value, kind) => {
      for (const document of [value, edited(field, value), { ...proxy, paths: { "/a": value } }]) {
        const { ok, errors } = checkDefinition(document, kind);
        expect(errors.length === 0).toBe(ok);
      }
    }),
  );
});

test.each([
  ["https://a.test/mcp", "/t/mcp"],
  ["https://a.test/mcp/", "/t/mcp/"],
  ["https://a.test/v1/rpc?team=1", "/t/rpc"],
  ["https://a.test/mcp/mcp", "/t/mcp"],
  ["https://a.test/", "/t/"],
])("a proxy for %s leads back to it from %s", (serverUrl, clientPath) => {
  const { value, warnings } = checkDefinition(
    newMcpProxy({ name: "t", serverUrl, listenPath: "/t/" }),
    "mcp",
  );
  expect([mcpServerUrl(value), mcpClientPath(value), warnings]).toEqual([serverUrl, clientPath, []]);
});
