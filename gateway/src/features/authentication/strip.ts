import { methodsInUse, resourceMetadataOf, TYK, type MethodKind } from "@postern/schema";
import { withoutCookie, withoutParameter } from "../../http/credentials.ts";
import { headerValue, removeHeader } from "../../http/header-list.ts";
import type { Compile, Step } from "../../pipeline/step.ts";
import { masheryLocations } from "./token/mashery.ts";

const ISSUED_FOR_US: readonly MethodKind[] = ["jwt", "oauth", "external"];

export const stripKey: Compile<Step> = ({ kind, definition, services: { config } }) => {
  const mode = resourceMetadataOf(definition, kind)?.mode;
  // An access token whose audience is the gateway must not reach a server that could use it here.
  const keepsTokens = mode === "own" || (kind === "mcp" && mode !== "mirror");
  const stripsAll = definition[TYK].server.authentication?.stripAuthorizationData;
  const places = methodsInUse(definition)
    .filter((method) => stripsAll || (keepsTokens && ISSUED_FOR_US.includes(method.kind)))
    .filter((method) => method.kind !== "certificate" || config.security.allow_unsafe_dynamic_mtls_token)
    .flatMap(({ locations, settings }) => [locations, masheryLocations(settings) ?? {}]);
  if (places.length === 0) return undefined;
  const headerNames = [...new Set(places.flatMap(({ header }) => header?.toLowerCase() ?? []))];
  const parameters = places.flatMap(({ query }) => query ?? []);
  const cookies = places.flatMap(({ cookie }) => cookie ?? []);
  return {
    name: "Remove the key",
    run(exchange) {
      const headers = exchange.upstreamHeaders;
      for (const name of headerNames) removeHeader(headers, name);
      for (const name of parameters)
        exchange.upstreamQuery &&= withoutParameter(exchange.upstreamQuery, name);
      if (cookies.length > 0) {
        const others = cookies.reduce(withoutCookie, headerValue(headers, "cookie") ?? "");
        removeHeader(headers, "cookie");
        if (others) headers.push("cookie", others);
      }
      return undefined;
    },
  };
};
