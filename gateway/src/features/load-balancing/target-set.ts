import { TYK } from "@postern/schema";
import type { CompileContext } from "../../pipeline/step.ts";
import { Target } from "../../proxy/target.ts";
import { compileDiscovery } from "./discovery.ts";

const DEFAULT_DISCOVERY_SECONDS = 120;
const SHORTEST_DISCOVERY_MS = 1000;

/** The instances of one API's upstream: those that it lists, or those that a registry names. */
export class TargetSet {
  /** Why the registry last failed. */
  fault: string | undefined;
  readonly #context: CompileContext;
  readonly #skipsDownHosts: boolean;
  readonly #discover: (() => Promise<string[]>) | undefined;
  readonly #freshMs: number;
  #turns: { target: Target; credit: number }[] = [];
  #dueAt = 0;
  #asking: Promise<void> | undefined;

  constructor(context: CompileContext) {
    const { url, loadBalancing, serviceDiscovery: rule } = context.definition[TYK].upstream;
    const usualSeconds =
      context.services.config.service_discovery.default_cache_timeout || DEFAULT_DISCOVERY_SECONDS;
    const seconds =
      rule?.cache?.enabled === false ? 0 : rule?.cache?.timeout || rule?.cacheTimeout || usualSeconds;
    this.#context = context;
    this.#skipsDownHosts = (loadBalancing?.enabled && loadBalancing.skipUnavailableHosts) ?? false;
    this.#discover = rule?.enabled ? compileDiscovery(rule, context) : undefined;
    this.#freshMs = Math.max(SHORTEST_DISCOVERY_MS, seconds * 1000);
    if (!this.#discover) this.#use((loadBalancing?.enabled && loadBalancing.targets) || [{ url, weight: 1 }]);
  }

  #use(listed: readonly { url: string; weight: number }[]): void {
    this.#turns = listed.map((entry) => ({ target: new Target(entry, this.#context), credit: 0 }));
  }

  /** Something to wait for, only while no host is known. Otherwise the registry is asked in the background. */
  ready(): Promise<void> | undefined {
    if (!this.#discover) return undefined;
    if (performance.now() >= this.#dueAt) this.#asking ??= this.#ask(this.#discover);
    return this.#turns.length === 0 ? this.#asking : undefined;
  }

  async #ask(discover: () => Promise<string[]>): Promise<void> {
    try {
      this.#use((await discover()).map((url) => ({ url, weight: 1 })));
      this.fault = undefined;
    } catch (error) {
      const fault = `Service discovery failed, because ${(error as Error).message || "the registry cannot be reached"}`;
      if (fault !== this.fault) this.#context.services.log.warn(`API ${this.#context.apiId}: ${fault}`);
      this.fault = fault;
    }
    this.#dueAt = performance.now() + (this.fault ? SHORTEST_DISCOVERY_MS : this.#freshMs);
    this.#asking = undefined;
  }

  #isDown({ host }: Target): boolean {
    return this.#skipsDownHosts && this.#context.services.uptime.isDown(this.#context.apiId, host);
  }

  hasOrigin(origin: string): boolean {
    return this.#turns.some(({ target }) => target.origin === origin);
  }

  tagged(tag: string): Target | undefined {
    return this.#turns.find(({ target }) => target.tag === tag && !this.#isDown(target))?.target;
  }

  /** Smooth weighted round robin: each target gets its share, and never all of it in a row. */
  next(): Target | undefined {
    let best: { target: Target; credit: number } | undefined;
    let total = 0;
    for (const turn of this.#turns) {
      if (turn.target.weight === 0 || this.#isDown(turn.target)) continue;
      total += turn.target.weight;
      turn.credit += turn.target.weight;
      if (!best || turn.credit > best.credit) best = turn;
    }
    if (best) best.credit -= total;
    return best?.target;
  }
}

const sets = new WeakMap<CompileContext, TargetSet>();

/** The steps of one plan share one set. */
export function targetSetOf(context: CompileContext): TargetSet {
  const set = sets.get(context) ?? new TargetSet(context);
  sets.set(context, set);
  return set;
}
