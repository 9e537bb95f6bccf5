import { readmit } from "../features/authentication/admission.ts";
import { admitsOthers } from "../features/authentication/trust.ts";
import { ORGANISATION_SUSPENDED } from "../features/organisation/limits.ts";
import { disallowed } from "../keys/caller.ts";
import { awaitsAnswer } from "../mcp/message.ts";
import type { Exchange } from "../pipeline/exchange.ts";
import { STORE_UNAVAILABLE, type Refusal } from "../pipeline/refusal.ts";
import type { Services } from "../services.ts";

interface Stream {
  cut(refusal: Refusal): void;
  end(): void;
}

const WITHDRAWN = disallowed("The API was removed or switched off, or its authentication was changed");

/** Such a stream never ends by itself, and its client will reconnect. */
function isOnlyListening({ message, method }: Exchange): boolean {
  return message ? !awaitsAnswer(message) : method === "GET";
}

/** Streams outlive the check that let them in, so they are checked again when what it rested on changes. */
export class OpenStreams {
  readonly #state: () => Services;
  readonly #streams = new Map<Exchange, Stream>();

  constructor(state: () => Services) {
    this.#state = state;
  }

  get size(): number {
    return this.#streams.size;
  }

  add(exchange: Exchange, stream: Stream): void {
    this.#streams.set(exchange, stream);
    // The key may have been revoked while the upstream was answering. If the store is away, the next round tells.
    this.#recheck(exchange, stream)?.catch(() => {});
  }

  delete(exchange: Exchange): void {
    this.#streams.delete(exchange);
  }

  /** Closes the streams whose key is no longer good, and gives the others their key's present rights. */
  async recheck(): Promise<void> {
    await Promise.all(
      Array.from(this.#streams).flatMap(([exchange, stream]) => this.#recheck(exchange, stream) ?? []),
    );
  }

  /** For when revocations can no longer be heard of. */
  cutKeyed(): void {
    for (const [{ usesKey }, stream] of this.#streams) if (usesKey) stream.cut(STORE_UNAVAILABLE);
  }

  #refusalOfApi(exchange: Exchange): Refusal | undefined {
    const { config, organisations, apis } = this.#state();
    const { plan, trial } = exchange;
    if (config.enforce_org_quotas && organisations.get(plan.orgId)?.is_inactive)
      return ORGANISATION_SUSPENDED;
    const present = apis.plan(plan.id);
    const offList = present?.tls.recheck?.(exchange);
    if (offList) return offList;
    // A call that is running finishes on its plan, and so does any stream after an ordinary edit.
    if (trial || !isOnlyListening(exchange)) return undefined;
    return !present || admitsOthers(plan, present) ? WITHDRAWN : undefined;
  }

  #recheck(exchange: Exchange, stream: Stream): Promise<void> | undefined {
    const withdrawn = this.#refusalOfApi(exchange);
    if (withdrawn) stream.cut(withdrawn);
    if (withdrawn || !exchange.usesKey) return undefined;
    const judge = (refusal: Refusal | undefined): undefined => {
      if (refusal) stream.cut(refusal);
    };
    const judging = readmit(exchange, this.#state());
    return judging instanceof Promise ? judging.then(judge) : judge(judging);
  }

  /** For shutdown. */
  endListeners(): void {
    for (const [exchange, stream] of this.#streams) if (isOnlyListening(exchange)) stream.end();
  }
}
