import { ACCESS_LOG_FIELDS, responseFlag } from "@postern/schema";
import type { AccessLogField, FlagKind, GatewayConfig, TrafficRecord } from "@postern/schema";
import type { Exchange } from "../pipeline/exchange.ts";
import { LineWriter } from "./line-writer.ts";
import { clip, shownKey } from "./record.ts";

type Field = (record: TrafficRecord, exchange: Exchange) => string | number | undefined;

const PLAIN_VALUE = /^[\w./:@+*-]+$/;

/** Tyk's names for the parts of a gateway that these come from. */
const SOURCES: Record<FlagKind, string> = {
  authentication: "AuthKey",
  limit: "RateLimitAndQuotaCheck",
  request: "RequestValidation",
  upstream: "ReverseProxy",
  network: "ReverseProxy",
  tls: "ReverseProxy",
  client: "ReverseProxy",
};

function sourceOf({ flag }: TrafficRecord): string | undefined {
  const kind = responseFlag(flag)?.kind;
  return flag === "URS" ? "Upstream" : kind && SOURCES[kind];
}

// An HTTP/2 request has lost its socket by the time that it ends.
const http2Ports = new WeakMap<Exchange, number | undefined>();

function peerOf(exchange: Exchange): string {
  if (exchange.loop) return peerOf(exchange.loop.from);
  const { peer } = exchange.client;
  const port = http2Ports.get(exchange) ?? exchange.request.socket.remotePort;
  return port ? `${peer.includes(":") ? `[${peer}]` : peer}:${port}` : peer;
}

function expiryOf({ refusal }: Exchange): string | undefined {
  const expiry = refusal?.certificate && new Date(refusal.certificate.notAfter);
  // `toJSON` gives null for a date that could not be read.
  return expiry?.toJSON()?.replace(/\.\d+Z$/, "Z");
}

function fieldsFor({ hash_keys }: GatewayConfig): Record<AccessLogField, Field> {
  return {
    prefix: () => "access-log",
    api_id: ({ apiId }) => apiId,
    api_name: (_, { plan }) => clip(plan.name),
    api_type: ({ kind }) => (kind === "mcp" ? "mcp" : "oas"),
    org_id: (_, { plan }) => plan.orgId,
    api_key: (_, exchange) => shownKey(exchange, hash_keys),
    api_key_alias: ({ keyAlias }) => keyAlias,
    client_ip: ({ clientIp }) => clientIp,
    remote_addr: (_, exchange) => peerOf(exchange),
    host: (_, { request }) => clip(request.headers.host ?? ""),
    method: ({ method }) => method,
    path: ({ path }) => path,
    original_path: ({ path }) => path,
    protocol: (_, { request }) => `HTTP/${request.httpVersion}`,
    user_agent: ({ userAgent }) => userAgent,
    status: ({ status }) => status,
    // Without its path, which a definition may have filled with a secret.
    upstream_addr: ({ upstream }) => upstream,
    // Rounded up, so that 0 means that no upstream was called.
    upstream_latency: ({ upstreamMs }) => Math.ceil(upstreamMs),
    latency_total: ({ totalMs }) => Math.ceil(totalMs),
    latency_gateway: ({ totalMs, upstreamMs }) => Math.ceil(totalMs) - Math.ceil(upstreamMs),
    trace_id: ({ traceId }) => traceId,
    span_id: ({ traceId }, { trace }) => traceId && trace?.placement.own.spanId,
    response_flag: ({ flag }) => flag,
    response_code_details: ({ flag }) => responseFlag(flag)?.details,
    error_source: sourceOf,
    error_target: ({ flag }, { target }) => flag && target?.origin.replace(/^\w+:\/\//, ""),
    error_reason: ({ reason }) => reason,
    upstream_status: ({ flag, upstreamStatus }) => (flag && upstreamStatus) || undefined,
    tls_cert_expiry: (_, exchange) => expiryOf(exchange),
    tls_cert_subject: (_, { refusal }) => clip(refusal?.certificate?.subject ?? ""),
    circuit_breaker_state: ({ flag }) => (flag === "CBO" ? "OPEN" : undefined),
    mcp_method: ({ mcpMethod }) => mcpMethod,
    mcp_primitive_type: ({ primitiveType }) => primitiveType,
    mcp_primitive_name: ({ primitiveName }) => primitiveName,
    mcp_error_code: ({ mcpErrorCode }) => mcpErrorCode || undefined,
  };
}

/** Callers write some of this text, and must not be able to start a line or steer a terminal with it. */
function quoted(value: string | number): string {
  return JSON.stringify(value).replace(
    /[\u007f-\u009f\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** A line for each request. A field that does not apply is left out. */
export class AccessLog {
  readonly #fields: [name: string, read: Field][];
  readonly #isJson: boolean;
  readonly #writer: LineWriter;

  constructor(config: GatewayConfig, onDropped: (lines: number) => void) {
    const { template } = config.access_logs;
    const fields = fieldsFor(config);
    const isKept = (name: string): boolean =>
      name === "prefix" || template.length === 0 || template.includes(name);
    this.#fields = ACCESS_LOG_FIELDS.filter(isKept).map((name) => [name, fields[name]]);
    this.#isJson = config.log_format === "json";
    this.#writer = new LineWriter(onDropped);
  }

  begin(exchange: Exchange): void {
    const { request } = exchange;
    if (request.httpVersionMajor === 2) http2Ports.set(exchange, request.socket.remotePort);
  }

  add(record: TrafficRecord, exchange: Exchange): void {
    const time = new Date().toISOString();
    let line = this.#isJson ? `{"level":"info","time":"${time}"` : `time="${time}" level=info`;
    for (const [name, read] of this.#fields) {
      const value = read(record, exchange);
      if (value === undefined || value === "") continue;
      const isPlain = typeof value === "number" || PLAIN_VALUE.test(value);
      if (!this.#isJson) line += ` ${name}=${isPlain ? value : quoted(value)}`;
      else line += `,"${name}":${isPlain && typeof value === "string" ? `"${value}"` : quoted(value)}`;
    }
    this.#writer.add(this.#isJson ? `${line}}\n` : `${line}\n`);
  }

  stop(): Promise<void> {
    return this.#writer.stop();
  }
}
