import type { IncomingMessage, ServerResponse } from "node:http";
import type { GatewayConfig, Session } from "@postern/schema";
import type { Store } from "@postern/store";
import type { Logger } from "pino";
import type { Certificates } from "./certificates/certificates.ts";
import type { ExpiryMonitor } from "./certificates/expiry.ts";
import type { SettingCertificates } from "./certificates/of-settings.ts";
import type { ControlDoor } from "./control/door.ts";
import type { ResponseCache } from "./features/cache/response-cache.ts";
import type { KeyCache } from "./keys/key-cache.ts";
import type { Limiters } from "./limits/limiters.ts";
import type { Arrival, Loop } from "./pipeline/exchange.ts";
import type { Plan } from "./pipeline/plan.ts";
import type { OpenStreams } from "./proxy/open-streams.ts";
import type { Upstreams } from "./proxy/upstreams.ts";
import type { UptimeMonitor } from "./proxy/uptime-monitor.ts";
import type { SecretCache } from "./secrets/cache.ts";
import type { ChangeListeners } from "./state/change-listeners.ts";
import type { FeedFollower } from "./state/feed-follower.ts";
import type { Mirror } from "./state/mirror.ts";
import type { Vault } from "./state/vault.ts";

/** The ways into the data plane, from the outermost in. */
export interface Entrance {
  /** Finds the API by host and path. */
  route(request: IncomingMessage, response: ServerResponse, path: string, query: string, loop?: Loop): void;
  /** Chooses among the API's versions. */
  enter(plan: Plan, arrival: Arrival): void;
  serve(plan: Plan, arrival: Arrival): void;
}

/** What outlives a plan. A feature takes from it only what it uses. */
export interface Services {
  config: GatewayConfig;
  publicUrl: string;
  version: string;
  log: Logger;
  store: Store;
  vault: Vault;
  follower: FeedFollower;
  changes: ChangeListeners;
  keys: KeyCache;
  organisations: Mirror<Session>;
  limiters: Limiters;
  upstreams: Upstreams;
  uptime: UptimeMonitor;
  streams: OpenStreams;
  secrets: SecretCache;
  certificates: Certificates;
  settingCertificates: SettingCertificates;
  expiry: ExpiryMonitor;
  control: ControlDoor;
  cache: ResponseCache;
  /** These two exist only after the services do: use them while serving, never while compiling. */
  readonly apis: { plan(id: string): Plan | undefined; planNamed(name: string): Plan | undefined };
  readonly entrance: Entrance;
}

/** State of a feature's own that outlives its plans. It is made once for a worker, when first asked for. */
export function perWorker<T>(create: (services: Services) => T): (services: Services) => T {
  const made = new WeakMap<Services, T>();
  return (services) => {
    const state = made.get(services) ?? create(services);
    made.set(services, state);
    return state;
  };
}
