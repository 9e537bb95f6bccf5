import type { Dimension, InstrumentDefinition, MetadataKey } from "@postern/schema";

const metadata = (key: MetadataKey, label: string = key): Dimension => ({ source: "metadata", key, label });

const method = metadata("method", "http.request.method");
const api = metadata("api_id", "tyk.api.id");
const status = metadata("response_code", "http.response.status_code");
const flag = metadata("response_flag", "tyk.response_flag");

export const RED_INSTRUMENTS: readonly InstrumentDefinition[] = [
  {
    name: "tyk.api.requests.total",
    type: "counter",
    description: "Requests, by API, method and status.",
    dimensions: [method, api, status],
  },
  {
    name: "http.server.request.duration",
    type: "histogram",
    description: "Time from a request's arrival to the end of its answer.",
    histogram_source: "total",
    dimensions: [method, api, status, flag],
  },
  {
    name: "tyk.gateway.request.duration",
    type: "histogram",
    description: "The part of that time which was spent in the gateway.",
    histogram_source: "gateway",
    dimensions: [method, api, flag],
  },
  {
    name: "tyk.upstream.request.duration",
    type: "histogram",
    description: "The part of that time which was spent waiting for the upstream.",
    histogram_source: "upstream",
    dimensions: [method, api, flag],
  },
];

const proxy = metadata("api_id");
const rpcMethod = metadata("mcp_method");
const tool = metadata("mcp_primitive_name", "tool_name");
const histogram_buckets = [0.01, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

/** These see only the messages that are posted to MCP proxies. */
export const MCP_INSTRUMENTS: readonly InstrumentDefinition[] = [
  {
    name: "tyk.mcp.requests.total",
    type: "counter",
    description: "MCP messages, by method, primitive, the gateway's error code and caller.",
    dimensions: [
      rpcMethod,
      metadata("mcp_primitive_type", "primitive_type"),
      tool,
      metadata("mcp_error_code", "error_code"),
      proxy,
      { source: "session", key: "alias", label: "session", default: "unknown" },
    ],
  },
  {
    name: "tyk.mcp.method.distribution",
    type: "counter",
    description: "MCP messages, by method.",
    dimensions: [rpcMethod, proxy],
  },
  {
    name: "tyk.mcp.upstream.duration",
    type: "histogram",
    description: "Time that an MCP server took to answer.",
    histogram_source: "upstream",
    histogram_buckets,
    dimensions: [tool, proxy],
  },
  {
    name: "tyk.mcp.request.duration",
    type: "histogram",
    description: "Time from an MCP message's arrival to the end of its answer.",
    histogram_source: "total",
    histogram_buckets,
    dimensions: [tool, rpcMethod, proxy],
  },
];
