import {
  credentialNames,
  isObject,
  MIDDLEWARE,
  TYK,
  usesContextVariables,
  valueAt,
  type JsonObject,
} from "@postern/schema";
import type { CompileContext } from "../pipeline/step.ts";
import { compileEndpointFinder, type FindEndpoint } from "./endpoint-finder.ts";

/** What metrics, traces and logs need to know of a definition. */
export interface ObservedApi {
  configData: JsonObject;
  usesContextVariables: boolean;
  tracesSteps: boolean;
  /** Folded names of the places in which its callers send credentials. */
  credentialNames: ReadonlySet<string>;
  /** The key of `paths` that a request fits, for those that no step has matched. */
  findEndpoint?: FindEndpoint;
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
