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

// Rows are arrays, which halves the log. A new field goes at the end, where older readers pass it by.
// Both directions are written out, since that is ten times quicker than a loop over names.
function rowOf(record: TrafficRecord) {
  return [
    record.time,
    record.apiId,
    record.kind,
    record.method,
    record.path,
    record.status,
    record.outcome,
    record.flag,
    record.totalMs,
    record.upstreamMs,
    record.keySubject,
    record.keyAlias,
    record.clientIp,
    record.mcpMethod,
    record.primitiveType,
    record.primitiveName,
    record.mcpErrorCode,
    record.tags,
    record.endpoint,
    record.traceId,
    record.reason,
    record.upstream,
    record.upstreamStatus,
    record.oauthClientId,
    record.userAgent,
  ] as const;
}

type Row = ReturnType<typeof rowOf>;

function recordOf(row: Row): TrafficRecord {
  return {
    time: row[0],
    apiId: row[1],
    kind: row[2],
    method: row[3],
    path: row[4],
    status: row[5],
    outcome: row[6],
    flag: row[7],
    totalMs: row[8],
    upstreamMs: row[9],
    keySubject: row[10],
    keyAlias: row[11],
    clientIp: row[12],
    mcpMethod: row[13],
    primitiveType: row[14],
    primitiveName: row[15],
    mcpErrorCode: row[16],
    tags: row[17],
    // The first rows of this format ended here.
    endpoint: row[18] ?? "",
    traceId: row[19] ?? "",
    reason: row[20] ?? "",
    upstream: row[21] ?? "",
    upstreamStatus: row[22] ?? 0,
    oauthClientId: row[23] ?? "",
    userAgent: row[24] ?? "",
  };
}

export function encodeTraffic(records: readonly TrafficRecord[]): string {
  return JSON.stringify({ format: TRAFFIC_FORMAT, rows: records.map(rowOf) });
}

export function decodeTraffic(entry: string): TrafficRecord[] {
  const { format, rows } = JSON.parse(entry) as { format: number; rows: Row[] };
  if (format !== TRAFFIC_FORMAT)
    throw new Error(`The traffic log has format ${format}, which needs a newer Postern`);
  return rows.map(recordOf);
}
