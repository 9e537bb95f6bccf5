// Types only: the dashboard's bundle must hold no code of the BFF.
export type { ApiToken, SessionState } from "./accounts.ts";
export type { Activity, ActivityCounts, ActivityQuery, Callers } from "./activity.ts";
export type { ApiActivity, ApiActivityQuery, ApiBreakdown, ApiCounts } from "./api-activity.ts";
export type { Chart, Gap, RangeQuery } from "./charts.ts";
export type { Alert, Attention, Health } from "./health.ts";
export type { LoggedRequest, RequestFilter, RequestPage } from "./requests.ts";
export type { DiscoveredPrimitive, Discovery } from "./catalogue.ts";
export type { BodyOf, Envelope, QueryOf, ResponseOf, Route } from "./routes.ts";
export type { GlobalWebhook, WebhookSpread, WebhookUse } from "./webhook-routes.ts";
