import { setTimeout as sleep } from "node:timers/promises";
import { formatFinding, TYK, valueAt } from "@postern/schema";
import type { Definition, NodeStatus, SecretReference } from "@postern/schema";
import { breathe } from "../breathe.ts";
import type { Certificate } from "../certificates/certificate.ts";
import { unavailablePlan } from "../pipeline/compile.ts";
import type { Plan } from "../pipeline/plan.ts";
import { HostRouter } from "../routing/host-router.ts";
import type { Services } from "../services.ts";
import { buildStoredApi, isOutdated, SECRET_ROUNDS, type Build, type StoredApi } from "./build-api.ts";
import type { Mirror, Mirrored } from "./mirror.ts";

// A slow Vault must not hold the feed up, and with it every other API.
const SECRET_WAIT_MS = 1000;

const UNREADABLE: Build = {
  errors: [{ path: [], message: "The stored definition cannot be decrypted" }],
  warnings: [],
  unresolved: [],
  secrets: [],
};

type LoadStatus = Pick<NodeStatus, "apisLoaded" | "failedApis">;

interface LoadedApi {
  source: Mirrored<StoredApi>;
  build: Build;
  /** The build's; or if that failed the last good one, or one that answers 503. None if it is not served here. */
  plan?: Plan;
  failure?: string;
}

/** How Tyk compares the name in a `tyk://` URL with that of an API. */
const looseName = (name: string): string => name.toLowerCase().replace(/[^a-z0-9]+/g, "-");

/** Turns stored definitions into plans and a router. A change recompiles only the API that it is about. */
export class ApiRegistry {
  router = new HostRouter<Plan>([], true);
  /** The APIs that want client certificates and can be reached under any host name, if only through another. */
  askingUnderAnyName: Plan[] = [];
  status: LoadStatus = { apisLoaded: 0, failedApis: [] };
  readonly stored: Mirror<StoredApi>;
  readonly #services: Services;
  #loaded = new Map<string, LoadedApi>();
  #byName = new Map<string, Plan>();

  constructor(stored: Mirror<StoredApi>, services: Services) {
    this.stored = stored;
    this.#services = services;
  }

  /** The checked form of a stored definition, with its references unresolved. */
  definition(id: string): Definition | undefined {
    return this.#loaded.get(id)?.build.definition;
  }

  plan(id: string): Plan | undefined {
    return this.#loaded.get(id)?.plan;
  }

  /** The certificates that the served APIs use, from the store or from files. */
  certificates(): Certificate[] {
    return [...this.#loaded.values()].flatMap(({ build }) => build.certificates?.all ?? []);
  }

  planNamed(name: string): Plan | undefined {
    return this.plan(name) ?? this.#byName.get(looseName(name));
  }

  /** Without `ids`, everything is read again, template files and secrets included. */
  async refresh(ids: ReadonlySet<string> | undefined): Promise<void> {
    await this.stored.refresh(ids);
    await breathe();
    const previous = this.#loaded;
    this.#loaded = new Map(
      this.stored.all().map((source) => {
        const known = previous.get(source.id);
        return [source.id, ids && known?.source === source ? known : this.#load(source, known)];
      }),
    );
    this.#publish();
    const isNew = ({ source }: LoadedApi): boolean => !ids || ids.has(source.id);
    if (this.#references(isNew).length > 0)
      await Promise.race([this.#readSecrets(isNew, true), sleep(SECRET_WAIT_MS)]);
  }

  /** Reads the secrets that are due, and recompiles the APIs whose secrets have changed. */
  async followSecrets(): Promise<void> {
    const all = (): boolean => true;
    this.#services.secrets.keepOnly(this.#references(all));
    // Each source takes its own time, and one that hangs must not keep the values of others from being used.
    this.reloadOutdated();
    await this.#readSecrets(all, false);
  }

  #references(isChosen: (api: LoadedApi) => boolean): SecretReference[] {
    return [...this.#loaded.values()].flatMap((api) =>
      isChosen(api) ? api.build.secrets.map(({ reference }) => reference) : [],
    );
  }

  async #readSecrets(isChosen: (api: LoadedApi) => boolean, force: boolean): Promise<void> {
    for (let round = 0; round < SECRET_ROUNDS; round++) {
      await this.#services.secrets.update(this.#references(isChosen), force && round === 0);
      if (!this.reloadOutdated()) return;
    }
  }

  /** Recompiles the APIs whose secrets or certificates have changed. Returns whether there were any. */
  reloadOutdated(): boolean {
    const outdated = [...this.#loaded.values()].filter(({ build }) => isOutdated(build, this.#services));
    for (const api of outdated) this.#loaded.set(api.source.id, this.#load(api.source, api));
    if (outdated.length > 0) this.#publish();
    return outdated.length > 0;
  }

  #isServedHere({ [TYK]: { info, server } }: Definition): boolean {
    const { node_is_segmented, tags } = this.#services.config.db_app_conf_options;
    const apiTags = (server.gatewayTags?.enabled && server.gatewayTags.tags) || [];
    return info.state.active && (!node_is_segmented || apiTags.some((tag) => tags.includes(tag)));
  }

  #load(source: Mirrored<StoredApi>, previous: LoadedApi | undefined): LoadedApi {
    const options = {
      edition: String(source.version),
      isWanted: (definition: Definition) => this.#isServedHere(definition),
    };
    const build = source.value
      ? buildStoredApi(source.id, source.value, this.#services, options)
      : UNREADABLE;
    const failure = [...build.errors, ...build.unresolved].slice(0, 5).map(formatFinding).join("; ");
    if (!failure) return { source, build, plan: build.plan };
    const isWaiting = build.secrets.some(({ value, fault }) => value === undefined && fault === undefined);
    if (!isWaiting && failure !== previous?.failure)
      this.#services.log.error(`API ${source.id} failed to load: ${failure}`);
    return {
      source,
      build,
      failure,
      plan: previous?.plan ?? (source.value && unavailablePlan(source.id, source.value)),
    };
  }

  #publish(): void {
    const all = [...this.#loaded.values()];
    const plans = all.flatMap(({ plan }) => plan ?? []);
    const { config, uptime } = this.#services;
    this.router = new HostRouter(
      plans.filter(({ isInternal }) => !isInternal),
      config.http_server_options.enable_strict_routes,
    );
    this.askingUnderAnyName = plans.filter(
      ({ domain, isInternal, tls }) =>
        (isInternal || domain === "") && (tls.allowList ?? tls.identifiesByCertificate),
    );
    this.#byName = new Map(
      plans.toSorted((a, b) => b.id.localeCompare(a.id)).map((plan) => [looseName(plan.name), plan]),
    );
    uptime.watch(plans.flatMap(({ uptimeChecks = [] }) => uptimeChecks));
    this.status = {
      apisLoaded: all.filter(({ plan, failure }) => plan && !failure).length,
      failedApis: all.flatMap(({ source: { id, value }, failure }) => {
        const name = valueAt(value?.document, [TYK, "info", "name"]);
        return failure ? [{ id, name: typeof name === "string" ? name : id, reason: failure }] : [];
      }),
    };
  }
}
