import { randomFillSync } from "node:crypto";

/** A place in a trace, as the W3C's Trace Context carries it. */
export interface TraceContext {
  traceId: string;
  spanId: string;
  isSampled: boolean;
  state: string | undefined;
}

const TRACEPARENT = /^(?!ff)([\da-f]{2})-(?!0{32})([\da-f]{32})-(?!0{16})([\da-f]{16})-([\da-f]{2})(-.*)?$/;
// It goes into a header, whatever it came in.
const TRACESTATE = /^[ -~]{1,512}$/;

const entropy = Buffer.alloc(4096);
let used = entropy.length;

export function randomId(bytes: 8 | 16): string {
  if (used + bytes > entropy.length) {
    randomFillSync(entropy);
    used = 0;
  }
  return entropy.toString("hex", used, (used += bytes));
}

export function parseTraceContext(traceparent: unknown, tracestate: unknown): TraceContext | undefined {
  const match = typeof traceparent === "string" ? TRACEPARENT.exec(traceparent) : null;
  if (!match) return undefined;
  const [, version, traceId = "", spanId = "", flags = "", later] = match;
  // Only a later version may have more fields.
  if (version === "00" && later !== undefined) return undefined;
  const state = typeof tracestate === "string" && TRACESTATE.test(tracestate) ? tracestate : undefined;
  return { traceId, spanId, isSampled: (Number.parseInt(flags, 16) & 1) === 1, state };
}

export function traceparentOf({ traceId, spanId, isSampled }: TraceContext): string {
  return `00-${traceId}-${spanId}-${isSampled ? "01" : "00"}`;
}
