const JSON_BODY = `{
  "event": "{{.Type}}",
  "message": "{{.Meta.Message}}",
  "api": "{{.Meta.APIName}}",
  "path": "{{.Meta.Path}}",
  "key": "{{or .Meta.KeyAlias .Meta.KeyID}}",
  {{- if .Meta.TriggerLimit}}
  "org": "{{.Meta.OrgID}}",
  "threshold": {{.Meta.TriggerLimit}},
  {{- end}}
  "time": "{{.TimeStamp | as_rfc3339_from_string}}"
}
`;

const FACTS = `{{- $facts := dict
  "API" .Meta.APIName
  "Called" .Meta.PrimitiveName
  "Host" .Meta.HostInfo.CheckURL
  "Key" (or .Meta.KeyAlias .Meta.KeyID)
  "Organisation" .Meta.OrgID
  "Path" .Meta.Path
  "Reason" .Meta.Reason
  "Threshold" (and .Meta.TriggerLimit
    (print .Meta.TriggerLimit "%"))
-}}`;

// Plain text, so that a caller's path cannot mention a channel. Slack refuses a field that is too long.
const SLACK_BODY = `${FACTS}
{
  "text": "{{.Type}}",
  "blocks": [{
    "type": "header",
    "text": {"type": "plain_text", "text": "{{.Type}}"}
  }, {
    "type": "section",
    "fields": [
      {"type": "plain_text",
       "text": "{{trunc 500 .Meta.Message}}"}
      {{- range $name, $fact := $facts}}{{if $fact}},
      {"type": "plain_text",
       "text": "{{$name}}: {{trunc 500 $fact}}"}
      {{- end}}{{end}}
    ]
  }]
}
`;

// An Adaptive Card, as Teams workflows take it. A fact is Markdown, where a bracket could start a caller's link.
const TEAMS_BODY = `${FACTS}
{
  "type": "message",
  "attachments": [{
    "contentType": "application/vnd.microsoft.card.adaptive",
    "contentUrl": null,
    "content": {
      "type": "AdaptiveCard",
      "version": "1.4",
      "body": [
        {"type": "TextBlock", "weight": "Bolder",
         "text": "{{.Type}}"},
        {"type": "FactSet", "facts": [
          {"title": "What",
           "value": "{{template "fact" .Meta.Message}}"}
          {{- range $name, $fact := $facts}}{{if $fact}},
          {"title": "{{$name}}",
           "value": "{{template "fact" $fact}}"}
          {{- end}}{{end}}
        ]}
      ]
    }
  }]
}
{{- define "fact"}}{{trunc 500 . | replace "[" "("}}{{end}}
`;

/** Templates to start from. Each suits every event. */
export const STARTERS: Record<string, string> = { JSON: JSON_BODY, Slack: SLACK_BODY, Teams: TEAMS_BODY };
