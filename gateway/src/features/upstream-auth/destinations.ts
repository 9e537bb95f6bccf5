import { fillTarget, isLoopUrl, leavingRewrites, TYK, VARIABLE } from "@postern/schema";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { CompileContext } from "../../pipeline/step.ts";
import { compileVariable } from "../../pipeline/variables.ts";
import { loopTarget } from "../../proxy/loops.ts";
import { targetSetOf } from "../load-balancing/target-set.ts";

const NO_CONTROLS = { method: undefined, maxDepth: undefined, checksLimits: false };

function placeOf(url: string): string | undefined {
  if (isLoopUrl(url)) return `tyk://${loopTarget(url, NO_CONTROLS).api}`;
  const [authority = ""] = /^\w+:\/\/[^/?]*/.exec(url) ?? [];
  return URL.canParse(authority) ? new URL(authority).origin : undefined;
}

/**
 * Whether a request goes where the definition's author, or the token's issuer, said. A rewrite counts if it leads
 * to the same host with everything left out that a caller can fill in.
 */
export function compileTrust(
  context: CompileContext,
  tokenFields: readonly string[],
): (exchange: Exchange) => boolean {
  const { definition } = context;
  const { url } = definition[TYK].upstream;
  const ownApi = isLoopUrl(url) ? placeOf(url) : undefined;
  const rewrites = leavingRewrites(definition).map(([, target]) => target);
  if (rewrites.length === 0) return () => true;
  const { loadBalancing, serviceDiscovery } = definition[TYK].upstream;
  const instances =
    !ownApi || loadBalancing?.enabled || serviceDiscovery?.enabled ? targetSetOf(context) : undefined;
  const trusted = new Map(
    rewrites
      .flatMap((target) => target.match(new RegExp(VARIABLE, "g")) ?? [])
      .filter(
        (name) =>
          name.startsWith("$secret_") || tokenFields.some((field) => name === `$tyk_context.${field}`),
      )
      .map((name) => [name, compileVariable(name, context)]),
  );
  return (exchange) => {
    const { loopTo, target } = exchange;
    const place = loopTo ? `tyk://${loopTo.api}` : (target?.origin ?? "");
    if (place === ownApi || instances?.hasOrigin(place)) return true;
    return rewrites.some(
      (written) => place === placeOf(fillTarget(written, [], (name) => trusted.get(name)?.(exchange) ?? "")),
    );
  };
}
