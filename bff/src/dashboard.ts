import { openStore, type Store } from "@postern/store";
import type { Logger } from "pino";
import { openAccounts } from "./accounts/accounts.ts";
import { applyEnvironmentAdmin } from "./accounts/environment.ts";
import { Analytics } from "./analytics/analytics.ts";
import { buildApp } from "./app.ts";
import { Baselines } from "./discovery/baselines.ts";
import { Discoverer } from "./discovery/discoverer.ts";
import type { GatewayClient } from "./gateway/client.ts";
import { checkPairing } from "./gateway/pairing.ts";
import { listen } from "./http/listen.ts";
import type { DashboardSettings } from "./settings.ts";
import { Webhooks } from "./webhooks/webhooks.ts";

export interface RunningDashboard {
  /** For the set-up link, while no admin exists. */
  setupToken: string | undefined;
  stop(): Promise<void>;
}

type CleanUp = () => unknown;

async function serve(
  settings: DashboardSettings,
  { store, gateway, log }: { store: Store; gateway: GatewayClient; log: Logger },
  cleanUps: CleanUp[],
): Promise<string | undefined> {
  cleanUps.push(await checkPairing(gateway, store, log));
  const accounts = openAccounts(store, settings.admin.token);
  const analytics = new Analytics(settings, store.logs, log);
  cleanUps.push(() => analytics.stop());
  const app = await buildApp({
    settings,
    log,
    gateway,
    accounts,
    baselines: new Baselines(store.records),
    discoverer: new Discoverer(settings),
    analytics,
    webhooks: new Webhooks(store.records, gateway),
  });
  await applyEnvironmentAdmin(settings.admin, accounts.users, log);
  cleanUps.push(await listen(app, settings));
  return accounts.setup.newToken();
}

/** Fails with one sentence that says what to do, and leaves nothing running. */
export async function startDashboard(
  settings: DashboardSettings,
  gateway: GatewayClient,
  log: Logger,
): Promise<RunningDashboard> {
  const store = await openStore(settings.store);
  const cleanUps: CleanUp[] = [() => store.close()];
  async function stop(): Promise<void> {
    for (const cleanUp of cleanUps.toReversed()) await cleanUp();
  }
  try {
    return { setupToken: await serve(settings, { store, gateway, log }, cleanUps), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
