import { EVENT_NAMES, previewWebhookBody, sampleEvent, withValueAt } from "@postern/schema";
import { expect, test } from "vitest";
import { fieldsAfter } from "./completion.ts";
import { STARTERS } from "./starters.ts";

function sent(template, event) {
  const preview = previewWebhookBody({ template }, event);
  expect(preview).toMatchObject({ ok: true, contentType: "application/json" });
  return JSON.parse(preview.body);
}

test.each(EVENT_NAMES)("each starting point tells of %s", (name) => {
  const event = sampleEvent(name);
  const { Message } = event.meta;
  expect(sent(STARTERS.JSON, event)).toMatchObject({ event: name, message: Message });
  expect(sent(STARTERS.Slack, event).blocks[1].fields[0]).toEqual({ type: "plain_text", text: Message });
  expect(sent(STARTERS.Teams, event).attachments[0].content.body[1].facts[0].value).toBe(Message);
});

// A cool-down drops an event that gives the same body, and a threshold fires only once.
test.each(Object.keys(STARTERS))(
  "%s tells thresholds, organisations and keys without an alias apart",
  (name) => {
    const event = withValueAt(sampleEvent("TriggerExceeded", 0), ["meta", "KeyAlias"], "");
    const bodies = [{}, { TriggerLimit: 90 }, { OrgID: "other" }, { KeyID: "other" }].map((change) =>
      JSON.stringify(sent(STARTERS[name], { ...event, meta: { ...event.meta, ...change } })),
    );
    expect(new Set(bodies).size).toBe(4);
  },
);

test("a caller's path stays short, and is no link in a chat", () => {
  const event = withValueAt(sampleEvent("AuthFailure"), ["meta", "Path"], `/"[a](b)${"x".repeat(5000)}`);
  const rest = "x".repeat(492);
  expect(sent(STARTERS.Slack, event).blocks[1].fields).toContainEqual({
    type: "plain_text",
    text: `Path: /"[a](b)${rest}`,
  });
  expect(sent(STARTERS.Teams, event).attachments[0].content.body[1].facts).toContainEqual({
    title: "Path",
    value: `/"(a](b)${rest}`,
  });
});

test("the event's fields are offered after a dot in an action, and nowhere else", () => {
  const offered = (before, event = "HostDown") => fieldsAfter(before, event)?.items.map(({ text }) => text);
  expect(fieldsAfter('{"a": "{{ toJson .Meta.Ho', "HostDown").typed).toBe(".Meta.Ho");
  expect(offered("{{.")).toEqual(expect.arrayContaining([".Type", ".Meta.HostInfo.CheckURL"]));
  expect(offered("{{$.EventMetaData.", "AuthFailure")).toContain(".EventMetaData.Reason");
  expect(offered("{{.")).not.toContain(".Meta.Reason");
  for (const before of ["A sentence.", "{{.Type}} .", "{{ 1.", "{{ trunc"])
    expect(offered(before)).toBeUndefined();
});
