import { headerValues, removeHeader } from "../../http/header-list.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import type { Reply } from "../../pipeline/step.ts";
import { withoutSlash } from "./addresses.ts";
import { bearerChallenge, metadataUrlIn, withMetadataUrl } from "./challenge-header.ts";
import { ProtectedResource } from "./resource.ts";
import { TokenCheck } from "./token-check.ts";

const HEADER = "www-authenticate";

/** OAuth clients sign in only after a 401, so with metadata on every failed authentication is one. */
export function withChallenge(exchange: Exchange, refusal: Refusal): Refusal {
  const resource = refusal.credential && ProtectedResource.of(exchange.plan);
  const check = resource && TokenCheck.of(exchange.plan);
  // A token from the upstream's server is no cure for a missing key of the gateway's.
  if (!resource || (resource.upstream && !check)) return refusal;
  const challenge = bearerChallenge({
    realm: "tyk",
    error: refusal.credential === "invalid" ? "invalid_token" : undefined,
    resource_metadata: resource.metadataUrl(exchange),
    scope: check?.scopesFor(exchange),
  });
  const headers = [...(refusal.headers ?? [])];
  const others = headerValues(headers, HEADER).filter((value) => !/^bearer\b/i.test(value));
  removeHeader(headers, HEADER);
  // First, since clients look no further.
  for (const value of [challenge, ...others]) headers.push(HEADER, value);
  return { ...refusal, status: 401, headers };
}

/** Whether a challenge points at metadata that the gateway would find and mirror. */
function isMirrorable(url: string | undefined, { upstream, addresses }: ProtectedResource): boolean {
  if (!upstream || url === undefined || !URL.canParse(url) || addresses.pathOf(url) !== undefined)
    return false;
  return upstream.metadataPaths.includes(withoutSlash(new URL(url).pathname));
}

/** The upstream's metadata names the upstream, and a client refuses any but that of the URL which it called. */
export function redirectChallenge(exchange: Exchange, { status, headers }: Reply): undefined {
  const resource = status === 401 || status === 403 ? ProtectedResource.of(exchange.plan) : undefined;
  if (!resource) return;
  const header = headerValues(headers, HEADER).join(", ");
  const named = metadataUrlIn(header);
  const applies = resource.metadata.path
    ? status === 401 || named !== undefined
    : isMirrorable(named, resource);
  if (!applies) return;
  removeHeader(headers, HEADER);
  headers.push(HEADER, withMetadataUrl(header, resource.metadataUrlAtRoot(exchange)));
}
