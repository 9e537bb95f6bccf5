import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  checkDefinition,
  EVENT_NAMES,
  EVENTS,
  eventHandlersOf,
  formatFinding,
  HIDDEN,
  hideSecrets,
  hideWebhookUrl,
  newSigningSecret,
  previewWebhookBody,
  referencesIn,
  resolveConfig,
  restoreSecrets,
  sampleEvent,
  TYK,
  usableHandlers,
  withValueAt,
} from "../index.ts";

const withPath = (Path) => withValueAt(sampleEvent("AuthFailure", 0), ["meta", "Path"], Path);
const bodyOf = (template, event, headers?) => {
  const preview = previewWebhookBody({ template, headers }, event);
  if (!preview.ok) throw new Error(preview.message);
  return preview.body;
};

describe("a webhook's body", () => {
  test.each(EVENT_NAMES)("of %s is by default JSON with each of its fields", (name) => {
    const event = withValueAt(sampleEvent(name), ["meta", "Message"], 'say "hi"\\\n');
    const body = JSON.parse(bodyOf("", event));
    const names = EVENTS[name].fields.map(({ json }) => json).filter(Boolean);
    expect(Object.keys(body)).toEqual(["event", ...names, "timestamp"]);
    expect(body).toMatchObject({ event: name, message: 'say "hi"\\\n' });
  });

  test("keeps a caller's text as text, wherever a JSON template prints it", () => {
    const template = `{{ $p := .Meta.Path }}{"in": "\\"{{.Meta.Path}}\\"", "old": "{{.EventMetaData.Path}}", "bare": {{.Meta.Path}},
      "made": {{toJson .Meta.Path}}, "held": "{{$p}}", "piped": "{{printf "<%s>" $p}}", "none": "{{.Meta.Nope}}"}`;
    const awkward = fc.string({ unit: fc.constantFrom(...'"\\\n\0{}[],:a1é<'.split(""), "🙂") });
    fc.assert(
      fc.property(awkward, (text) => {
        expect(JSON.parse(bodyOf(template, withPath(text)))).toEqual({
          in: `"${text}"`,
          old: text,
          bare: text,
          made: text,
          held: text,
          piped: `<${text}>`,
          none: "",
        });
      }),
      { seed: 9 },
    );
  });

  test("is escaped for XML and forms, and left alone as plain text", () => {
    const event = withPath("<a>&b=");
    const form = [{ name: "Content-Type", value: "application/x-www-form-urlencoded" }];
    expect(bodyOf("<p>{{.Meta.Path}}</p>", event)).toBe("<p>&lt;a&gt;&amp;b=</p>");
    expect(bodyOf("p={{.Meta.Path}}&q={{urlquery .Meta.Path}}", event, form)).toBe(
      "p=%3Ca%3E%26b%3D&q=%3Ca%3E%26b%3D",
    );
    expect(bodyOf("[{{.EventType}}] {{.Meta.Path}}", event)).toBe("[AuthFailure] <a>&b=");
  });

  test("has Tyk's times, numbers and nested fields", () => {
    const times =
      "{{.Meta.ExpiresAt | as_rfc3339}} {{.TimeStamp | as_rfc3339_from_string}} {{lt .Meta.DaysRemaining 30}}";
    expect(bodyOf(times, sampleEvent("CertificateExpiringSoon", 1500))).toBe(
      "2030-01-15T12:00:00Z 1970-01-01T00:00:01Z true",
    );
    expect(bodyOf("{{.Meta.HostInfo.MetaData.host_name}}", sampleEvent("HostDown"))).toBe(
      "orders.internal:8000",
    );
  });

  test("has its faults named in a preview", () => {
    const event = sampleEvent("HostUp");
    expect(previewWebhookBody({ template: "{\n{{nope}}" }, event)).toMatchObject({ ok: false, line: 2 });
    expect(previewWebhookBody({ template: '{"a": 1,}' }, event)).toMatchObject({
      warning: expect.stringContaining("not valid JSON"),
    });
  });
});

const HANDLERS = [TYK, "server", "eventHandlers"];
const definitionWith = (eventHandlers) => ({
  openapi: "3.0.3",
  info: { title: "t", version: "1" },
  [TYK]: {
    info: { name: "t", state: { active: true } },
    server: { listenPath: { value: "/t/" }, eventHandlers },
    upstream: { url: "http://upstream.test" },
    middleware: {
      global: { transformRequestHeaders: { enabled: true, add: [{ name: "Authorization", value: "up" }] } },
    },
  },
});
const hook = (fields = {}) => ({
  enabled: true,
  trigger: "AuthFailure",
  type: "webhook",
  url: "http://a.test/",
  ...fields,
});

