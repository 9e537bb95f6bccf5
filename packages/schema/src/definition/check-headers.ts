import type { FieldPath, Report } from "../findings.ts";
import { upstreamAuthOf } from "../oauth/index.ts";
import { methodsInUse } from "./authentication.ts";
import { MIDDLEWARE, operationEntries, usesContextVariables } from "./levels.ts";
import type { OperationRules } from "./middleware-model.ts";
import { TYK, type Definition } from "./model.ts";

function checkVariables(definition: Definition, report: Report): void {
  if (usesContextVariables(definition)) return;
  const message = "Context variables are off, so $tyk_context values are empty";
  // What comes with an upstream's token is set either way.
  const alwaysSet = upstreamAuthOf(definition).oauth?.grant.extraMetadata ?? [];
  const readsContext = (text: string): boolean =>
    Array.from(text.matchAll(/\$tyk_context\.([\w.-]*)/g)).some(([, name = ""]) => !alwaysSet.includes(name));
  const api: [FieldPath, OperationRules] = [
    [...MIDDLEWARE, "global"],
    definition[TYK].middleware?.global ?? {},
  ];
  for (const [path, rules] of [api, ...operationEntries(definition)]) {
    for (const name of ["transformRequestHeaders", "transformResponseHeaders"] as const) {
      for (const [index, { value }] of ((rules[name]?.enabled && rules[name].add) || []).entries()) {
        if (readsContext(value))
          report.warnings.push({ path: [...path, name, "add", index, "value"], message });
      }
    }
  }
  for (const [path, { urlRewrite }] of operationEntries(definition)) {
    const text = JSON.stringify(urlRewrite ?? {}).replaceAll("$tyk_context.trigger-", "");
    if (urlRewrite?.enabled && (readsContext(text) || text.includes('"requestContext"'))) {
      report.warnings.push({ path: [...path, "urlRewrite"], message });
    }
  }
}

function checkTagHeaders(definition: Definition, report: Report): void {
  const credentials = [
    "authorization",
    "cookie",
    "mcp-session-id",
    ...methodsInUse(definition).map(({ locations }) => locations.header?.toLowerCase()),
  ];
  for (const [index, name] of (definition[TYK].middleware?.global?.trafficLogs?.tagHeaders ?? []).entries()) {
    const path = [...MIDDLEWARE, "global", "trafficLogs", "tagHeaders", index];
    if (credentials.includes(name.toLowerCase()))
      report.errors.push({ path, message: "This header holds a secret, which must not be recorded" });
  }
}

export function checkHeaders(definition: Definition, report: Report): void {
  checkVariables(definition, report);
  checkTagHeaders(definition, report);
}
