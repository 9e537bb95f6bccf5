import { own, withValueAt, type JsonObject } from "../json.ts";

export interface EventField {
  /** Under `.Meta`, with dots where it is nested. */
  name: string;
  description: string;
  /** A time is ISO 8601 text in the metadata, and a Go time in a template. */
  type: "text" | "number" | "boolean" | "time";
  /** Its name in the default body. Empty if it is left out of that. */
  json: string;
  sample: string | number | boolean;
}

export interface EventInfo {
  group: string;
  description: string;
  fields: readonly EventField[];
}

function field(name: string, json: string, description: string, sample: EventField["sample"]): EventField {
  const type = typeof sample === "number" ? "number" : typeof sample === "boolean" ? "boolean" : "text";
  return { name, json, description, sample, type };
}

const API = [
  field("APIID", "api_id", "The id of the API.", "orders"),
  field("APIName", "api_name", "The name of the API.", "Orders"),
];

const KEY = [
  field("Key", "key", "The key that was sent. Empty if the caller has none, or came by a JWT.", "sample-key"),
  field("KeyID", "key_id", "The id under which the dashboard shows the key.", "9f86d081884c7d65"),
  field("KeyAlias", "key_alias", "The alias of the key.", "Mobile app"),
];

const REQUEST = [
  field("Path", "path", "The path of the request.", "/orders/42"),
  field("Origin", "origin", "The address of the client.", "203.0.113.7"),
  ...KEY,
  ...API,
  field(
    "OriginatingRequest",
    "",
    "The request as it came, in base64, with its credentials hidden.",
    btoa("GET /orders/42 HTTP/1.1\r\nhost: api.example.com\r\n\r\n"),
  ),
];

const REASON = field("Reason", "reason", "Why it was refused.", "The key is not known");
const ORG = field("OrgID", "org", "The id of the organisation.", "acme");
const ALLOWANCE = field("Allowance", "allowance", "The requests now allowed in each period.", 150);

const MCP = [
  field("Method", "method", "The JSON-RPC method.", "tools/call"),
  field("PrimitiveType", "primitive_type", "tool, resource or prompt, if the call names one.", "tool"),
  field("PrimitiveName", "primitive_name", "Its name or URI.", "delete_order"),
];

const breaker = (state: number): EventField[] => [
  field("Path", "path", "The endpoint, method or primitive that the breaker guards.", "/orders/{id}"),
  field("CircuitEvent", "Status", "0 when it trips, 1 when it resets.", state),
  ...API,
];

const host = (status: number): EventField[] => [
  field("HostInfo.CheckURL", "url", "The URL that is tested.", "http://orders.internal:8000/health"),
  field("HostInfo.Method", "method", "The method of the test.", "GET"),
  field("HostInfo.ResponseCode", "response_code", "The status of the last test, or 0.", status),
  field("HostInfo.IsTCPError", "tcp_error", "Whether the last test got no answer.", false),
  field("HostInfo.Latency", "latency", "Milliseconds that the last test took.", 12),
  field("HostInfo.MetaData.host_name", "host", "The host and its port.", "orders.internal:8000"),
  field("HostInfo.MetaData.target_url", "", "The URL that is tested.", "http://orders.internal:8000/health"),
  field("HostInfo.MetaData.api_id", "", "The id of the API.", "orders"),
  ...API,
];

const TOKEN = [
  field("Org", "org", "The organisation of the key.", "acme"),
  field(
    "Key",
    "key",
    "The key, if it is known. An API's handlers get only its last characters.",
    "sample-key",
  ),
  ...KEY.slice(1),
];

const certificate = (time: EventField, days: EventField): EventField[] => [
  field("CertID", "cert_id", "The SHA-256 of the certificate.", "5d41402abc4b2a76b9719d911017c592"),
  field("CertName", "cert_name", "Its common name.", "api.example.com"),
  { ...time, type: "time" },
  days,
  field("CertRole", "cert_role", "server, client or upstream. Empty if it was not met in use.", "client"),
  ...API,
];

const eventsOf =
  (group: string) =>
  (description: string, message: string, fields: EventField[]): EventInfo => ({
    group,
    description,
    fields: [field("Message", "message", "What happened, in words.", message), ...fields],
  });

const limits = eventsOf("Rate limits");
const quotas = eventsOf("Quotas");
const access = eventsOf("Access");
const upstream = eventsOf("Upstream");
const keys = eventsOf("Keys");
const certificates = eventsOf("Certificates");

