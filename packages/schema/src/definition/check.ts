import { checkEventHandlers, withReadableHandlers } from "../events/handlers.ts";
import { parseModel, verdict, type Checked, type Finding } from "../findings.ts";
import { isObject, structuralFault, valueAt, withoutNulls, withValueAt, type JsonObject } from "../json.ts";
import { PRIMITIVE_MAPS } from "../mcp/primitives.ts";
import { placeholderFor, referencesIn } from "../references.ts";
import { unappliedFields } from "../unapplied.ts";
import { checkAuthentication } from "./check-authentication.ts";
import { checkHeaders } from "./check-headers.ts";
import { checkLimits } from "./check-limits.ts";
import { checkMcp } from "./check-mcp.ts";
import { checkOAuthServer } from "./check-oauth-server.ts";
import { checkProtectedResource } from "./check-protected-resource.ts";
import { checkUpstreamAuth } from "./check-upstream-auth.ts";
import { checkRest } from "./check-rest.ts";
import { checkRouting } from "./check-routing.ts";
import { checkTls } from "./check-tls.ts";
import { checkTemplates } from "./check-templates.ts";
import { definitionModel, extensionsModel, POSTERN, TYK, type ApiKind, type Definition } from "./model.ts";
import { endpointsOf } from "./operations.ts";
import { RESTRICTING_FIELDS } from "./restricting-fields.ts";

function parseResolved(document: JsonObject): Checked<Definition> {
  const present = Object.entries(document).filter(([, value]) => value !== null);
  const tidied = present.map(([name, value]) => [name, name.startsWith("x-") ? withoutNulls(value) : value]);
  const warnings: Finding[] = [];
  return {
    ...parseModel(definitionModel, withReadableHandlers(Object.fromEntries(tidied), warnings)),
    warnings,
  };
}

/** A field that refers to a secret is taken on trust, and keeps its reference in the result. */
function withStandIns(
  document: JsonObject,
  check: (standIn: JsonObject) => Checked<Definition>,
): Checked<Definition> {
  const references = referencesIn(document);
  const checked = check(
    references.reduce((copy, [path]) => withValueAt(copy, path, placeholderFor(path)), document),
  );
  if (!checked.ok) return checked;
  return {
    ...checked,
    value: references.reduce((copy, [path, text]) => withValueAt(copy, path, text), checked.value),
  };
}

/** Checks only that each field has its type, for readers that can live with a fault in the rules. */
export function parseDefinition(document: JsonObject): Checked<Definition> {
  return withStandIns(document, parseResolved);
}

/** Checks a definition whose references have been resolved, or that has none. */
export function checkResolvedDefinition(document: JsonObject, kind: ApiKind): Checked<Definition> {
  const parsed = parseResolved(document);
  if (!parsed.ok) return parsed;
  const definition = parsed.value;
  const extensions = Object.entries(definition).filter(([name]) => /^x-(tyk-|postern)/.test(name));
  const report = unappliedFields(extensionsModel, Object.fromEntries(extensions), RESTRICTING_FIELDS);
  const checks = [
    checkRouting,
    checkAuthentication,
    checkOAuthServer,
    checkProtectedResource,
    checkUpstreamAuth,
    kind === "mcp" ? checkMcp : checkRest,
    checkTls,
    checkLimits,
    checkHeaders,
    checkTemplates,
    checkEventHandlers,
  ];
  for (const check of checks) check(definition, report);
  return verdict(definition, report.errors, [...parsed.warnings, ...report.warnings]);
}

/** Every fault and warning of a definition, each with its path. The input is left as it is. */
export function checkDefinition(document: unknown, kind: ApiKind): Checked<Definition> {
  const fault = isObject(document) ? structuralFault(document) : { path: [], message: "Must be an object" };
  if (fault || !isObject(document)) return { ok: false, errors: fault ? [fault] : [], warnings: [] };
  return withStandIns(document, (standIn) => checkResolvedDefinition(standIn, kind));
}

/** For a file, which comes through no route: a definition is taken for MCP if anything in it says so. */
export function guessKind(document: JsonObject): ApiKind {
  const isMcp =
    valueAt(document, [POSTERN, "mcp"]) !== undefined ||
    Object.values(PRIMITIVE_MAPS).some((map) => valueAt(document, [TYK, "middleware", map])) ||
    endpointsOf({ paths: isObject(document.paths) ? document.paths : {} }).some(
      ({ id, path }) => id === "mcpTransportPost" || path === "/mcp",
    );
  return isMcp ? "mcp" : "rest";
}
