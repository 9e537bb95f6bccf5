import {
  AUTHENTICATION_PATH,
  checkDefinition,
  METHOD_KINDS,
  methodGroups,
  newMcpProxy,
  TYK,
  withValueAt,
} from "@postern/schema";
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  canAdd,
  inShownOrder,
  methodsOf,
  withAuthentication,
  withMethodAdded,
  withMethodRemoved,
  withMethodReplaced,
} from "./methods.ts";
import { headerClash, IDENTITY_PROVIDER, waysOf, withMode, withWays } from "./ways.ts";

const proxy = newMcpProxy({ name: "A", serverUrl: "https://a.example.com/mcp", listenPath: "/a/" });
const authOf = (definition) => definition[TYK].server.authentication;
const methodOf = (definition, kind) => methodsOf(definition).find((method) => method.kind === kind)!;
const adding = (start, ...kinds) =>
  kinds.reduce((edited, kind) => withMethodAdded(edited, kind, start), start);
const sorted = (ways) => ways.map((way) => way.toSorted((a, b) => a.localeCompare(b)));

/** Those about how methods are declared and combined, as against a field that is still to be filled. */
function structuralFindings(definition) {
  const { errors, warnings } = checkDefinition(definition, "mcp");
  return [...errors, ...warnings].filter(({ path }) => path.length <= 5);
}

test.each(METHOD_KINDS)("%s takes the key's place, and the key comes back as it was", (kind) => {
  const saved = withValueAt(proxy, [...AUTHENTICATION_PATH, "securitySchemes", "key", "x-note"], "");
  const edited = withMethodReplaced(saved, methodOf(saved, "token"), kind, saved);
  expect(methodGroups(edited)).toMatchObject([{ methods: [{ kind }] }]);
  expect(structuralFindings(edited)).toEqual([]);
  expect(withMethodReplaced(edited, methodOf(edited, kind), "token", saved)).toEqual(saved);
});

test.each(METHOD_KINDS.filter((kind) => kind !== "token"))(
  "%s joins as a further way, and leaves no trace",
  (kind) => {
    const edited = adding(proxy, kind);
    expect(methodGroups(edited)).toMatchObject([{ methods: [{ kind: "token" }] }, { methods: [{ kind }] }]);
    expect(withMethodRemoved(edited, methodOf(edited, kind), proxy)).toEqual(proxy);
  },
);

test("a way with a method that OpenAPI lacks goes into the gateway's own list", () => {
  const edited = withWays(adding(proxy, "basic", "hmac"), [["basic"], ["key", "hmac"]]);
  expect(edited.security).toEqual([{ basic: [] }]);
  expect(authOf(edited)).toMatchObject({ securityProcessingMode: "compliant", security: [["key", "hmac"]] });
});

test("legacy mode demands every method, and always names whose rights count", () => {
  const legacy = withMode(adding(proxy, "basic", "hmac"), false, proxy);
  expect(legacy.security).toEqual([{ key: [], basic: [] }]);
  expect(authOf(legacy)).not.toHaveProperty("security");
  expect(authOf(legacy).baseIdentityProvider).toBe("auth_token");

  const saved = withValueAt(legacy, IDENTITY_PROVIDER, "basic_auth_user");
  expect(withMode(withMode(saved, true, saved), false, saved)).toEqual(saved);
  expect(sorted(waysOf(adding(saved, "jwt")))).toEqual([["basic", "hmac", "jwt", "key"]]);
  expect(authOf(withMethodRemoved(saved, methodOf(saved, "basic"), saved)).baseIdentityProvider).toBe(
    "auth_token",
  );
});

test("required scopes, other schemes, and a scheme that an operation names all stay", () => {
  const saved = structuredClone(proxy);
  Object.assign(saved.components!.securitySchemes!, {
    scopes: { type: "oauth2", flows: {} },
    jwt: { type: "openIdConnect" },
  });
  authOf(saved).securitySchemes.scopes = { enabled: true, scopeCheck: { enabled: true } };
  saved.security = [{ key: [], scopes: ["read"] }, { jwt: ["theirs"] }];
  saved.paths!["/mcp"].post!.security = [{ key: [] }];

  const edited = withMethodReplaced(saved, methodOf(saved, "token"), "jwt", saved);
  expect(edited.security).toEqual([{ jwt2: [] }, { scopes: ["read"] }, { jwt: ["theirs"] }]);
  expect(Object.keys(edited.components!.securitySchemes!)).toEqual(["key", "scopes", "jwt", "jwt2"]);
  expect(waysOf(edited)).toEqual([["jwt2"]]);
});

test("a keyless API gets a declared key that stays off the upstream, and goes back unchanged", () => {
  const { components: _declared, security: _required, ...rest } = proxy;
  const saved = withValueAt(rest, AUTHENTICATION_PATH, undefined);
  expect(withAuthentication(saved, true, saved)).toEqual(proxy);
  expect(withAuthentication(proxy, false, saved)).toEqual(saved);
  expect(authOf(withAuthentication(proxy, false, proxy))).toEqual({ ...authOf(proxy), enabled: false });
});

test("whatever the edits, the gateway reads the ways that were drawn", () => {
  const step = fc.record({
    action: fc.constantFrom("add", "add", "remove", "replace", "mode", "draw"),
    kind: fc.constantFrom(...METHOD_KINDS),
    numbers: fc.array(fc.nat(255), { minLength: 1, maxLength: 4 }),
  });
  fc.assert(
    fc.property(fc.array(step, { maxLength: 10 }), (steps) => {
      let edited = proxy;
      for (const { action, kind, numbers } of steps) {
        const methods = methodsOf(edited);
        const names = methods.map(({ name }) => name);
        const method = methods[numbers[0] % methods.length];
        if (action === "add" && canAdd(methods, kind)) edited = withMethodAdded(edited, kind, proxy);
        if (action === "replace" && canAdd(methods, kind))
          edited = withMethodReplaced(edited, method, kind, proxy);
        if (action === "remove" && methods.length > 1) edited = withMethodRemoved(edited, method, proxy);
        if (action === "mode" && methods.length > 1) edited = withMode(edited, numbers[0] % 2 === 0, proxy);
        expect(new Set(waysOf(edited).flat()).size).toBe(methodsOf(edited).length);
        if (action !== "draw" || methods.length === 1) continue;
        const drawn = numbers.map((bits) => names.filter((_name, index) => bits & (1 << index)));
        const ways = [...drawn, names.filter((name) => !drawn.flat().includes(name))].filter(
          (way) => way.length,
        );
        edited = withWays(withMode(edited, true, proxy), ways);
        expect(sorted(waysOf(edited))).toEqual(sorted(ways));
      }
      expect(structuralFindings(edited)).toEqual([]);
    }),
    { seed: 7, numRuns: 200 },
  );
});

test("two methods of one way cannot share a header, unless both judge an issuer's token", () => {
  expect(headerClash(methodsOf(adding(proxy, "basic")))).toMatchObject({ header: "Authorization" });
  expect(headerClash(methodsOf(adding(proxy, "certificate")))).toBeUndefined();
  expect(headerClash(methodsOf(adding(proxy, "jwt", "external")).slice(1))).toBeUndefined();
});

test("a card keeps its place when its method is replaced", () => {
  const methods = methodsOf(adding(proxy, "jwt", "basic"));
  expect(inShownOrder(methods, ["hmac", "key"]).map(({ name }) => name)).toEqual(["jwt", "key", "basic"]);
});
