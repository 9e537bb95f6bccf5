import { labelOf, LATENCY_BOUNDS, type InstrumentDefinition, type TrafficRecord } from "@postern/schema";
import type { Exchange } from "../../pipeline/exchange.ts";
import { compileDimension } from "./dimensions.ts";
import { isStandardRpcMethod, OTHER, type Doubts } from "./doubts.ts";
import type { Doubt, LabelValue } from "./samples.ts";
import { SeriesTable } from "./series-table.ts";

export interface Instrument {
  table: SeriesTable;
  observe(record: TrafficRecord, exchange: Exchange, doubts: Doubts | undefined): void;
}

const MAX_OUTCOME_SERIES = 10_000;
const DOUBTABLE = ["method", "mcp_method", "mcp_primitive_name"] as const;

function compileFilter({ filters }: InstrumentDefinition): ((record: TrafficRecord) => boolean) | undefined {
  if (!filters) return undefined;
  const apis = new Set(filters.api_ids);
  const methods = new Set(filters.methods?.map((method) => method.toUpperCase()));
  // A class stands as its first digit.
  const statuses = new Set(filters.status_codes?.map((code) => Number.parseInt(code, 10)));
  return ({ apiId, method, status }) =>
    (apis.size === 0 || apis.has(apiId)) &&
    (methods.size === 0 || methods.has(method)) &&
    (statuses.size === 0 || statuses.has(status) || statuses.has(Math.floor(status / 100)));
}

function amountOf(
  source: InstrumentDefinition["histogram_source"],
  { totalMs, upstreamMs }: TrafficRecord,
): number {
  if (source === "total") return totalMs / 1000;
  if (source === "gateway") return Math.max(0, totalMs - upstreamMs) / 1000;
  return source === "upstream" ? upstreamMs / 1000 : 1;
}

export function compileInstrument(definition: InstrumentDefinition, limit: number): Instrument {
  const { name, type, dimensions, histogram_source: source, histogram_buckets: buckets } = definition;
  const table = new SeriesTable({
    name,
    type,
    unit: type === "histogram" ? "s" : "1",
    description: definition.description || name,
    labels: dimensions.map(labelOf),
    bounds: type === "histogram" ? (buckets?.length ? buckets : LATENCY_BOUNDS) : undefined,
    limit,
  });
  const passes = compileFilter(definition);
  const readers = dimensions.map(compileDimension);
  const doubtable = dimensions.map((dimension) =>
    DOUBTABLE.find(
      (key) => key === dimension.key && (dimension.source === "metadata" || dimension.source === "context"),
    ),
  );
  const labels: LabelValue[] = readers.map(() => "");

  function doubtOf(doubts: Doubts): Doubt | undefined {
    const isDoubted = doubtable.map((key) => key !== undefined && doubts[key]);
    if (!isDoubted.includes(true)) return undefined;
    return { kind: doubts.kind, fallback: labels.map((value, index) => (isDoubted[index] ? OTHER : value)) };
  }

  return {
    table,
    observe(record, exchange, doubts) {
      // A request that never left the gateway says nothing of the upstream's speed.
      if ((source === "upstream" && record.upstreamMs <= 0) || (passes && !passes(record))) return;
      let index = 0;
      for (const read of readers) labels[index++] = read(record, exchange);
      table.record(labels, amountOf(source, record), doubts && doubtOf(doubts));
    },
  };
}

/** The dashboard's charts are drawn from this one, so `api_metrics` does not replace it. */
export function mcpOutcomeInstrument(): Instrument {
  const table = new SeriesTable({
    name: "postern.mcp.request.duration",
    type: "histogram",
    unit: "s",
    description: "MCP messages, by method, primitive, outcome and status.",
    labels: ["api_id", "mcp_method", "primitive_type", "primitive_name", "outcome", "status"],
    bounds: LATENCY_BOUNDS,
    limit: MAX_OUTCOME_SERIES,
  });
  return {
    table,
    observe({ apiId, mcpMethod, primitiveType, primitiveName, outcome, status, totalMs }, _exchange, doubts) {
      const method = isStandardRpcMethod(mcpMethod) ? mcpMethod : OTHER;
      const labels = [apiId, method, primitiveType, primitiveName, outcome, status];
      const doubt = doubts?.mcp_primitive_name
        ? { kind: doubts.kind, fallback: labels.with(3, OTHER) }
        : undefined;
      table.record(labels, totalMs / 1000, doubt);
    },
  };
}
