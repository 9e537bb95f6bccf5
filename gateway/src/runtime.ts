import { hostname } from "node:os";
import { formatFinding, inConfigWords, type NodeStatus, type Policy, type Session } from "@postern/schema";
import type { Change, Store } from "@postern/store";
import type { Logger } from "pino";
import type { StoredCertificate } from "./certificates/certificate.ts";
import { Certificates } from "./certificates/certificates.ts";
import { ExpiryMonitor } from "./certificates/expiry.ts";
import { expiryGauge, knownCertificates } from "./certificates/known.ts";
import { SettingCertificates } from "./certificates/of-settings.ts";
import { ControlDoor } from "./control/door.ts";
import { DataPlane } from "./data-plane.ts";
import { checkCertificatesOfApis, expiryListener } from "./events/certificate-events.ts";
import { eventHubOf } from "./events/hub.ts";
import { ResponseCache } from "./features/cache/response-cache.ts";
import { KeyCache } from "./keys/key-cache.ts";
import { KeyRecords } from "./keys/key-records.ts";
import { Limiters } from "./limits/limiters.ts";
import type { Samples } from "./observe/metrics/samples.ts";
import { noteReload } from "./observe/metrics/config-metrics.ts";
import { OpenStreams } from "./proxy/open-streams.ts";
import { Upstreams } from "./proxy/upstreams.ts";
import { UptimeMonitor } from "./proxy/uptime-monitor.ts";
import { SecretCache } from "./secrets/cache.ts";
import { definitionSecrets } from "./secrets/sources.ts";
import type { Services } from "./services.ts";
import { ownSecrets, type GatewaySettings, type WorkerIdentity } from "./settings.ts";
import { ApiRegistry } from "./state/api-registry.ts";
import type { StoredApi } from "./state/build-api.ts";
import { ChangeListeners } from "./state/change-listeners.ts";
import {
  APIS,
  CACHE_INVALIDATIONS,
  CERTIFICATES,
  KEYS,
  ORGANISATIONS,
  POLICIES,
  SYSTEM,
} from "./state/collections.ts";
import { FeedFollower } from "./state/feed-follower.ts";
import { Mirror } from "./state/mirror.ts";
import { Vault } from "./state/vault.ts";

/** Writing this record makes every worker read everything again. */
export const RELOAD = "reload";

const MAX_REPORTED_FAILURES = 100;
const UPKEEP_MS = 1000;

/** What each worker tells the others about itself and its node, with every heartbeat. */
export interface WorkerReport {
  node: Omit<NodeStatus, "workers">;
  worker: Omit<NodeStatus["workers"][number], "upToDate">;
}

/** One worker's state, kept in step with the store. */
export interface Runtime {
  store: Store;
  services: Services;
  apis: ApiRegistry;
  policies: Mirror<Policy>;
  keyRecords: KeyRecords;
  report(): WorkerReport;
  samples(): Samples;
  stop(): Promise<void>;
}

