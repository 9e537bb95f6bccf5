import { methodsInUse } from "../definition/authentication.ts";
import { TYK, type ApiKind, type Definition } from "../definition/model.ts";
import { mcpEndpointPaths } from "../definition/operations.ts";
import type { Report } from "../findings.ts";
import { oauthServerOf, upstreamCredentialHeaders } from "../oauth/index.ts";
import { placeholderFor, VARIABLE } from "../references.ts";
import { resourceMetadataOf } from "./metadata.ts";
import { bearerMethods } from "./scopes.ts";

const PLAIN_PATH = /^(\/(?!\.+(\/|$))[\w.~-]+)+$/;

function isIssuer(text: string): boolean {
  return /^https?:\/\/[^\s?#@]+$/i.test(text) && URL.canParse(text);
}

function isResourceName(text: string): boolean {
  return VARIABLE.test(text) || (URL.canParse(text) && !/[\s#]/.test(text));
}

function mirrorWarning(definition: Definition): string | undefined {
  if (upstreamCredentialHeaders(definition).includes("authorization"))
    return "The gateway sends its own credentials upstream, so a client's token would never arrive there";
  if (bearerMethods(definition).length > 0) {
    return definition[TYK].server.authentication?.stripAuthorizationData
      ? "With no authorization server named, clients sign in for the upstream, yet their token is kept from it"
      : undefined;
  }
  return methodsInUse(definition).some(({ locations }) => /^authorization$/i.test(locations.header ?? ""))
    ? "Clients put the upstream's token in Authorization, so the gateway's own credential needs another header"
    : undefined;
}

export function checkMetadata(definition: Definition, kind: ApiKind, report: Report): void {
  const metadata = resourceMetadataOf(definition, kind);
  if (!metadata?.path) return;
  const { mode, path, resource, authorizationServers, wellKnownPath } = metadata;
  const refuse = (message: string, ...field: (string | number)[]): void =>
    void report.errors.push({ path: [...path, ...field], message });
  const warn = (message: string, ...field: string[]): void =>
    void report.warnings.push({ path: [...path, ...field], message });
  const standIn = placeholderFor(path);
  if (!PLAIN_PATH.test(wellKnownPath))
    refuse("Must be a plain path, such as .well-known/oauth-protected-resource", "wellKnownPath");
  else if (kind === "mcp" && mcpEndpointPaths(definition).includes(wellKnownPath))
    refuse("The proxy's MCP endpoint is at this path", "wellKnownPath");
  if (resource && resource !== standIn && !isResourceName(resource))
    warn("Clients expect a URL without a fragment, such as https://api.example.com/tickets/mcp", "resource");
  for (const [index, issuer] of authorizationServers.entries()) {
    if (issuer !== standIn && !isIssuer(issuer))
      refuse("Must be an issuer URL, such as https://login.example.com", "authorizationServers", index);
  }
  if (mode === "own" && kind === "mcp" && authorizationServers.length === 0 && !oauthServerOf(definition))
    warn("MCP clients need an authorization server to sign in at", "authorizationServers");
  const warning =
    mode === "mirror"
      ? mirrorWarning(definition)
      : bearerMethods(definition).length === 0 &&
        "The gateway checks no OAuth token here. Require a JWT or an OAuth token, unless the upstream checks it";
  if (warning) warn(warning);
}
