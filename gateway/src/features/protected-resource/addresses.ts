import { compileDomain, hasParameters, TYK } from "@postern/schema";
import { connectionOfRequest } from "../../certificates/client-certificate.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { CompileContext } from "../../pipeline/step.ts";
import { cleanPath, splitQuery } from "../../routing/request-path.ts";

const HOST = /^([\w.-]+|\[[\da-f:.]+\])(:\d+)?$/i;
const LOOPBACK = new Set(["localhost", "127.0.0.1", "[::1]"]);

export interface Addresses {
  /** The gateway's URL as this client has it, with no slash at its end. The client has a say in it. */
  baseOf(this: void, exchange: Pick<Exchange, "request" | "client">): string;
  /** The path on the gateway that a URL names, if the operator has given the API that origin. No request has a say. */
  pathOf(this: void, url: string): string | undefined;
}

export const withoutSlash = (path: string): string => (path.endsWith("/") ? path.slice(0, -1) : path);

function firstValue(header: string | string[] | undefined): string | undefined {
  return header?.toString().split(",")[0]?.trim() || undefined;
}

export function compileAddresses({ definition, services }: CompileContext): Addresses {
  const { listen_address: listenAddress, listen_port: listenPort } = services.config;
  const { customDomain } = definition[TYK].server;
  const domain = (customDomain?.enabled && customDomain.name) || "";
  const isDomain = domain ? compileDomain(domain) : undefined;
  const published = new URL(services.publicUrl);
  const prefix = withoutSlash(published.pathname);
  const portOf = ({ port, protocol }: URL): number => Number(port || (protocol === "https:" ? 443 : 80));
  const isLoopback = LOOPBACK.has(published.hostname);
  const isListener =
    portOf(published) === listenPort &&
    prefix === "" &&
    (isLoopback || published.hostname.replace(/^\[|\]$/g, "") === listenAddress);

  function isOwnOrigin(url: URL): boolean {
    if (url.protocol !== published.protocol && url.protocol !== "https:") return false;
    if (isDomain)
      return isDomain(url.hostname) && ["", published.port, /:(\d+)$/.exec(domain)?.[1]].includes(url.port);
    if (isListener && isLoopback) return LOOPBACK.has(url.hostname) && url.port === published.port;
    return url.host === published.host;
  }

  return {
    baseOf({ request, client }) {
      const { headers } = request;
      const believed = client.isProxied ? headers : {};
      const forwardedHost = firstValue(believed["x-forwarded-host"]);
      const host = forwardedHost ?? headers.host ?? "";
      if (!HOST.test(host) || !URL.canParse(`http://${host}`)) return published.origin + prefix;
      // A proxy may have rewritten the Host, so POSTERN_PUBLIC_URL yields only to what a trusted one states.
      const isOtherName = forwardedHost && new URL(`http://${host}`).hostname !== published.hostname;
      if (!isListener && !domain && !isOtherName) return published.origin + prefix;
      const stated = firstValue(believed["x-forwarded-proto"])?.toLowerCase();
      const isSecure = stated
        ? stated === "https"
        : connectionOfRequest(request).isSecure || published.protocol === "https:";
      return new URL(`${isSecure ? "https" : "http"}://${host}`).origin;
    },
    pathOf(text) {
      const url = /^https?:\/\/[^?#@]+$/i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
      if (!url || !isOwnOrigin(url)) return undefined;
      const start = domain ? "" : prefix;
      const isInside = `${url.pathname}/`.startsWith(`${start}/`);
      return isInside ? cleanPath(url.pathname.slice(start.length))?.routed : undefined;
    },
  };
}

/** Where the API is in the client's URL: its listen path, with any parameters and version as they were given. */
export function mountOf({ request, path, rest, plan, loop }: Exchange): string {
  const listenPath = withoutSlash(plan.listenPath);
  if (loop?.isInternal) return hasParameters(listenPath) ? "/" : listenPath;
  // A version can have been taken out of `path`.
  const { routed: whole } = (request.url?.startsWith("/") && cleanPath(splitQuery(request.url)[0])) || path;
  // Loose routes cut a path inside a segment, which leaves `rest` with a slash that the client did not write.
  return whole.endsWith(rest.routed)
    ? withoutSlash(whole.slice(0, whole.length - rest.routed.length))
    : listenPath;
}
