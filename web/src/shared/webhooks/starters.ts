const JSON_BODY = `{
  "event": "{{.Type}}",
  "message": "{{.Meta.Message}}",
  "api": "{{.Meta.APIName}}",
  "path": "{{.Meta.Path}}",
  "key": "{{.Meta.KeyAlias}}",
  "time": "{{.TimeStamp | as_rfc3339_from_string}}"
}
`;

const FACTS = [
  ["API", ".Meta.APIName", "."],
  ["Path", ".Meta.Path", "."],
  ["Called", ".Meta.PrimitiveName", "."],
  ["Key", ".Meta.KeyAlias", "."],
  ["Reason", ".Meta.Reason", "."],
  ["Host", ".Meta.HostInfo", ".CheckURL"],
] as const;

/** A line for each fact, which an event that lacks it leaves out. */
function factLines(line: (title: string, value: string) => string): string {
  return FACTS.map(([title, field, value]) => `{{- with ${field}}},\n${line(title, value)}{{end}}`).join(
    "\n",
  );
}

// Plain text, so that a caller's path cannot mention a channel. Slack refuses a field of over 2,000 characters.
const SLACK_BODY = `{
  "text": "{{.Type}}",
  "blocks": [{
    "type": "header",
    "text": {"type": "plain_text", "text": "{{.Type}}"}
  }, {
    "type": "section",
    "fields": [
      {"type": "plain_text", "text": "{{trunc 500 .Meta.Message}}"}
${indented(
  factLines((title, value) => `{"type": "plain_text", "text": "${title}: {{trunc 500 ${value}}}"}`),
  6,
)}
    ]
  }]
}
`;

// An Adaptive Card, as Teams workflows take it. A fact is Markdown, where a bracket could start a caller's link.
const TEAMS_BODY = `{
  "type": "message",
  "attachments": [{
    "contentType": "application/vnd.microsoft.card.adaptive",
    "contentUrl": null,
    "content": {
      "type": "AdaptiveCard",
      "version": "1.4",
      "body": [
        {"type": "TextBlock", "text": "{{.Type}}", "weight": "Bolder"},
        {"type": "FactSet", "facts": [
          {"title": "What", "value": "{{template "text" .Meta.Message}}"}
${indented(
  factLines((title, value) => `{"title": "${title}", "value": "{{template "text" ${value}}}"}`),
  10,
)}
        ]}
      ]
    }
  }]
}
{{- define "text"}}{{trunc 500 . | replace "[" "("}}{{end}}
`;

function indented(text: string, spaces: number): string {
  return text.replace(/^/gm, " ".repeat(spaces));
}

/** Templates to start from. Each suits every event. */
export const STARTERS = { JSON: JSON_BODY, Slack: SLACK_BODY, Teams: TEAMS_BODY } as const;
