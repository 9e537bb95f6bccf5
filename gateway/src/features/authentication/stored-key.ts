import type { KeyKind } from "@postern/schema";
import type { Caller } from "../../keys/caller.ts";
import type { Services } from "../../services.ts";
import { after, type Attempt, type Proof } from "./method.ts";
import type { Refusal } from "../../pipeline/refusal.ts";

const MAX_NAME_LENGTH = 4096;

type Found = Caller | undefined;

/**
 * The key of any kind that a token, a user name or a key id names. Known ones cost no round trip.
 * Methods run only while the worker follows the change feed, so what it remembers can be believed.
 */
export function findKey(
  name: string,
  org: string,
  { keys }: Services,
  now = Date.now(),
): Found | Promise<Found> {
  if (name.length > MAX_NAME_LENGTH) return undefined;
  return keys.cached(name, org, now) ?? (keys.isUnknown(name, org) ? undefined : keys.load(name, org));
}

export function ofKind(caller: Found, kind: KeyKind): Found {
  return caller?.kinds.includes(kind) ? caller : undefined;
}

/** How a method finds its keys again. `holds` says whether what was proved of a key is true of its later state. */
export interface KeyLookup {
  org: string;
  services: Services;
  holds(present: Caller, proved: Caller): boolean;
  revoked: Refusal;
}

/** A credential that rests on a stored key, and ends with it. */
export class KeyProof implements Proof {
  readonly caller: Caller;
  readonly token: string;
  readonly #lookup: KeyLookup;

  constructor(caller: Caller, name: string, lookup: KeyLookup) {
    this.caller = caller;
    this.token = name;
    this.#lookup = lookup;
  }

  renew(): Attempt {
    const lookup = this.#lookup;
    return after(findKey(this.token, lookup.org, lookup.services), (present) => {
      if (present === this.caller) return this;
      return present && lookup.holds(present, this.caller)
        ? new KeyProof(present, this.token, lookup)
        : lookup.revoked;
    });
  }
}
