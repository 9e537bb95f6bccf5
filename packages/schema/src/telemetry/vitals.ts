export const VITALS_LOG = "vitals";
export const VITALS_INTERVAL_MS = 10_000;
const VITALS_FORMAT = 1;

/** How a worker is doing. Each appends one when it starts, at every interval, and when it stops. */
export interface Vitals {
  time: number;
  /** `host:port`, which survives a restart. */
  node: string;
  /** Its place among the node's workers, which its successor takes over. */
  worker: number;
  pid: number;
  memoryBytes: number;
  heapUsedBytes: number;
  heapLimitBytes: number;
  /** The 99th percentile of how late its timers ran during the last interval. */
  eventLoopDelayMs: number;
  openStreams: number;
  apisLoaded: number;
  policiesLoaded: number;
  /** Traffic records lost since the last entry that was written. */
  dropped: number;
  /** When the first of those requests arrived, or 0. */
  droppedSince: number;
}

export function encodeVitals(vitals: Vitals): string {
  return JSON.stringify({ format: VITALS_FORMAT, vitals });
}

export function decodeVitals(entry: string): Vitals {
  const { format, vitals } = JSON.parse(entry) as { format: number; vitals: Vitals };
  if (format !== VITALS_FORMAT)
    throw new Error(`The log of vitals has format ${format}, which needs a newer Postern`);
  return vitals;
}