describe("a definition's handlers", () => {
  test.each([
    ["text", "must be a list"],
    [[7], "Must be an object"],
    [[hook({ url: 7 })], "url: Must be text"],
    [[hook({ url: "nowhere" })], "url: Must be a full URL"],
    [[hook({ url: "", id: "global" })], "id: Save this API in the dashboard"],
    [[hook({ trigger: "Nope" })], "trigger: Must be an event"],
    [[hook({ type: "custom" })], "no JavaScript handlers"],
    [[hook({ template: "{{" })], "template: Line 1"],
    [[hook({ cooldownPeriod: "soon" })], "cooldownPeriod: Must be a duration"],
    [[hook({ signingSecret: "short" })], "signingSecret: Must be whsec_"],
    [[hook({ headers: { "a b": "c" } })], "Must be an HTTP header name"],
  ])("%j draws a warning, never an error, and does not run", (handlers, warning) => {
    const checked = checkDefinition(definitionWith(handlers), "rest");
    expect(checked.errors).toEqual([]);
    expect(checked.warnings.map(formatFinding).join()).toContain(warning);
    expect(usableHandlers(eventHandlersOf(definitionWith(handlers)))).toEqual([]);
  });

  test("draw no warning when sound, and their references are not the API's", () => {
    const definition = definitionWith([
      hook({ url: "env://HOOK", headers: { A: "b" }, signingSecret: newSigningSecret() }),
    ]);
    expect(checkDefinition(definition, "rest").warnings).toEqual([]);
    expect(referencesIn(definition)).toEqual([]);
  });
});

test("the config's handlers that cannot run are warned of in the config's own words", () => {
  const webhook = (handler_meta) => ({ handler_name: "eh_web_hook_handler", handler_meta });
  const AuthFailure = [
    webhook({ target_path: "nowhere" }),
    { handler_name: "other" },
    webhook({ target_path: "http://a.test", colour: "red" }),
  ];
  const file = { event_handlers: { events: { AuthFailure } }, monitor: { global_trigger_limit: 80 } };
  const { ok, warnings } = resolveConfig({ file, useTykDefaults: false, environment: {} });
  expect([ok, new Set(warnings.map(({ path }) => path.slice(-2).join(".")))]).toEqual([
    true,
    new Set(["handler_meta.target_path", "1.handler_name", "handler_meta.colour", "monitor"]),
  ]);
});

describe("a handler's secrets", () => {
  const slack = (end) => `https://hooks.slack.com/services/T000/B000/abcdefghijklmnopqrst${end}`;
  const secrets = { headers: [{ name: "X-Token", value: "hush" }], signingSecret: newSigningSecret() };
  const stored = definitionWith([hook({ url: slack("1111"), ...secrets }), hook({ url: slack("2222") })]);
  const shown = hideSecrets(stored);
  const handlersOf = (document) => document[TYK].server.eventHandlers;

  test("are hidden, and a plain URL is not", () => {
    expect(JSON.stringify(shown)).not.toMatch(/abcdefgh|hush|whsec/);
    const hidden = [
      "https://x.webhook.office.com/a",
      "http://a.test/?sig=1",
      "http://u:p@a.test/",
      "http://a.test/k3yk3yk3yk3y",
    ];
    for (const url of hidden) expect(hideWebhookUrl(url)).toContain(HIDDEN);
    for (const url of ["http://127.0.0.1:9/hooks/rate-limit?team=ops", "env://HOOK"])
      expect(hideWebhookUrl(url)).toBe(url);
  });

  test("follow their handler when it moves, and a new webhook costs no other secret", () => {
    const [first, second] = handlersOf(shown);
    const edited = withValueAt(shown, HANDLERS, [
      second,
      hook(),
      { ...first, name: "New", trigger: "HostUp" },
    ]);
    const { document, errors } = restoreSecrets(edited, stored);
    expect(errors).toEqual([]);
    expect(handlersOf(document)).toMatchObject([
      { url: slack("2222") },
      hook(),
      { url: slack("1111"), ...secrets },
    ]);
  });

  test("are not handed to another URL, nor an upstream's to a webhook's host", () => {
    for (const url of [
      "http://mine.test/",
      "https://hooks.slack.com/mine",
      `http://mine.test/${HIDDEN}1111`,
      "env://MINE",
    ]) {
      const { document, errors } = restoreSecrets(withValueAt(shown, [...HANDLERS, 0, "url"], url), stored);
      expect(JSON.stringify(handlersOf(document)[0])).not.toMatch(/abcdefgh|hush|whsec/);
      expect(errors.length).toBeGreaterThanOrEqual(2);
    }
    const repointed = withValueAt(shown, [TYK, "upstream", "url"], "https://hooks.slack.com");
    expect(restoreSecrets(repointed, stored).errors).toHaveLength(1);
  });
});
