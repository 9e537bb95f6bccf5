import fc from "fast-check";
import { expect, test } from "vitest";
import { methodGroups } from "../definition/authentication.ts";
import { checkDefinition } from "../definition/check.ts";
import { TYK } from "../definition/model.ts";
import { readKeySource } from "./key-source.ts";

const ON = { enabled: true };
const HMAC = { ...ON, allowedClockSkew: 5000 };
const COMPLIANT = { securityProcessingMode: "compliant" };
const JWT = { ...ON, source: btoa("secret"), defaultPolicies: ["p"] };

function api(securitySchemes, security = [], more = {}) {
  return {
    openapi: "3.0.3",
    info: { title: "a", version: "1" },
    security,
    components: {
      securitySchemes: {
        key: { type: "apiKey", in: "header", name: "X-Key" },
        basic: { type: "http", scheme: "basic" },
        jwt: { type: "http", scheme: "bearer", bearerFormat: "jwt" },
        idp: { type: "oauth2" },
      },
    },
    [TYK]: {
      info: { name: "a", state: { active: true } },
      server: { listenPath: { value: "/a/" }, authentication: { ...ON, securitySchemes, ...more } },
      upstream: { url: "http://a.test" },
    },
  };
}

const ways = (document) =>
  methodGroups(document).map(({ methods }) => methods.map(({ kind }) => kind).join("+"));
const lastFields = (findings) =>
  findings.map(({ path }) => path.findLast((part) => typeof part === "string"));

test.each([
  [api({}), ["token"], []],
  [api({ key: { ...ON, signatureValidation: {} } }, [], { hmac: {}, certificateAuth: {} }), ["token"], []],
  [
    api({ key: ON }, [{ basic: [] }, {}], { baseIdentityProvider: "jwt_claim" }),
    ["token"],
    ["baseIdentityProvider"],
  ],
  [api({ key: ON }, [{ key: [], basic: [] }], COMPLIANT), ["token"], []],
  [api({ key: ON, basic: ON }), ["basic+token"], []],
  [api({ key: ON, basic: ON }, [{ key: [] }, { basic: [] }], { hmac: HMAC }), ["hmac+token"], ["basic"]],
  [
    api({ key: ON, basic: ON }, [{ key: [] }, {}, { basic: [], jwt: [] }, { basic: [] }], COMPLIANT),
    ["token", "basic"],
    ["security", "security"],
  ],
  [
    api({ key: ON, jwt: JWT, hmac: HMAC }, [{ jwt: [] }], { ...COMPLIANT, security: [["hmac", "key"]] }),
    ["jwt", "hmac+token"],
    [],
  ],
  [api({ key: ON }, [{ key: [] }], { ...COMPLIANT, certificateAuth: ON }), ["certificate+token"], []],
  [api({ jwt: { ...JWT, defaultPolicies: [], cacheTTL: 5 } }), ["jwt"], ["defaultPolicies", "cacheTTL"]],
  [api({}, [], { hmac: ON }), ["hmac"], ["allowedClockSkew"]],
])("definition %# has its ways in, and its warnings", (document, expected, warned) => {
  const { errors, warnings } = checkDefinition(document, "rest");
  expect([errors, ways(document), lastFields(warnings)]).toEqual([[], expected, warned]);
});

test.each([
  [api({ key: ON, basic: ON }, [], COMPLIANT), "security"],
  [api({ key: ON }, [], { ...COMPLIANT, security: [["key", "hmac"]] }), "security"],
  [api({ key: ON }, [], { security: [["key"]] }), "security"],
  [api({ key: ON, basic: ON }, [], { securityProcessingMode: "any" }), "securityProcessingMode"],
  [api({ key: ON, basic: ON }, [], { baseIdentityProvider: "jwt_claim" }), "baseIdentityProvider"],
  [api({ basic: { ...ON, allowedIssuers: ["a"] } }), "allowedIssuers"],
  [
    api({
      basic: { ...ON, extractCredentialsFromBody: { ...ON, userRegexp: "(.*)", passwordRegexp: ".*" } },
    }),
    "passwordRegexp",
  ],
  [api({ jwt: { ...JWT, source: undefined, jwksURIs: [{ url: "https://a.test/jwks" }] } }), "signingMethod"],
  [api({ jwt: { ...JWT, customClaimValidation: { a: { type: "contains" } } } }), "allowedValues"],
  [api({ idp: { ...ON, providers: [{ introspection: ON }] } }), "url"],
  [
    api({ key: { ...ON, signatureValidation: { ...ON, algorithm: "MD5", header: "a", secret: "b" } } }),
    "algorithm",
  ],
  [api({}, [], { hmac: { ...HMAC, allowedAlgorithms: ["md5"] } }), "allowedAlgorithms"],
])("definition %# is refused at the field at fault", (document, field) => {
  expect(lastFields(checkDefinition(document, "rest").errors)).toEqual([field]);
});

test("whatever the lists say, an API that needs a caller has a way in, and no way in is empty", () => {
  const names = fc.subarray(["key", "basic", "jwt", "hmac", "certificateAuth", "unknown"]);
  const entries = (list, value) => Object.fromEntries(list.map((name) => [name, value]));
  fc.assert(
    fc.property(
      names,
      fc.array(names),
      fc.array(names),
      fc.constantFrom("legacy", "compliant"),
      (on, lists, security, mode) => {
        const more = { ...entries(on, ON), security, securityProcessingMode: mode };
        const found = ways(
          api(
            entries(on, ON),
            lists.map((list) => entries(list, [])),
            more,
          ),
        );
        expect(found).not.toEqual([]);
        expect(found).not.toContain("");
      },
    ),
  );
});

test("a source gives back the bytes or the URL that it encodes", () => {
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 1 }), fc.webUrl(), (bytes, url) => {
      const text = String.fromCharCode(...bytes);
      expect(readKeySource(btoa(text))).toEqual({ type: "bytes", bytes: text });
      for (const source of [url, btoa(url)]) expect(readKeySource(source)).toEqual({ type: "url", url });
    }),
  );
});
