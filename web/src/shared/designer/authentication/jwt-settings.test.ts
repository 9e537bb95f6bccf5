import { HIDDEN } from "@postern/schema";
import fc from "fast-check";
import { expect, test } from "vitest";
import {
  claimValueOf,
  claimValueText,
  keyOriginOf,
  SOURCE_CODING,
  withIssuer,
  withKeyOrigin,
  withProviderCheck,
} from "./jwt-settings.ts";

const PEM = "-----BEGIN PUBLIC KEY-----\nAAAA\n-----END PUBLIC KEY-----";
const issuerAt = (issuer: string, ...signingMethods) => ({
  issuer,
  jwksUri: `${issuer}/jwks`,
  scopes: [],
  signingMethods,
});

test.each([
  [{ jwksURIs: [{ url: "" }] }, "issuer"],
  [{ source: btoa("https://a.example.com/jwks"), signingMethod: "rsa" }, "issuer"],
  [{ source: btoa(PEM), signingMethod: "ECDSA" }, "publicKey"],
  [{ source: "env://KEY", signingMethod: "rsa" }, "publicKey"],
  [{ source: HIDDEN }, "secret"],
  [{ source: "", signingMethod: "rsa" }, "eachKey"],
])("%j is verified by %s", (settings, origin) => {
  expect(keyOriginOf(settings)).toBe(origin);
});

test("a change of origin takes no key along, and going back restores what was saved", () => {
  const saved = { signingMethod: "hmac", source: HIDDEN, defaultPolicies: ["a"], "x-note": 1 };
  expect(withKeyOrigin(saved, "issuer", saved, true)).toEqual({
    ...saved,
    source: undefined,
    signingMethod: "rsa",
    jwksURIs: [{ url: "" }],
  });
  const ownKeys = withKeyOrigin(saved, "eachKey", saved, true);
  expect(ownKeys).toEqual({ signingMethod: "hmac", "x-note": 1 });
  expect(withKeyOrigin(ownKeys, "secret", saved, true)).toEqual(saved);
});

test("an issuer replaces a lone one, joins several, and never picks HMAC", () => {
  const first = withIssuer({ jwksURIs: [{ url: "" }] }, issuerAt("https://a", "hmac", "ecdsa"));
  expect(first).toEqual({
    signingMethod: "ecdsa",
    jwksURIs: [{ url: "https://a/jwks" }],
    allowedIssuers: ["https://a"],
  });
  expect(withIssuer(first, issuerAt("https://b", "rsa", "ecdsa"))).toEqual({
    signingMethod: "ecdsa",
    jwksURIs: [{ url: "https://b/jwks" }],
    allowedIssuers: ["https://b"],
  });
  const several = { jwksURIs: [{ url: "https://a/jwks" }, { url: "https://b/jwks" }] };
  expect(withIssuer(several, issuerAt("https://b"))).toEqual(several);
  expect(withIssuer({ ...several, allowedIssuers: ["https://a"] }, issuerAt("https://c"))).toMatchObject({
    jwksURIs: { length: 3 },
    allowedIssuers: ["https://a", "https://c"],
  });
});

test("a secret is kept in base64, and a reference to one as it is", () => {
  expect(["sésame", "env://KEY"].map(SOURCE_CODING.encode)).toEqual(["c8Opc2FtZQ==", "env://KEY"]);
  expect(["c8Opc2FtZQ==", "env://KEY", PEM].map(SOURCE_CODING.decode)).toEqual(["sésame", "env://KEY", PEM]);
});

test("a claim's value keeps its type through the form", () => {
  const texts = ["true", '"true"', "5", "007", "108234567890123456789", "admin"];
  expect(texts.map(claimValueOf)).toEqual([true, "true", 5, "007", "108234567890123456789", "admin"]);
  fc.assert(
    fc.property(fc.oneof(fc.string(), fc.json(), fc.integer(), fc.boolean()), (value) => {
      expect(claimValueOf(claimValueText(value))).toEqual(value);
    }),
    { seed: 7 },
  );
});

test("a provider's other check is switched off if it was saved, and dropped if it was not", () => {
  const saved = { introspection: { enabled: true, url: "https://a", clientSecret: HIDDEN } };
  const edited = withProviderCheck(saved, "jwt", saved);
  expect(edited).toMatchObject({
    jwt: { enabled: true },
    introspection: { enabled: false, clientSecret: HIDDEN },
  });
  expect(withProviderCheck(edited, "introspection", saved)).toEqual(saved);
});
