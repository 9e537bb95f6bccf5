import {
  alternativesOf,
  bearerMethods,
  hasOneSpelling,
  mcpEndpointPaths,
  methodOfOperationKey,
  scopeRules,
  scopesIn,
} from "@postern/schema";
import type { Alternative, OperationRules, RuleEntry, ScopeCheck, ScopeRule } from "@postern/schema";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { CompileContext } from "../../pipeline/step.ts";
import { compileFinder } from "../endpoints/finder.ts";
import { ruleSetsOf } from "../mcp-rules/rule-sets.ts";
import { withoutSlash } from "./addresses.ts";

/** A `security` list, of which any one entry must hold. */
export interface Requirement {
  /** For the operator: whose list it is. */
  owner: string;
  alternatives: Alternative[];
  /** Its entries also bind the tokens of a method that none of them names. */
  isForAll?: boolean;
}

type Lookup = (exchange: Exchange) => Requirement[];

function requirementOf({ path, alternatives, endpoint }: ScopeRule): Requirement {
  return { owner: `"${endpoint?.id ?? path.at(-2)}"`, alternatives };
}

function grouped<Key>(all: ScopeRule[], keysOf: (rule: ScopeRule) => Key[]): Map<Key, Requirement[]> {
  const groups = new Map<Key, Requirement[]>();
  for (const rule of all) {
    for (const key of new Set(keysOf(rule)))
      groups.set(key, [...(groups.get(key) ?? []), requirementOf(rule)]);
  }
  return groups;
}

function compileRestLookup(context: CompileContext, all: ScopeRule[]): Lookup {
  const byId = grouped(all, ({ endpoint, path }) => [endpoint?.id ?? path.at(-2)]);
  const find = compileFinder(context);
  return (exchange) => {
    const { all: readings, certain } = find(exchange);
    // If servers could differ on which endpoint a path means, it needs the scopes of each.
    const isPlain = certain[0] === readings[0] && !exchange.rest.routed.includes("%2F");
    return (isPlain ? readings.slice(0, 1) : readings).flatMap(({ key }) => byId.get(key) ?? []);
  };
}

function compileMcpLookup({ definition }: CompileContext, all: ScopeRule[]): Lookup {
  const sets = ruleSetsOf(definition);
  const byRules = grouped<OperationRules | undefined>(all, ({ rules, endpoint }) =>
    endpoint ? [] : [rules],
  );
  // Under `paths`, an operation is the MCP endpoint itself, or stands for the method that it is named after.
  const byOperation = grouped(all, ({ endpoint }) =>
    endpoint
      ? [
          `${endpoint.method} ${withoutSlash(endpoint.path)}`,
          ...[endpoint.id, endpoint.path].map(methodOfOperationKey),
        ]
      : [],
  );
  const usualPath = withoutSlash(mcpEndpointPaths(definition)[0]);

  function ofEntries(entries: readonly RuleEntry[], isPlain: boolean): Requirement[] {
    const listing = entries.filter(({ rules }) => byRules.has(rules));
    return (isPlain ? listing.slice(0, 1) : listing).flatMap(({ rules }) => byRules.get(rules) ?? []);
  }

  return ({ message, method, rest }) => {
    const ofTransport = byOperation.get(`${method} ${withoutSlash(rest.routed) || usualPath}`) ?? [];
    if (!message?.method) return ofTransport;
    return [
      ...message.mentions.flatMap(({ type, name }) =>
        ofEntries(sets[type].match(name).entries, type !== "resource" || hasOneSpelling(name)),
      ),
      ...ofEntries(sets.method.match(message.method).entries, true),
      ...(byOperation.get(message.method) ?? []),
      ...ofTransport,
    ];
  };
}

export function ofDocument({ definition }: CompileContext, { scheme, source }: ScopeCheck): Requirement[] {
  const all = alternativesOf(definition.security);
  if (source === "operation" || scopesIn(all).length === 0) return [];
  // Tyk gives the scopes an entry of their own, beside the one that names the JWT. That one must not waive them.
  const bearers = bearerMethods(definition).map(({ name }) => name);
  const alternatives = all.filter(
    ({ schemes, scopes }) =>
      scopes.length > 0 ||
      schemes.includes(scheme) ||
      (schemes.length > 0 && !schemes.some((name) => bearers.includes(name))),
  );
  return [{ owner: "The API", alternatives, isForAll: true }];
}

/** The lists that a request must satisfy, all of them, the narrowest first. Nothing if no list names a scope. */
export function compileRequirements(context: CompileContext, check: ScopeCheck): Lookup | undefined {
  const global = ofDocument(context, check);
  const rules = check.source === "global" ? [] : scopeRules(context.definition);
  if (rules.length === 0) return global.length > 0 ? () => global : undefined;
  const lookUp = (context.kind === "mcp" ? compileMcpLookup : compileRestLookup)(context, rules);
  return (exchange) => [...lookUp(exchange), ...global];
}
