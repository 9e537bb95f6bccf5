import { bearerMethods, type Definition, type MethodGroup, type MethodKind } from "@postern/schema";
import type { Exchange } from "../../pipeline/exchange.ts";
import { compileReader, type Reader } from "./locations.ts";

/** No setting of an API narrows whom these admit, so what one API has proved holds for the next. */
const SAME_EVERYWHERE: readonly MethodKind[] = ["basic", "certificate"];

export interface LoopOrigin {
  from: Exchange;
  /** Whether its caller carries over. If not, this API's methods judge the credential that it came with. */
  keepsCaller: boolean;
}

export function readersOf(groups: readonly MethodGroup[]): Reader[] {
  return groups.flatMap(({ methods }) => methods).map(({ locations }) => compileReader(locations));
}

const before = ({ loop }: Exchange): Exchange | undefined => (loop?.isInternal ? loop.from : undefined);

/**
 * Finds the request that an internal loop takes its caller from. It does so if the credential was stripped before
 * the loop, or is the same on a loop within one API, where a signature no longer fits the path.
 */
export function compileLoopOrigin(
  groups: readonly MethodGroup[],
  definition: Definition,
  readsBody: boolean,
): (exchange: Exchange) => LoopOrigin | undefined {
  const readers = readersOf(groups);
  const judgesClaims = bearerMethods(definition).length > 0;

  /** A key asks for no more than rights. Another API's verdict on a token's issuer and claims is not this one's. */
  function isVouchedFor({ admission, claims }: Exchange): boolean {
    if (!admission) return true;
    if (claims && judgesClaims) return false;
    return groups.some(({ methods }) =>
      methods.every(({ kind, settings }) =>
        kind === "token"
          ? !settings.signatureValidation?.enabled
          : SAME_EVERYWHERE.includes(kind) && admission.methods.some((passed) => passed.kind === kind),
      ),
    );
  }

  function withCredential(from: Exchange | undefined): LoopOrigin | undefined {
    if (!from) return undefined;
    return readers.some((read) => read(from)) ? { from, keepsCaller: false } : withCredential(before(from));
  }

  return (exchange) => {
    const from = before(exchange);
    if (!from?.access) return undefined;
    const isSameApi = from.plan.id === exchange.plan.id;
    const bringsNothingNew = readers.every((read) => {
      const presented = read(exchange);
      return presented === undefined || (isSameApi && presented === read(from));
    });
    if (!bringsNothingNew) return undefined;
    if (isSameApi || isVouchedFor(from)) return { from, keepsCaller: true };
    // An earlier request's body is on its way here, and cannot be searched there.
    return readsBody ? undefined : withCredential(from);
  };
}
