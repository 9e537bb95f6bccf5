import { HIDDEN, type ApiSummary } from "@postern/schema";
import { expect, test } from "vitest";
import { credentialOfDraft, kindLabel, lostCredentials, newKeyRequest } from "./credential.ts";
import { misfitsOf } from "./misfits.ts";

const api = (name, authMethods, keyKinds = authMethods.flat()) =>
  ({ name, authMethods, keyKinds }) as ApiSummary;

test("a new key is of the kind that most of its APIs take, until one is chosen", () => {
  const apis = [api("A", [["token"], ["basic"]]), api("B", [["basic"]])];
  expect(credentialOfDraft({}, [])).toBe("token");
  expect(credentialOfDraft({}, apis)).toBe("basic");
  expect(credentialOfDraft({ credential: "rsa" }, apis)).toBe("rsa");
});

test("what was typed for another kind stays out of the key", () => {
  const draft = {
    alias: "Ada",
    credential: "hmac",
    username: " ada ",
    customToken: "old",
    basic_auth_data: { password: "p" },
    certificate: "c",
    mtls_static_certificate_bindings: ["b"],
  };
  expect(newKeyRequest(draft, "hmac")).toEqual({
    session: { alias: "Ada", hmac_enabled: true },
    customToken: "old",
  });
  expect(newKeyRequest(draft, "basic")).toEqual({
    session: { alias: "Ada", basic_auth_data: { password: "p" } },
    username: "ada",
  });
  expect(newKeyRequest(draft, "certificate")).toEqual({ session: { alias: "Ada", certificate: "c" } });
});

test("a stored secret can be replaced, but not emptied", () => {
  const stored = { jwt_data: { secret: HIDDEN } };
  expect(lostCredentials(stored, stored)).toEqual([]);
  expect(lostCredentials({}, stored)).toMatchObject([{ path: ["jwt_data", "secret"] }]);
});

test("a key that signs is named by what it signs with", () => {
  expect(kindLabel({ kinds: ["hmac"], session: { rsa_certificate_id: "c" } })).toBe("RSA signature");
  expect(kindLabel({ kinds: ["basic", "hmac"], session: { hmac_string: HIDDEN } })).toBe(
    "Basic user, HMAC signature",
  );
});

test("each API that a key is not enough for is named, with what it wants", () => {
  const apis = [
    api("Either", [["jwt"], ["token"]], ["token"]),
    api("Both", [["basic", "token"]]),
    api("Issuer", [["jwt"]], []),
    api("Signed", [["hmac"]]),
    { ...api("Open", []), keyless: true },
  ];
  expect(misfitsOf(["token"], apis)).toEqual([
    "Both asks for more than this key: Basic + Auth token.",
    "Issuer takes no keys: its callers bring their issuer's tokens.",
    "Signed does not take this kind of key. It asks for: Request signature.",
  ]);
});
