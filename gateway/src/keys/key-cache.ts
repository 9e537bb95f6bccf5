import type { AccessRight, GatewayConfig, Policy, Session } from "@postern/schema";
import { BoundedMap } from "../bounded-map.ts";
import type { Mirror } from "../state/mirror.ts";
import { Caller } from "./caller.ts";
import { grantCompiler, type Grant } from "./grant.ts";
import type { KeyRecords, StoredKey } from "./key-records.ts";
import { candidateTokens, keyId } from "./token.ts";

const CAPACITY = 50_000;
const UNKNOWN_CAPACITY = 2000;

interface Lookup {
  org: string;
  /** Every id whose change could alter what the token means. */
  ids: string[];
  checkedAtChange: number;
  loadedAtChange: number;
}

interface Entry extends Lookup {
  caller: Caller;
  policyEdition: number;
}

/** Callers by the token that they present, so that a known one costs no hashing and no round trip. */
export class KeyCache {
  readonly #records: KeyRecords;
  readonly #policies: Mirror<Policy>;
  readonly #config: GatewayConfig;
  readonly #compileGrant: (right: AccessRight) => Grant;
  readonly #entries = new BoundedMap<string, Entry>(CAPACITY);
  /** Where an API takes a key or a JWT in one header, every JWT is first tried as a key. */
  readonly #unknown = new BoundedMap<string, Lookup>(UNKNOWN_CAPACITY);
  readonly #loading = new Map<string, Promise<Caller | undefined>>();
  /** When each key last changed, counted in changes. Entries check themselves against it when next used. */
  readonly #changedAt = new Map<string, number>();
  #changes = 0;
  #clearedAt = 0;
  #policyEdition = 0;

  constructor(records: KeyRecords, policies: Mirror<Policy>, config: GatewayConfig) {
    this.#records = records;
    this.#policies = policies;
    this.#config = config;
    this.#compileGrant = grantCompiler(config);
  }

  /** Changes whenever a policy does. A `Caller` made under an earlier one is out of date. */
  get policyEdition(): number {
    return this.#policyEdition;
  }

  policy(id: string): Policy | undefined {
    return this.#policies.get(id);
  }

  /** A caller that has no record in the store. `subject` names its counters, sessions and traffic. */
  standIn(subject: string, session: Session): Caller {
    const goneAt = Number.POSITIVE_INFINITY;
    return this.toCaller({ id: "", version: 0, trail: [], goneAt, subject, resets: 0, tykHash: "", session });
  }

  toCaller(key: StoredKey): Caller {
    return new Caller(key, (id) => this.#policies.get(id), this.#compileGrant);
  }

  cached(token: string, org: string, now: number): Caller | undefined {
    const entry = this.#entries.get(token);
    if (!entry || entry.org !== org || now >= entry.caller.key.goneAt || !this.#isCurrent(entry))
      return undefined;
    if (entry.policyEdition !== this.#policyEdition) {
      entry.caller = this.toCaller(entry.caller.key);
      entry.policyEdition = this.#policyEdition;
    }
    return entry.caller;
  }

  /** Whether the store was asked for this token, had no such key, and has gained none since. */
  isUnknown(token: string, org: string): boolean {
    const lookup = this.#unknown.get(token);
    return lookup?.org === org && this.#isCurrent(lookup);
  }

  #isCurrent(entry: Lookup): boolean {
    if (entry.checkedAtChange === this.#changes) return true;
    const { loadedAtChange, ids } = entry;
    if (loadedAtChange < this.#clearedAt || ids.some((id) => (this.#changedAt.get(id) ?? 0) > loadedAtChange))
      return false;
    entry.checkedAtChange = this.#changes;
    return true;
  }

  /** Reads a key from the store. Requests that bring the same token meanwhile share the read. */
  load(token: string, org: string): Promise<Caller | undefined> {
    const name = `${this.#changes} ${org}\n${token}`;
    let loading = this.#loading.get(name);
    if (!loading) {
      loading = this.#read(token, org).finally(() => this.#loading.delete(name));
      this.#loading.set(name, loading);
    }
    return loading;
  }

  async #read(token: string, org: string): Promise<Caller | undefined> {
    const loadedAtChange = this.#changes;
    const candidates = candidateTokens(token, org, this.#config).map(keyId);
    const key = await this.#records.first(candidates);
    if (!key) {
      this.#entries.delete(token);
      this.#unknown.set(token, { org, ids: candidates, loadedAtChange, checkedAtChange: loadedAtChange });
      return undefined;
    }
    const caller = this.toCaller(key);
    const ids = [...new Set([...candidates, ...key.trail])];
    const policyEdition = this.#policyEdition;
    this.#entries.set(token, {
      caller,
      org,
      ids,
      policyEdition,
      loadedAtChange,
      checkedAtChange: loadedAtChange,
    });
    return caller;
  }

  /** Without `ids`, any key may have changed. */
  keysChanged(ids: ReadonlySet<string> | undefined): void {
    this.#changes++;
    for (const id of ids ?? []) this.#changedAt.set(id, this.#changes);
    if (ids && this.#changedAt.size <= CAPACITY) return;
    this.#clearedAt = this.#changes;
    this.#changedAt.clear();
    this.#entries.clear();
  }

  policiesChanged(): void {
    this.#policyEdition++;
  }
}
