import fc from "fast-check";
import { expect, test } from "vitest";
import { claimedClients, OAuthError, parametersOf } from "./protocol.ts";

const RUNS = { seed: 7, numRuns: 300 };
const text = fc.string({ unit: "grapheme", minLength: 1 });
const basic = (pair: string) => `Basic ${Buffer.from(pair).toString("base64")}`;

test("a client's id and secret survive Basic, form-encoded or as they are", () => {
  fc.assert(
    fc.property(text, text, (id, secret) => {
      const encoded = `${encodeURIComponent(id)}:${encodeURIComponent(secret)}`;
      expect(claimedClients(basic(encoded), new Map())).toContainEqual([id, secret]);
      expect(claimedClients(basic(`app:${secret}`), new Map())).toContainEqual(["app", secret]);
      expect(claimedClients(basic(`app:${secret}`), new Map([["client_id", "other"]]))).toEqual([]);
    }),
    RUNS,
  );
});

test("a form and a JSON object give the same parameters", () => {
  fc.assert(
    fc.property(fc.dictionary(fc.stringMatching(/^p\w*$/), text), (fields) => {
      const expected = new Map(Object.entries(fields));
      expect(parametersOf(new URLSearchParams(fields).toString())).toEqual(expected);
      expect(parametersOf(JSON.stringify(fields), "application/json")).toEqual(expected);
    }),
    RUNS,
  );
});

test.each(["null", "[]", "{", "7", `{"a":${"[".repeat(100_000)}${"]".repeat(100_000)}}`])(
  "JSON that is not a plain object is an OAuth error: %#",
  (body) => {
    expect(() => parametersOf(body, "application/json")).toThrow(OAuthError);
  },
);
