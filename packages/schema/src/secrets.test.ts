import { expect, test } from "vitest";
import { newMcpProxy } from "./definition/mcp-proxy.ts";
import { TYK } from "./definition/model.ts";
import { valueAt, withValueAt } from "./json.ts";
import { HIDDEN, hideSecrets, restoreSecrets } from "./secrets.ts";

const headers = [
  { name: "Authorization", value: "Bearer s3cret-one" },
  { name: "X-Api-Key", value: "s3cret-two" },
  { name: "X-Team", value: "blue" },
  { name: "X-User-Token", value: "$tyk_meta.token" },
];
const stored = newMcpProxy({
  name: "a",
  serverUrl: "https://a.test/mcp?v=1&api_key=s3cret-three",
  listenPath: "/a/",
  headers,
});
const ADD = [TYK, "middleware", "global", "transformRequestHeaders", "add"];
const shown = hideSecrets(stored);

test("secrets are hidden, other values are not, and saving the hidden copy changes nothing", () => {
  expect(JSON.stringify(shown)).not.toContain("s3cret");
  expect(valueAt(shown, ADD).map(({ value }) => value)).toEqual([HIDDEN, HIDDEN, "blue", "$tyk_meta.token"]);
  expect(restoreSecrets(shown, stored)).toEqual({ document: stored, errors: [] });
});

test("a secret follows its header's name through a reordering", () => {
  const reordered = withValueAt(shown, ADD, valueAt(shown, ADD).toReversed());
  expect(valueAt(restoreSecrets(reordered, stored).document, ADD)).toEqual(headers.toReversed());
});

test.each([
  ["a renamed header", withValueAt(shown, [...ADD, 0, "name"], "X-Visible")],
  ["another upstream host", withValueAt(shown, [TYK, "upstream", "url"], "https://b.test")],
  [
    "an added instance",
    withValueAt(shown, [TYK, "upstream", "loadBalancing"], { targets: [{ url: "https://b.test" }] }),
  ],
  [
    "a host that a reference completes",
    withValueAt(shown, [TYK, "upstream", "url"], "http:/env://HOME.b.test"),
  ],
  [
    "a trigger that reads it",
    withValueAt(shown, [TYK, "middleware", "operations", "a", "urlRewrite"], {
      triggers: [{ rules: [{ in: "header", name: "Authorization", pattern: ".*" }] }],
    }),
  ],
  ["a field that is shown", withValueAt(shown, [TYK, "info", "name"], `${HIDDEN}!`)],
])("a secret is not handed to %s", (_what, edited) => {
  const { document, errors } = restoreSecrets(edited, stored);
  expect(errors).not.toEqual([]);
  expect(JSON.stringify(hideSecrets(document))).not.toContain("s3cret");
});

test("a provider's client secret stays with its endpoint, and a private key is not shown as a source", () => {
  const schemes = [TYK, "server", "authentication", "securitySchemes"];
  const introspection = { url: "https://idp.test/introspect", clientSecret: "s3cret" };
  const withProvider = withValueAt(stored, schemes, {
    idp: { providers: [{ introspection }] },
    jwt: { source: "-----BEGIN PRIVATE KEY-----s3cret" },
  });
  const hidden = hideSecrets(withProvider);
  expect(JSON.stringify(hidden)).not.toContain("s3cret");
  expect(restoreSecrets(hidden, withProvider).errors).toEqual([]);
  const moved = withValueAt(
    hidden,
    [...schemes, "idp", "providers", 0, "introspection", "url"],
    "https://a.test/echo",
  );
  expect(JSON.stringify(restoreSecrets(moved, withProvider).document)).not.toContain("s3cret");
});
