import type { FieldPath, Report } from "../findings.ts";
import { valueAt } from "../json.ts";
import { MCP_METHODS, SERVER_METHODS } from "../mcp/primitives.ts";
import { isLoopUrl } from "../net/upstream-url.ts";
import { checkMetadata } from "../protected-resource/check-metadata.ts";
import { checkScopes } from "../protected-resource/check-scopes.ts";
import { isSet } from "../unapplied.ts";
import { MIDDLEWARE } from "./levels.ts";
import { POSTERN, TYK, type Definition } from "./model.ts";
import { endpointsOf, methodOfOperationKey } from "./operations.ts";
import { endpointOnlyFields } from "./rest-model.ts";

function checkRestOnlyFields(definition: Definition, report: Report): void {
  const methods = Object.keys(definition[TYK].middleware?.operations ?? {});
  const paths: FieldPath[] = [
    [...MIDDLEWARE, "global", "cache"],
    [...MIDDLEWARE, "global", "ignoreCase"],
    [TYK, "server", "batchProcessing"],
    [TYK, "errorOverrides"],
    [POSTERN, "operations"],
    ...methods.flatMap((key) =>
      Object.keys(endpointOnlyFields).map((field) => [...MIDDLEWARE, "operations", key, field]),
    ),
  ];
  for (const path of paths.filter((path) => isSet(valueAt(definition, path)))) {
    if (path.at(-1) === "internal")
      report.errors.push({ path, message: "A method cannot be internal. Block it" });
    else report.warnings.push({ path, message: "Not applied on an MCP proxy" });
  }
  if (isLoopUrl(definition[TYK].upstream.url)) {
    report.errors.push({
      path: [TYK, "upstream", "url"],
      message: "An MCP proxy needs the URL of an MCP server",
    });
  }
}

function checkMethods(definition: Definition, report: Report): void {
  const transport = new Set(endpointsOf(definition).map(({ id }) => id));
  const seen = new Set<string>();
  for (const [key, rules] of Object.entries(definition[TYK].middleware?.operations ?? {})) {
    const method = methodOfOperationKey(key);
    const path = [...MIDDLEWARE, "operations", key];
    if (!isSet(rules)) continue;
    if (seen.has(method)) {
      report.errors.push({ path, message: `Another entry already holds the rules for ${method}` });
    } else if (!MCP_METHODS.includes(method) && transport.has(key) && !method.includes("/")) {
      const message =
        "Rules for a whole MCP endpoint belong in middleware.global, or under a JSON-RPC method";
      report.errors.push({ path, message });
    } else if (SERVER_METHODS.includes(method)) {
      const { block: _block, allow: _allow, ...others } = rules;
      if (isSet(others))
        report.warnings.push({ path, message: "Only block applies to a request from the server" });
    } else if (!MCP_METHODS.includes(method)) {
      report.warnings.push({ path, message: `"${method}" is not a standard MCP method` });
    }
    seen.add(method);
  }
}

export function checkMcp(definition: Definition, report: Report): void {
  checkRestOnlyFields(definition, report);
  checkMethods(definition, report);
  checkMetadata(definition, "mcp", report);
  checkScopes(definition, "mcp", report);
}
