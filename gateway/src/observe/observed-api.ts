import {
  credentialNames,
  isObject,
  MIDDLEWARE,
  TYK,
  usesContextVariables,
  valueAt,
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

export function observedApi(context: CompileContext): ObservedApi {
  const { definition, kind } = context;
  const { server } = definition[TYK];
  const data = valueAt(definition, [...MIDDLEWARE, "global", "pluginConfig", "data"]);
  const hasPaths = kind === "rest" && Object.keys(definition.paths ?? {}).length > 0;
  let find: ReturnType<typeof compileFinder> | undefined;
  const findEndpoint = (exchange: Exchange): string | undefined =>
    (find ??= compileFinder(context))(exchange).all[0]?.endpoint.path;
  return {
    configData: isObject(data) && data.enabled === true && isObject(data.value) ? data.value : {},
    usesContextVariables: usesContextVariables(definition),
    tracesSteps: server.detailedTracing?.enabled ?? false,
    credentialNames: credentialNames(definition),
    findEndpoint: hasPaths ? findEndpoint : undefined,
  };
}
