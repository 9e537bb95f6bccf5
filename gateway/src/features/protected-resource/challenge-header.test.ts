import fc from "fast-check";
import { expect, test } from "vitest";
import { bearerChallenge, metadataUrlIn, withMetadataUrl } from "./challenge-header.ts";

test.each([
  ["", 'Bearer resource_metadata="u"'],
  ["Bearer", 'Bearer resource_metadata="u"'],
  ['bearer realm="a"', 'bearer resource_metadata="u", realm="a"'],
  ['Bearer, Basic realm="a"', 'Bearer resource_metadata="u", Basic realm="a"'],
  ['Basic realm="Bearer"', 'Bearer resource_metadata="u", Basic realm="Bearer"'],
  ["Bearer Resource_Metadata = http://old/x, scope=a", 'Bearer resource_metadata="u", scope=a'],
])("%j is pointed at the gateway", (header, expected) => {
  expect(withMetadataUrl(header, "u")).toBe(expected);
});

test("only the real parameter is read and replaced, whatever the quoted text around it holds", () => {
  const piece = fc.constantFrom('"', "\\", ",", " ", "=", "a", "$&", "Bearer ", 'resource_metadata="x"');
  const text = fc.string({ unit: piece, minLength: 1 });
  fc.assert(
    fc.property(text, text, text, text, (realm, old, scope, url) => {
      const header = bearerChallenge({ realm, resource_metadata: old, scope });
      expect(metadataUrlIn(header)).toBe(old);
      expect(metadataUrlIn(bearerChallenge({ realm }))).toBeUndefined();
      expect(withMetadataUrl(header, url)).toBe(bearerChallenge({ realm, resource_metadata: url, scope }));
    }),
  );
});
