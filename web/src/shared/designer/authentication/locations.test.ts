import { checkDefinition, newMcpProxy, TYK } from "@postern/schema";
import { expect, test } from "vitest";
import { withLocations } from "./locations.ts";
import { methodsOf, withExplicitMethod, withMethodReplaced } from "./methods.ts";

const proxy = newMcpProxy({ name: "A", serverUrl: "https://a.example.com/mcp", listenPath: "/a/" });
const bearer = { ...proxy, components: { securitySchemes: { key: { type: "http", scheme: "bearer" } } } };
const bare = {
  ...proxy,
  components: undefined,
  security: undefined,
  [TYK]: { ...proxy[TYK], server: { ...proxy[TYK].server, authentication: { enabled: true } } },
};

const placed = (definition, locations) => withLocations(definition, methodsOf(definition)[0], locations);

test.each([
  { header: "X-Key" },
  { query: "k" },
  { query: "k", cookie: "c" },
  { header: "H", query: "k", cookie: "c" },
])("a key in %j is read back as it was set", (locations) => {
  for (const definition of [
    proxy,
    bearer,
    withExplicitMethod(bare, bare),
    placed(proxy, { query: "old", cookie: "old" }),
  ]) {
    const edited = placed(definition, locations);
    expect(methodsOf(edited)[0].locations).toEqual(locations);
    expect(checkDefinition(edited, "mcp")).toMatchObject({ errors: [], warnings: [] });
  }
});

test.each(["jwt", "basic", "hmac"] as const)("%s moves without a change to its OpenAPI scheme", (kind) => {
  const definition = withMethodReplaced(proxy, methodsOf(proxy)[0], kind, proxy);
  const moved = placed(definition, { header: "X-Proof", cookie: "c" });
  expect(methodsOf(moved)).toMatchObject([{ kind, locations: { header: "X-Proof", cookie: "c" } }]);
  expect(moved.components).toEqual(definition.components);
  expect(placed(moved, { header: "Authorization" })).toEqual(definition);
});
