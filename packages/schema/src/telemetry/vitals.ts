/** How a worker process is doing. */
export interface WorkerVitals {
  heapUsedBytes: number;
  heapLimitBytes: number;
  /** The 99th percentile of how late its timers ran, over the last ten seconds. */
  eventLoopDelayMs: number;
}
