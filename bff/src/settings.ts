import type { StoreOptions } from "@postern/store";
import type { EnvironmentAdmin } from "./accounts/environment.ts";
import type { HttpsSettings } from "./http/https.ts";

/** Everything that a dashboard is started with. */
export interface DashboardSettings {
  host: string;
  port: number;
  https: HttpsSettings | undefined;
  version: string;
  store: StoreOptions;
  dataFolder: string;
  /** The gateway's address as its clients see it. */
  publicUrl: string;
  prometheusUrl: string | undefined;
  prometheusToken: string | undefined;
  prometheusCaFile: string | undefined;
  analyticsDays: number;
  analyticsMaxBytes: number;
  admin: EnvironmentAdmin;
  /** Whose `X-Forwarded-*` headers are believed. */
  trustedProxies: string[];
  allowsLinkLocal: boolean;
  webFolder: string;
  /** The built form of `analytics/worker.ts`. */
  analyticsWorkerFile: string;
}
