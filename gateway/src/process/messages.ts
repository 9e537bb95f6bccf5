import type { Samples } from "../observe/metrics/samples.ts";
import type { GatewaySettings, WorkerIdentity } from "../settings.ts";

/** Settings go by message, not by environment or arguments, where other users could read the secrets. */
export type ToWorker =
  | { type: "start"; settings: GatewaySettings; identity: WorkerIdentity }
  | { type: "connection"; offer: number }
  | { type: "sample" }
  | { type: "stop" };

export type ToPrimary =
  | { type: "waiting" }
  | { type: "ready" }
  | { type: "taken"; offer: number }
  | { type: "leaving" }
  | { type: "failed"; reason: string }
  | { type: "samples"; samples: Samples };
