import { AUTHENTICATION_PATH } from "../definition/authentication.ts";
import { operationEntries } from "../definition/levels.ts";
import { TYK, type ApiKind, type Definition } from "../definition/model.ts";
import { methodOfOperationKey } from "../definition/operations.ts";
import type { FieldPath, Report } from "../findings.ts";
import { own } from "../json.ts";
import { SERVER_METHODS } from "../mcp/primitives.ts";
import { alternativesOf, bearerMethods, scopeCheckOf, scopeRules, scopesIn } from "./scopes.ts";
import type { Alternative, ScopeRule } from "./scopes.ts";

// A scope ends up between quotes in a challenge, so it may hold only what RFC 6749 allows.
const SCOPE = /^[\x21\x23-\x5b\x5d-\x7e]+$/;
const CALL_METHODS = { mcpTools: "tools/call", mcpResources: "resources/read", mcpPrompts: "prompts/get" };

function checkSpelling(alternatives: Alternative[], path: FieldPath, report: Report): void {
  const wrong = scopesIn(alternatives).find((scope) => !SCOPE.test(scope));
  if (wrong === undefined) return;
  const message = `"${wrong}" is no scope: write one word of ASCII, without quotes or backslashes`;
  report.errors.push({ path, message });
}

function checkWaiver(
  alternatives: Alternative[],
  path: FieldPath,
  waives: (schemes: string[]) => boolean,
  report: Report,
): void {
  const isWaived = alternatives.some(({ schemes, scopes }) => scopes.length === 0 && waives(schemes));
  if (isWaived && scopesIn(alternatives).length > 0)
    report.warnings.push({
      path,
      message: "One entry takes any token, so the scopes of the others are not required",
    });
}

function whyUnenforceable({ path, rules }: ScopeRule, openMethods: string[]): string | undefined {
  const [map = "", key = ""] = path.slice(-3).map(String);
  const method = own(CALL_METHODS, map);
  if (rules?.ignoreAuthentication?.enabled) return "It ignores authentication, so there is no token to check";
  if (method && openMethods.includes(method))
    return `${method} ignores authentication, so there is no token to check`;
  if (map === "operations" && SERVER_METHODS.includes(methodOfOperationKey(key)))
    return "A request from the server has no token to check";
  return undefined;
}

export function checkScopes(definition: Definition, kind: ApiKind, report: Report): void {
  const check = scopeCheckOf(definition);
  if (check && bearerMethods(definition).length === 0) {
    report.errors.push({
      path: [...AUTHENTICATION_PATH, "securitySchemes", check.scheme, "scopeCheck"],
      message:
        "Scopes come from a verified token. Require a JWT or an OAuth token, or turn the scope check off",
    });
  }
  const bearers = [check?.scheme, ...bearerMethods(definition).map(({ name }) => name)];
  if (check) {
    const alternatives = alternativesOf(definition.security);
    checkSpelling(alternatives, ["security"], report);
    checkWaiver(alternatives, ["security"], (schemes) => schemes.includes(check.scheme), report);
  }
  const openMethods = Object.entries(definition[TYK].middleware?.operations ?? {})
    .filter(([, rules]) => kind === "mcp" && rules.ignoreAuthentication?.enabled)
    .map(([key]) => methodOfOperationKey(key));
  const all = scopeRules(definition);
  for (const rule of all) {
    const { path, alternatives, endpoint, rules } = rule;
    if (check) {
      checkSpelling(alternatives, path, report);
      checkWaiver(alternatives, path, (schemes) => schemes.every((name) => bearers.includes(name)), report);
    }
    // An imported document lists scopes to describe its upstream. That alone asks nothing of the gateway.
    if (endpoint && !rules?.scopeCheck?.enabled) continue;
    const fault = check
      ? whyUnenforceable(rule, openMethods)
      : "The API's scope check is off, so these scopes would not be required";
    if (fault) report.errors.push({ path, message: fault });
    else if (check?.source === "global")
      report.warnings.push({
        path,
        message: "Not applied while the scope check reads only the API's scopes",
      });
  }
  const withScopes = new Set(all.map(({ rules }) => rules));
  for (const [path, rules] of operationEntries(definition)) {
    if (rules.scopeCheck?.enabled && !withScopes.has(rules))
      report.warnings.push({ path: [...path, "scopeCheck"], message: "No scope is required yet" });
  }
}
