import { isSet, passes, TYK, type RuleMatch } from "@postern/schema";
import type { Compile, Step } from "../../pipeline/step.ts";
import { compileFinder } from "./finder.ts";

/**
 * Finds the definition's rules for a REST request, and applies their allow and block. What opens an
 * endpoint must match the path as written; what restricts it holds for every spelling.
 */
export const endpointRules: Compile<Step> = (context) => {
  const operations = Object.values(context.definition[TYK].middleware?.operations ?? {});
  if (context.kind !== "rest" || !isSet(operations)) return undefined;
  const find = compileFinder(context);
  const undecided = operations.some(({ allow }) => allow?.enabled) ? "unlisted" : "open";
  return {
    name: "The API's allow and block rules",
    run(exchange) {
      const { certain, all } = find(exchange);
      const isLooped = exchange.loop?.isInternal === true;
      const blocker = all.find(({ rules }) => rules.block?.enabled || (rules.internal?.enabled && !isLooped));
      // An encoded slash may or may not separate segments upstream, so it never opens an endpoint to all.
      const ignoresAuthentication =
        all[0]?.rules.ignoreAuthentication?.enabled === true &&
        certain[0] === all[0] &&
        !exchange.rest.routed.includes("%2F");
      const isAllowed =
        ignoresAuthentication || certain.some(({ rules }) => rules.allow?.enabled || rules.internal?.enabled);
      const match: RuleMatch = {
        access: blocker ? "blocked" : isAllowed ? "allowed" : undecided,
        entries: all,
        ignoresAuthentication,
      };
      exchange.levels = [match];
      exchange.endpoint = all[0]?.endpoint;
      if (passes(match.access)) return undefined;
      const state = blocker?.rules.block?.enabled ? "blocked" : "internal";
      const rule = blocker
        ? `The operation "${blocker.key}" is ${state}`
        : "The endpoint is not on the API's allow list";
      return { status: 403, message: "Requested endpoint is forbidden", rule, event: "VersionFailure" };
    },
  };
};
