import { isObject, traceSettings, valueAt, type GatewayConfig } from "@postern/schema";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Placement } from "./request-trace.ts";
import { parseTraceContext, randomId, type TraceContext } from "./trace-context.ts";

type Reader = [source: "header" | "body", read: (exchange: Exchange) => TraceContext | undefined];

const META_PATH = "params._meta";
const DEFAULT_RATE = 0.5;

const FROM_HEADER: Reader = [
  "header",
  ({ request: { headers } }) => parseTraceContext(headers.traceparent, headers.tracestate),
];

function fromBody(path: string): Reader {
  const names = path.split(".");
  return [
    "body",
    ({ message }) => {
      const holder = message && valueAt({ params: message.params }, names);
      return isObject(holder) ? parseTraceContext(holder.traceparent, holder.tracestate) : undefined;
    },
  ];
}

/** A ratio is taken on the trace's id as Go's SDK takes it, so that Tyk and Postern keep the same traces. */
function compileSampler(
  config: GatewayConfig,
): (traceId: string, parent: TraceContext | undefined) => boolean {
  const { type, rate, parent_based } = traceSettings(config).sampling;
  const share = type === "TraceIDRatioBased" ? rate || DEFAULT_RATE : Number(type !== "AlwaysOff");
  return (traceId, parent) =>
    parent && parent_based ? parent.isSampled : Number.parseInt(traceId.slice(16, 29), 16) < share * 2 ** 52;
}

export function compilePlacement(config: GatewayConfig): (exchange: Exchange) => Placement {
  const isSampled = compileSampler(config);
  const listed = config.opentelemetry.traces.mcp.read_sources.map(({ channel, path }) =>
    channel === "header" ? FROM_HEADER : fromBody(path || META_PATH),
  );
  const readers = {
    rest: [FROM_HEADER],
    mcp: listed.length > 0 ? listed : [FROM_HEADER, fromBody(META_PATH)],
  };

  return (exchange) => {
    const { loop, plan } = exchange;
    const spanId = randomId(8);
    const outer = loop?.from.trace;
    if (outer) {
      const parent = loop.isInternal ? outer.upstream : outer.placement.own;
      return { parent, own: { ...parent, spanId }, source: "loop" };
    }
    for (const [source, read] of readers[plan.kind]) {
      const parent = read(exchange);
      if (parent)
        return { parent, own: { ...parent, spanId, isSampled: isSampled(parent.traceId, parent) }, source };
    }
    const traceId = randomId(16);
    return {
      parent: undefined,
      own: { traceId, spanId, isSampled: isSampled(traceId, undefined), state: undefined },
      source: "none",
    };
  };
}
