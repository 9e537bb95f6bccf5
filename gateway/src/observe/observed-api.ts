import {
  credentialNames,
  isObject,
  MIDDLEWARE,
  TYK,
  usesContextVariables,
  valueAt,
  withValueAt,
  type JsonObject,
} from "@postern/schema";
import { compileFinder } from "../features/endpoints/finder.ts";
import type { Exchange } from "../pipeline/exchange.ts";
import type { CompileContext } from "../pipeline/step.ts";

/** What metrics, traces and logs need to know of a definition. */
export interface ObservedApi {
  configData: JsonObject;
  usesContextVariables: boolean;
  tracesSteps: boolean;
  /** Folded names of the places in which its callers send credentials. */
  credentialNames: ReadonlySet<string>;
  /** The key of `paths` that a request fits, for those that no step has matched. */
  findEndpoint?: (exchange: Exchange) => string | undefined;
}

type FindEndpoint = NonNullable<ObservedApi["findEndpoint"]>;

const firstSegment = (path: string): string => path.split("/", 2)[1] ?? "";

/** Compiled when first used, since an API with endpoint rules has had its requests matched already. */
function finderOver(paths: [string, unknown][], context: CompileContext): FindEndpoint {
  let find: ReturnType<typeof compileFinder> | undefined;
  return (exchange) => {
    find ??= compileFinder({
      ...context,
      definition: withValueAt(context.definition, ["paths"], Object.fromEntries(paths)),
    });
    return find(exchange).all[0]?.endpoint.path;
  };
}

/** Tries the paths that begin as the request does before all others, so that a large API costs no more than a small one. */
function compileEndpointFinder(context: CompileContext): FindEndpoint | undefined {
  const paths = Object.entries(context.definition.paths ?? {});
  if (paths.length === 0) return undefined;
  const groups = new Map<string, typeof paths>();
  for (const entry of paths) {
    const start = firstSegment(entry[0]);
    if (!groups.get(start)?.push(entry)) groups.set(start, [entry]);
  }
  const finders = new Map(Array.from(groups, ([start, group]) => [start, finderOver(group, context)]));
  const findInAll = finderOver(paths, context);
  return (exchange) => finders.get(firstSegment(exchange.rest.routed))?.(exchange) ?? findInAll(exchange);
}

export function observedApi(context: CompileContext): ObservedApi {
  const { definition, kind } = context;
  const { server } = definition[TYK];
  const data = valueAt(definition, [...MIDDLEWARE, "global", "pluginConfig", "data"]);
  return {
    configData: isObject(data) && data.enabled === true && isObject(data.value) ? data.value : {},
    usesContextVariables: usesContextVariables(definition),
    tracesSteps: server.detailedTracing?.enabled ?? false,
    credentialNames: credentialNames(definition),
    findEndpoint: kind === "rest" ? compileEndpointFinder(context) : undefined,
  };
}
