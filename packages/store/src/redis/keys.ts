import { escapeName } from "../index-entry.ts";

/**
 * Records and their feed share one hash tag, so that in a Cluster too a write and its notice are one step.
 * Counters and logs, which take the traffic, spread over the masters.
 */
export const RECORDS_KEY = "postern:{records}";

export const CHANGES_CHANNEL = "postern:changes";

export function counterKey(name: string): string {
  return `postern:counter:{${escapeName(name)}}`;
}

export function logKey(name: string): string {
  return `postern:log:{${escapeName(name)}}`;
}

export function cacheKey(name: string): string {
  return `postern:cache:{${escapeName(name)}}`;
}

/** One hash tag for the whole outbox, whose scripts look across its queues. */
export const OUTBOX_KEY = "postern:{outbox}";
