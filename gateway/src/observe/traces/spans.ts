import { SpanKind, SpanStatusCode, type Attributes, type SpanContext } from "@opentelemetry/api";
import { millisToHrTime, TraceState } from "@opentelemetry/core";
import type { ReadableSpan } from "@opentelemetry/sdk-trace";
import { responseFlag, type TrafficRecord } from "@postern/schema";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Exporter } from "../otlp/exporter.ts";
import { clip, schemeOf, shownKey } from "../record.ts";
import type { RequestTrace } from "./request-trace.ts";
import { randomId, type TraceContext } from "./trace-context.ts";

/** A span as it waits for its export. Times are Unix milliseconds. */
export interface Span {
  name: string;
  kind: SpanKind;
  context: TraceContext;
  parent: TraceContext | undefined;
  hasRemoteParent?: boolean;
  start: number;
  end: number;
  /** Those that are undefined or empty are not sent. */
  attributes: Attributes;
  /** Set if it failed. */
  error: string | undefined;
}

const NAME_ATTRIBUTES = {
  "": "mcp.tool.name",
  tool: "mcp.tool.name",
  prompt: "mcp.prompt.name",
  resource: "mcp.resource.name",
};

function errorOf({ outcome, flag, reason, status }: TrafficRecord): string {
  if (outcome === "tool_error") return "The tool reported an error";
  return (
    reason ||
    responseFlag(flag)?.title ||
    (status < 400 ? "The server answered with an error" : `Status ${status}`)
  );
}

function serverSpan(
  record: TrafficRecord,
  exchange: Exchange,
  { placement, epoch }: RequestTrace,
  key: string | undefined,
): Span {
  const { plan, request } = exchange;
  const { status, outcome, mcpMethod } = record;
  const route = record.endpoint ? plan.listenPath.replace(/\/$/, "") + record.endpoint : plan.listenPath;
  // A refusal with a 4xx is the caller's error, and not this span's.
  const hasFailed = status >= 500 || outcome === "upstream_error" || outcome === "tool_error";
  const start = epoch + exchange.startedAt;
  return {
    name: `${record.method} ${route}`,
    kind: SpanKind.SERVER,
    context: placement.own,
    parent: placement.parent,
    hasRemoteParent: placement.source !== "loop",
    start,
    end: start + record.totalMs,
    error: hasFailed ? errorOf(record) : undefined,
    attributes: {
      "http.request.method": record.method,
      "http.response.status_code": status,
      "http.route": route,
      "url.path": record.path,
      "url.scheme": schemeOf(exchange),
      "server.address": clip(request.headers.host?.replace(/:\d+$/, "") ?? ""),
      "client.address": record.clientIp,
      "user_agent.original": record.userAgent,
      "error.type": hasFailed ? record.flag || outcome : undefined,
      "tyk.api.id": plan.id,
      "tyk.api.name": plan.name,
      "tyk.api.orgid": plan.orgId,
      "tyk.api.path": plan.listenPath,
      "tyk.api.version": exchange.version,
      "tyk.api.apikey": key,
      "tyk.api.apikey.alias": record.keyAlias,
      "tyk.api.oauthid": record.oauthClientId,
      "tyk.response_flag": record.flag,
      "postern.outcome": outcome,
      "postern.reason": record.reason,
      "mcp.method.name": mcpMethod,
      [NAME_ATTRIBUTES[record.primitiveType]]: record.primitiveName,
      "mcp.trace_source": mcpMethod && placement.source,
      "rpc.jsonrpc.error_code": record.mcpErrorCode || undefined,
    },
  };
}

function upstreamSpan(record: TrafficRecord, exchange: Exchange, trace: RequestTrace): Span {
  const { upstreamMethod, upstreamStatus, upstreamStartedAt, upstreamEndedAt, upstreamFailed } = exchange;
  const [, scheme, address, port] = /^(\w+):\/\/\[?(.*?)\]?(?::(\d+))?$/.exec(record.upstream) ?? [];
  const hasFailed = upstreamFailed || upstreamStatus >= 400;
  return {
    name: `HTTP ${upstreamMethod}`,
    kind: SpanKind.CLIENT,
    context: trace.upstream,
    parent: trace.placement.own,
    start: trace.epoch + upstreamStartedAt,
    end: trace.epoch + upstreamEndedAt,
    error: hasFailed ? errorOf(record) : undefined,
    // No URL: a definition may have put a secret in its path or query.
    attributes: {
      "http.request.method": upstreamMethod,
      "http.response.status_code": upstreamStatus || undefined,
      "server.address": address,
      "server.port": scheme && Number(port ?? (scheme === "https" ? 443 : 80)),
      "error.type": hasFailed ? record.flag || String(upstreamStatus) : undefined,
    },
  };
}

export function spansOf(
  record: TrafficRecord,
  exchange: Exchange,
  trace: RequestTrace,
  hashesKeys: boolean,
): Span[] {
  const server = serverSpan(record, exchange, trace, shownKey(exchange, hashesKeys));
  const spans = [server];
  const { upstreamStartedAt } = exchange;
  let start = server.start;
  for (const { name, endedAt, hasRefused } of trace.steps ?? []) {
    // The step that calls the upstream has a span of its own kind.
    if (upstreamStartedAt > 0 && endedAt > upstreamStartedAt) break;
    const end = trace.epoch + endedAt;
    const context = { ...server.context, spanId: randomId(8) };
    const error = hasRefused ? errorOf(record) : undefined;
    spans.push({
      name,
      kind: SpanKind.INTERNAL,
      context,
      parent: server.context,
      start,
      end,
      attributes: {},
      error,
    });
    start = end;
  }
  if (upstreamStartedAt > 0) spans.push(upstreamSpan(record, exchange, trace));
  return spans;
}

function contextOf({ traceId, spanId, state }: TraceContext, isRemote = false): SpanContext {
  return { traceId, spanId, traceFlags: 1, isRemote, traceState: state ? new TraceState(state) : undefined };
}

/** The form in which OpenTelemetry's serializer takes it. */
export function readableSpan(span: Span, { resource, scope }: Exporter): ReadableSpan {
  const { name, kind, parent, start, end, error } = span;
  const context = contextOf(span.context);
  const attributes: Attributes = {};
  for (const key in span.attributes) {
    const value = span.attributes[key];
    if (value !== undefined && value !== "") attributes[key] = value;
  }
  return {
    name,
    kind,
    spanContext: () => context,
    parentSpanContext: parent && contextOf(parent, span.hasRemoteParent),
    startTime: millisToHrTime(start),
    endTime: millisToHrTime(end),
    duration: millisToHrTime(end - start),
    status:
      error === undefined ? { code: SpanStatusCode.UNSET } : { code: SpanStatusCode.ERROR, message: error },
    attributes,
    links: [],
    events: [],
    ended: true,
    resource,
    instrumentationScope: scope,
    droppedAttributesCount: 0,
    droppedEventsCount: 0,
    droppedLinksCount: 0,
  };
}
