import type { MethodGroup } from "@postern/schema";
import type { Exchange } from "../../pipeline/exchange.ts";
import { compileReader, type Reader } from "./locations.ts";

export function readersOf(groups: readonly MethodGroup[]): Reader[] {
  return groups.flatMap(({ methods }) => methods).map(({ locations }) => compileReader(locations));
}

/**
 * Finds the request whose caller an internal loop keeps. It does so if the credential was stripped before the loop,
 * or is the same on a loop within one API, where a signature no longer fits the path. A key asks for no more than
 * rights. Any other method must have been passed on the way in.
 */
export function compileLoopOrigin(
  groups: readonly MethodGroup[],
): (exchange: Exchange) => Exchange | undefined {
  const readers = readersOf(groups);
  return (exchange) => {
    const from = exchange.loop?.isInternal ? exchange.loop.from : undefined;
    if (!from?.access) return undefined;
    const isSameApi = from.plan.id === exchange.plan.id;
    const bringsNothingNew = readers.every((read) => {
      const presented = read(exchange);
      return presented === undefined || (isSameApi && presented === read(from));
    });
    const passed = from.admission?.methods.map(({ kind }) => kind);
    const isEnough =
      isSameApi ||
      groups.some(({ methods }) =>
        methods.every(({ kind, settings }) =>
          kind === "token" ? !settings.signatureValidation?.enabled : !passed || passed.includes(kind),
        ),
      );
    return bringsNothingNew && isEnough ? from : undefined;
  };
}
