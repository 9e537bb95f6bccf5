export interface SmoothingChange {
  way: "up" | "down";
  allowance: number;
}

/** One worker's view of one counter. Times are Unix milliseconds, as of the last answer from the store. */
export interface Limiter {
  readonly limit: number;
  readonly remaining: number;
  /** When the limit is whole again; 0 if never. */
  readonly resetAt: number;
  /** After a refusal: when a request can pass again. */
  readonly retryAt: number;
  /** Admits or refuses one request, synchronously if it can. Rejects if the store is unavailable. */
  take(): boolean | Promise<boolean>;
  /** Gives each move of a smoothed allowance once, on the worker whose request caused it. */
  takeSmoothing?(): SmoothingChange | undefined;
}