export const EVENTS = {
  RatelimitExceeded: limits("A call went over a rate limit.", "Rate Limit Exceeded", REQUEST),
  OrgRateLimitExceeded: limits(
    "An organisation went over its rate limit.",
    "Organisation rate limit has been exceeded",
    [...REQUEST, ORG],
  ),
  RateLimitSmoothingUp: limits("Smoothing raised a key's allowance.", "Rate limit increased with smoothing", [
    ...REQUEST,
    ALLOWANCE,
  ]),
  RateLimitSmoothingDown: limits(
    "Smoothing lowered a key's allowance.",
    "Rate limit decreased with smoothing",
    [...REQUEST, ALLOWANCE],
  ),
  QuotaExceeded: quotas("A key has used up its quota.", "Key Quota Limit Exceeded", REQUEST),
  OrgQuotaExceeded: quotas("An organisation has used up its quota.", "Organisation quota has been exceeded", [
    ...REQUEST,
    ORG,
  ]),
  TriggerExceeded: quotas(
    "A key or an organisation reached a threshold of its quota.",
    "Quota trigger reached",
    [
      ORG,
      ...KEY,
      field("TriggerLimit", "trigger_limit", "The threshold, in percent.", 80),
      field("UsagePercentage", "usage_percentage", "How much of the quota is used, in percent.", 80),
      ...API,
    ],
  ),
  AuthFailure: access("A caller's credentials or address were refused.", "Auth Failure", [
    ...REQUEST,
    REASON,
  ]),
  KeyExpired: access("An expired or inactive key was used.", "Attempted access from expired key.", REQUEST),
  VersionFailure: access(
    "A version or an endpoint that is closed was asked for.",
    "Attempted access to disallowed version / path.",
    [...REQUEST, { ...REASON, sample: "Requested endpoint is forbidden" }],
  ),
  McpCallRefused: access("The gateway refused an MCP call.", "MCP call refused", [
    ...MCP,
    ...REQUEST,
    { ...REASON, sample: "The tool is blocked" },
    field("Status", "status", "The HTTP status of the refusal.", 403),
  ]),
  BreakerTripped: upstream("A circuit breaker opened.", "Breaker Tripped", breaker(0)),
  BreakerReset: upstream("A circuit breaker closed again.", "Breaker Reset", breaker(1)),
  BreakerTriggered: upstream("A circuit breaker opened or closed.", "Breaker Tripped", breaker(0)),
  HostDown: upstream("A host began to fail its uptime test.", "Uptime test failed", host(503)),
  HostUp: upstream("A host passes its uptime test again.", "Uptime test succeeded", host(200)),
  UpstreamOAuthError: upstream(
    "The gateway got no OAuth token for the upstream.",
    "The token endpoint answered 401",
    REQUEST,
  ),
  TokenCreated: keys("A key was created.", "Key generated.", TOKEN),
  TokenUpdated: keys("A key was changed.", "Key modified.", TOKEN),
  TokenDeleted: keys("A key was deleted.", "Key deleted.", TOKEN),
  CertificateExpiringSoon: certificates(
    "A certificate will soon expire.",
    "Certificate api.example.com expires in 14 days",
    certificate(
      field("ExpiresAt", "expires_at", "When it expires.", "2030-01-15T12:00:00.000Z"),
      field("DaysRemaining", "days_remaining", "Whole days until then.", 14),
    ),
  ),
  CertificateExpired: certificates(
    "A certificate has expired.",
    "Certificate api.example.com expired 2 days ago",
    certificate(
      field("ExpiredAt", "expired_at", "When it expired.", "2029-12-30T12:00:00.000Z"),
      field("DaysSinceExpiry", "days_since_expiry", "Whole days since then.", 2),
    ),
  ),
} satisfies Record<string, EventInfo>;

export type EventName = keyof typeof EVENTS;

export const EVENT_NAMES = Object.keys(EVENTS) as [EventName, ...EventName[]];

export function isEventName(name: string): name is EventName {
  return own(EVENTS, name) !== undefined;
}

export interface GatewayEvent {
  type: EventName;
  /** Milliseconds since the epoch. */
  at: number;
  meta: JsonObject;
}

/** What a template can read beside the fields under `.Meta`. */
export const EVENT_ROOT_FIELDS = [
  { name: "Type", description: "The name of the event." },
  { name: "TimeStamp", description: "When it happened. as_rfc3339_from_string gives it in RFC 3339." },
  { name: "Meta", description: "The fields of the event." },
  { name: "EventType", description: "The older name of Type." },
  { name: "EventMetaData", description: "The older name of Meta." },
] as const;

export function sampleEvent(type: EventName, at = Date.now()): GatewayEvent {
  const meta = EVENTS[type].fields.reduce<JsonObject>(
    (built, { name, sample }) => withValueAt(built, name.split("."), sample),
    {},
  );
  return { type, at, meta };
}
