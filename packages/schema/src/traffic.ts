import type { ApiKind } from "./definition/model.ts";
import type { PrimitiveType } from "./mcp/primitives.ts";

export const TRAFFIC_LOG = "traffic";
const TRAFFIC_FORMAT = 1;

/**
 * `refused`: the gateway said no. `upstream_error`: the upstream failed, could not be reached, or answered
 * with an HTTP or JSON-RPC error. `tool_error`: a tool ran and reported `isError`. `aborted`: the client left.
 */
export const OUTCOMES = ["ok", "refused", "upstream_error", "tool_error", "aborted"] as const;
export type Outcome = (typeof OUTCOMES)[number];

/** What one request leaves behind. Text that does not apply is empty. */
export interface TrafficRecord {
  /** When the request arrived, in Unix milliseconds. */
  time: number;
  apiId: string;
  kind: ApiKind;
  method: string;
  path: string;
  status: number;
  outcome: Outcome;
  /** A key of `RESPONSE_FLAGS`. Many refusals have none. */
  flag: string;
  totalMs: number;
  /** 0 if no upstream was called. The rest of `totalMs` was spent in the gateway. */
  upstreamMs: number;
  /** Stays the same when a key is rotated, and reveals nothing of the token. */
  keySubject: string;
  keyAlias: string;
  clientIp: string;
  mcpMethod: string;
  primitiveType: PrimitiveType | "";
  primitiveName: string;
  /** The gateway's own JSON-RPC error code, or 0. */
  mcpErrorCode: number;
  tags: readonly string[];
  /** The key of `paths` that a REST request fits, such as `/pets/{id}`. */
  endpoint: string;
  /** Only if the trace was sampled, and so can be looked up. */
  traceId: string;
  /** The rule that refused, or how the upstream failed, in words for the operator. */
  reason: string;
  /** The origin that was called. */
  upstream: string;
  /** What the upstream answered, or 0. */
  upstreamStatus: number;
  oauthClientId: string;
  userAgent: string;
}

/** What stands in for the fields that the first rows of this format were written without. */
const LATER_FIELDS: Partial<TrafficRecord> = {
  endpoint: "",
  traceId: "",
  reason: "",
  upstream: "",
  upstreamStatus: 0,
  oauthClientId: "",
  userAgent: "",
};

// Rows are arrays in this order, which halves the log. A new field goes at the end, where older readers pass it by.
const COLUMNS = [
  "time",
  "apiId",
  "kind",
  "method",
  "path",
  "status",
  "outcome",
  "flag",
  "totalMs",
  "upstreamMs",
  "keySubject",
  "keyAlias",
  "clientIp",
  "mcpMethod",
  "primitiveType",
  "primitiveName",
  "mcpErrorCode",
  "tags",
  "endpoint",
  "traceId",
  "reason",
  "upstream",
  "upstreamStatus",
  "oauthClientId",
  "userAgent",
] as const satisfies readonly (keyof TrafficRecord)[];

export function encodeTraffic(records: readonly TrafficRecord[]): string {
  return JSON.stringify({
    format: TRAFFIC_FORMAT,
    rows: records.map((record) => COLUMNS.map((name) => record[name])),
  });
}

export function decodeTraffic(entry: string): TrafficRecord[] {
  const { format, rows } = JSON.parse(entry) as { format: number; rows: unknown[][] };
  if (format !== TRAFFIC_FORMAT)
    throw new Error(`The traffic log has format ${format}, which needs a newer Postern`);
  return rows.map((row) => {
    const record: Record<string, unknown> = {};
    for (const [index, name] of COLUMNS.entries()) record[name] = row[index] ?? LATER_FIELDS[name];
    return record as unknown as TrafficRecord;
  });
}
