import type { GatewayConfig } from "@postern/schema";
import type { StoreOptions } from "@postern/store";

/** Everything that a gateway is started with. It crosses to the workers as JSON. */
export interface GatewaySettings {
  /** With `listen_address` and `secret` filled in. */
  config: GatewayConfig;
  store: StoreOptions;
  /** The first encrypts the store. The others may have done so before, and are tried when it does not fit. */
  encryptionSecrets: [string, ...string[]];
  publicUrl: string;
  metricsPort: number;
  /** A socket file at which a supervising dashboard reaches the gateway without TLS, under any name. */
  controlSocket?: string;
  workers: number;
  version: string;
}

export interface WorkerIdentity {
  nodeId: string;
  nodeStartedAt: number;
  /** A restarted worker takes over the slot of the one that died. */
  slot: number;
}

/** Undefined unless the Control API has a port to itself. */
export function controlPortOf({ control_api_port: port, listen_port }: GatewayConfig): number | undefined {
  return port > 0 && port !== listen_port ? port : undefined;
}

export function drainSeconds(config: GatewayConfig): number {
  return config.graceful_shutdown_timeout_duration || 30;
}

/** The gateway's secrets that are not in its config. */
export function ownSecrets({ encryptionSecrets, store }: GatewaySettings): string[] {
  return [...encryptionSecrets, ...(store.kind === "redis" && store.password ? [store.password] : [])];
}
