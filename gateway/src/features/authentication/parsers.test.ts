import fc from "fast-check";
import { expect, test } from "vitest";
import { parseBasic } from "./basic/credentials.ts";
import { claimAt, parseJwt } from "./jwt/parse.ts";
import { publishedKey } from "./jwt/keys.ts";
import { parseDate, parseSignature } from "./signature/parse.ts";

const base64url = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");
const name = fc.stringMatching(/^[a-z][a-z-]{0,8}$/);

test("Basic credentials come back as they were written", () => {
  const text = fc.string({ unit: "grapheme" });
  fc.assert(
    fc.property(
      text.filter((user) => !user.includes(":")),
      text,
      (user, password) => {
        const header = `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`;
        expect(parseBasic(header)).toEqual({ user, password });
      },
    ),
  );
});

test("a signature's parameters are read in any order, escaped or not, and an extra one spoils it", () => {
  const parts = fc.record({
    keyId: fc.stringMatching(/^[\w+/=, ]{1,40}$/),
    headers: fc.array(name, { minLength: 1 }),
    bytes: fc.uint8Array({ minLength: 1, maxLength: 64 }),
    order: fc.shuffledSubarray([0, 1, 2, 3], { minLength: 4 }),
    escape: fc.constantFrom(String, encodeURIComponent, (text) =>
      encodeURIComponent(text).replace(/%../g, (code) => code.toLowerCase()),
    ),
    comma: fc.constantFrom(",", ", "),
  });
  fc.assert(
    fc.property(parts, ({ keyId, headers, bytes, order, escape, comma }) => {
      const value = Buffer.from(bytes);
      const fields = [
        `keyId="${keyId}"`,
        'algorithm="hmac-sha1"',
        `headers="${headers.join(" ")}"`,
        `signature="${escape(value.toString("base64"))}"`,
      ];
      const text = order.map((index) => fields[index]).join(comma);
      for (const word of ["", "Signature "])
        expect(parseSignature(word + text)).toEqual({ keyId, algorithm: "hmac-sha1", headers, value });
      for (const extra of [',keyid="x"', ',created="1"', ' "'])
        expect(parseSignature(text + extra)).toBeUndefined();
    }),
  );
});

test("a date is read to the second, in the form of RFC 1123 only", () => {
  fc.assert(
    fc.property(fc.integer({ min: 0, max: 4e9 }), (seconds) => {
      const date = new Date(seconds * 1000);
      for (const zone of ["GMT", "UTC", "+00", "+0000"])
        expect(parseDate(date.toUTCString().replace("GMT", zone))).toBe(seconds * 1000);
      expect(parseDate(date.toISOString())).toBeNaN();
    }),
  );
});

test("a JWT is two JSON objects and a signature, and a claim is found by its path", () => {
  fc.assert(
    fc.property(fc.array(name, { minLength: 1, maxLength: 4 }), fc.string(), (path, value) => {
      const claims = path.reduceRight((inner, part) => ({ [part]: inner }), value);
      const jwt = parseJwt(`${base64url({ alg: "HS256" })}.${base64url(claims)}.c2ln`);
      expect(claimAt(jwt.claims, path.join("."))).toBe(value);
      expect(parseJwt(`${base64url([claims])}.${base64url(claims)}.c2ln`)).toBeUndefined();
      expect(parseJwt(`${jwt.text}.more`)).toBeUndefined();
    }),
  );
  expect([claimAt({}, "constructor"), claimAt({ "a.b": { c: 1 } }, "a\\.b.c")]).toEqual([undefined, 1]);
  const deep = Buffer.from(`${'{"a":'.repeat(1000)}1${"}".repeat(1000)}`).toString("base64url");
  expect(parseJwt(`${base64url({})}.${deep}.`)).toBeUndefined();
});

test("no text or key set entry makes a parser throw, or passes for a key", () => {
  const piece = fc.oneof(
    fc.string({ unit: "binary" }),
    fc.constantFrom("Signature ", "keyId=", '"', ",", ".", "%", "e30", " "),
  );
  fc.assert(
    fc.property(
      fc.array(piece),
      fc.constantFrom("RSA", "EC", "oct"),
      fc.jsonValue(),
      (pieces, kty, value) => {
        for (const parse of [parseBasic, parseSignature, parseDate, parseJwt]) parse(pieces.join(""));
        expect(publishedKey({ kid: "a", kty, k: "c2VjcmV0", x5c: [value] })).toBeUndefined();
        expect(publishedKey(value)).toBeUndefined();
      },
    ),
  );
});
