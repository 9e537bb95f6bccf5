import { expect, test } from "vitest";
import { checkDefinition } from "../definition/check.ts";
import { newMcpProxy } from "../definition/mcp-proxy.ts";
import { TYK } from "../definition/model.ts";
import { updateDefinition } from "../openapi/update.ts";
import { grantedScopes } from "./scopes.ts";

const ON = { enabled: true };
const WRITE = { security: [{ oauth: ["write"] }] };
const ISSUERS = ["https://login.example"];

function findings({ kind = "mcp", method = "jwt", oauth = { scopeCheck: ON }, middleware, ...root }) {
  const base = newMcpProxy({ name: "a", serverUrl: "http://127.0.0.1:1/mcp", listenPath: "/a/" });
  const jwt = {
    ...ON,
    signingMethod: "rsa",
    jwksURIs: [{ url: `${ISSUERS[0]}/jwks` }],
    defaultPolicies: ["p"],
  };
  const securitySchemes = { [method]: method === "jwt" ? jwt : ON, oauth: { ...ON, ...oauth } };
  const declared = {
    jwt: { type: "http", scheme: "bearer", bearerFormat: "JWT" },
    oauth: { type: "oauth2" },
  };
  const server = { ...base[TYK].server, authentication: { ...ON, securitySchemes } };
  const { errors, warnings } = checkDefinition(
    {
      ...base,
      components: { securitySchemes: { ...base.components.securitySchemes, ...declared } },
      security: [{ [method]: [] }],
      [TYK]: { ...base[TYK], server, middleware },
      ...root,
    },
    kind,
  );
  const fields = (list) => list.map(({ path }) => path.slice(-2).join("."));
  return { errors: fields(errors), warnings: fields(warnings) };
}

const metadata = (fields) => ({ oauth: { protectedResourceMetadata: { ...ON, ...fields } } });
const OFF = { scopeCheck: { enabled: false } };
const PETS = { kind: "rest", paths: { "/pets": { get: { operationId: "pets", ...WRITE } } } };

test.each([
  ["scopes without the check", { oauth: OFF, middleware: { mcpTools: { a: WRITE } } }, "a.security"],
  ["a check without tokens", { method: "key" }, "oauth.scopeCheck"],
  [
    "scopes on an open tool",
    { middleware: { mcpTools: { a: { ...WRITE, ignoreAuthentication: ON } } } },
    "a.security",
  ],
  [
    "scopes under an open method",
    {
      middleware: { mcpTools: { a: WRITE }, operations: { "tools/callPOST": { ignoreAuthentication: ON } } },
    },
    "a.security",
  ],
  [
    "scopes on the server's request",
    { middleware: { operations: { "roots/list": WRITE } } },
    "roots/list.security",
  ],
  [
    "an endpoint's check alone",
    { ...PETS, oauth: OFF, middleware: { operations: { pets: { scopeCheck: ON } } } },
    "get.security",
  ],
  ["a scope with a quote", { security: [{ jwt: [], oauth: ['a"'] }] }, "security"],
  ["a scope that is no text", { security: [{ jwt: [], oauth: [1] }] }, "security"],
  ["an issuer that is no URL", metadata({ authorizationServers: ["login"] }), "authorizationServers.0"],
  [
    "metadata over the endpoint",
    metadata({ authorizationServers: ISSUERS, wellKnownPath: "mcp" }),
    "protectedResourceMetadata.wellKnownPath",
  ],
])("saving is refused for %s", (_what, options, field) => {
  expect(findings(options).errors).toEqual([field]);
});

test.each([
  ["an imported document's scopes", { ...PETS, oauth: OFF }, []],
  ["an issuer from the environment", metadata({ authorizationServers: ["env://ISSUER"] }), []],
  ["a check that names no scope", { middleware: { mcpTools: { a: { scopeCheck: ON } } } }, ["a.scopeCheck"]],
  [
    "scopes that scopeSource passes by",
    { oauth: { scopeCheck: { ...ON, scopeSource: "global" } }, middleware: { mcpTools: { a: WRITE } } },
    ["a.security"],
  ],
  [
    "mirroring behind a key in Authorization",
    { method: "key", ...metadata({}) },
    ["oauth.protectedResourceMetadata"],
  ],
  [
    "no server to sign in at",
    metadata({ resource: "urn:a" }),
    ["protectedResourceMetadata.authorizationServers"],
  ],
  [
    "a resource with a fragment",
    metadata({ authorizationServers: ISSUERS, resource: "https://a/#b" }),
    ["protectedResourceMetadata.resource"],
  ],
  [
    "scopes beside an entry without any",
    { security: [{ jwt: [], oauth: [] }, { oauth: ["a"] }] },
    ["security"],
  ],
  [
    "a tool that any JWT may call",
    { middleware: { mcpTools: { a: { security: [{ jwt: [] }, { oauth: ["a"] }] } } } },
    ["a.security"],
  ],
])("%s may be saved", (_what, options, warnings) => {
  expect(findings(options)).toEqual({ errors: [], warnings });
});

test("the scopes of all named claims count together, from texts and from lists", () => {
  const claims = { scope: "ignored", roles: "a, b", scp: ["c", 1], toString: "d" };
  const check = { claimNames: ["roles", "scp", "constructor"], separator: "," };
  expect([...grantedScopes(claims, check)]).toEqual(["a", "b", "c"]);
});

test("a newer OpenAPI document can change the scopes that the gateway requires, but not drop them", () => {
  const authentication = { securitySchemes: { oauth: { ...ON, scopeCheck: ON } } };
  const current = { paths: { "/a/{x}": { get: WRITE, put: WRITE } }, [TYK]: { server: { authentication } } };
  const put = { security: [{ oauth: ["admin"] }] };
  const { definition, warnings } = updateDefinition(current, { paths: { "/a/{y}": { get: {}, put } } });
  expect(definition.paths).toEqual({ "/a/{y}": { get: WRITE, put } });
  expect(warnings).toMatchObject([{ path: ["paths", "/a/{y}", "get", "security"] }]);
});