export async function startRuntime(
  store: Store,
  settings: GatewaySettings,
  identity: WorkerIdentity,
  log: Logger,
): Promise<Runtime> {
  const { config, publicUrl, version } = settings;
  const { records, feed, counters } = store;
  const vault = new Vault(records, settings.encryptionSecrets);
  const policies = new Mirror<Policy>(POLICIES, records, vault);
  const organisations = new Mirror<Session>(ORGANISATIONS, records, vault);
  const invalidations = new Mirror<true>(CACHE_INVALIDATIONS, records, vault);
  const certificates = new Certificates(
    new Mirror<StoredCertificate>(CERTIFICATES, records, vault),
    config,
    log,
  );
  const settingCertificates = new SettingCertificates(certificates, config);
  const keyRecords = new KeyRecords(records, vault);
  const keys = new KeyCache(keyRecords, policies, config);
  const limiters = new Limiters(counters, config);
  const streams = new OpenStreams(() => services);
  const expiry = new ExpiryMonitor(config, counters, log);
  const upstreams = new Upstreams(config.postern.allow_link_local_upstreams, settingCertificates, expiry);
  const id = `${identity.nodeId}:${identity.slot}`;
  const follower = new FeedFollower({ feed, id, log, apply, describe: () => JSON.stringify(report()) });
  const services: Services = {
    config,
    publicUrl,
    version,
    log,
    store,
    vault,
    follower,
    changes: new ChangeListeners(),
    keys,
    organisations,
    limiters,
    upstreams,
    uptime: new UptimeMonitor(config, log),
    streams,
    secrets: new SecretCache(
      definitionSecrets(config, ownSecrets(settings)),
      config.postern.secret_cache_seconds,
      log,
    ),
    certificates,
    settingCertificates,
    expiry,
    control: new ControlDoor(settings, settingCertificates),
    cache: new ResponseCache(store, vault, invalidations, config.postern.cache_bytes),
    get apis() {
      return apis;
    },
    get entrance() {
      return dataPlane;
    },
  };
  const apis: ApiRegistry = new ApiRegistry(new Mirror<StoredApi>(APIS, records, vault), services);
  const dataPlane: DataPlane = new DataPlane(services, apis);
  const events = eventHubOf(services);
  expiry.listener = expiryListener(services);

  function report(): WorkerReport {
    const { apisLoaded, failedApis } = apis.status;
    return {
      node: {
        id: identity.nodeId,
        hostname: hostname(),
        address: `${config.listen_address}:${config.listen_port}`,
        version,
        startedAt: identity.nodeStartedAt,
        tags: config.db_app_conf_options.tags,
        segmented: config.db_app_conf_options.node_is_segmented,
        expectedWorkers: settings.workers,
        apisLoaded,
        failedApis: failedApis.slice(0, MAX_REPORTED_FAILURES),
        downHosts: services.uptime.downHosts.slice(0, MAX_REPORTED_FAILURES),
      },
      worker: {
        pid: process.pid,
        startedAt: Math.round(performance.timeOrigin),
        memoryBytes: process.memoryUsage.rss(),
      },
    };
  }

  async function apply(changes: Change[] | undefined): Promise<void> {
    const startedAt = performance.now();
    const some = changes?.some(({ collection, id }) => collection === SYSTEM && id === RELOAD)
      ? undefined
      : changes;
    const idsIn = (name: string): Set<string> | undefined =>
      some && new Set(some.filter(({ collection }) => collection === name).map(({ id }) => id));
    const touches = (name: string): boolean => idsIn(name)?.size !== 0;
    if (!some) await vault.unlock();
    if (touches(KEYS)) keys.keysChanged(idsIn(KEYS));
    if (touches(POLICIES)) await policies.refresh(idsIn(POLICIES)).then(() => keys.policiesChanged());
    if (touches(ORGANISATIONS)) await organisations.refresh(idsIn(ORGANISATIONS));
    if (touches(CACHE_INVALIDATIONS)) await invalidations.refresh(idsIn(CACHE_INVALIDATIONS));
    if (touches(CERTIFICATES)) await certificates.stored.refresh(idsIn(CERTIFICATES));
    if (touches(APIS)) await apis.refresh(idsIn(APIS));
    if (touches(CERTIFICATES)) apis.reloadOutdated();
    if (touches(CERTIFICATES) || touches(APIS)) expiry.lookAgain();
    if (touches(APIS) || touches(POLICIES)) noteReload(services, startedAt);
    const wasHeard = await services.changes.notify(idsIn);
    const touchesRights = [KEYS, POLICIES, ORGANISATIONS].some(touches);
    if (touchesRights) limiters.distrustLeases();
    if (touchesRights || wasHeard || touches(APIS) || touches(CERTIFICATES)) await streams.recheck();
  }

  async function upkeep(): Promise<void> {
    void apis.followSecrets();
    events.courier.wake();
    expiry.watch(() => {
      checkCertificatesOfApis(services, apis);
      return knownCertificates(services, apis);
    });
    // Keys expire without any write.
    if (streams.size > 0)
      await follower.ensureTrusted().then(
        () => streams.recheck(),
        () => streams.cutKeyed(),
      );
    if (config.drl_threshold === 0) return;
    limiters.setGatewayCount(new Set((await feed.followers()).map((other) => other.id.split(":")[0])).size);
  }

  // Here a wrong secret stops the start with its own message, and is not taken for an outage.
  await vault.unlock();
  await follower.start();
  settingCertificates.checkAtStart(log);
  if (identity.slot === 0)
    for (const warning of events.warnings) log.warn(formatFinding(inConfigWords(warning)));
  await upkeep();
  // The follower reports a store that is away.
  const timer = setInterval(() => void upkeep().catch(() => {}), UPKEEP_MS);
  return {
    store,
    services,
    apis,
    policies,
    keyRecords,
    report,
    samples: () => [
      ...dataPlane.samples(),
      ...events.samples(),
      expiryGauge(knownCertificates(services, apis)),
    ],
    async stop() {
      clearInterval(timer);
      await Promise.allSettled([dataPlane.stop(), events.stop(), limiters.settle(), follower.stop()]);
    },
  };
}
