import { upstreamUrlFault, type IssuerMetadata, type JsonObject } from "@postern/schema";
import { fetchJson, ProviderFault, shownUrl } from "../../features/authentication/fetch-json.ts";
import { fetchKeys } from "../../features/authentication/jwt/key-sets.ts";
import { methodOfKey } from "../../features/authentication/jwt/keys.ts";
import type { Services } from "../../services.ts";
import { ControlError } from "../protocol.ts";

const OPENID = "/.well-known/openid-configuration";
const OAUTH = "/.well-known/oauth-authorization-server";
const MAX_SCOPES = 1000;

const fault = (message: string): ControlError =>
  new ControlError(400, message, [{ path: ["issuer"], message }]);
const withoutSlash = (text: string): string => text.replace(/\/$/, "");

function urlIn(value: unknown): string | undefined {
  return typeof value === "string" && !upstreamUrlFault(value) ? value : undefined;
}

/** OpenID Connect puts its name after an issuer's path, and RFC 8414 before it. */
function metadataUrls(issuer: URL): URL[] {
  if (issuer.pathname.includes("/.well-known/")) return [issuer];
  const path = withoutSlash(issuer.pathname);
  const paths = new Set([path + OPENID, OAUTH + path, OPENID + path, path + OAUTH]);
  return Array.from(paths, (candidate) => new URL(issuer.origin + candidate));
}

async function metadataOf(issuer: URL, services: Services): Promise<JsonObject & { issuer: string }> {
  let firstProblem: string | undefined;
  for (const url of metadataUrls(issuer)) {
    try {
      const metadata = await fetchJson(url, services);
      if (typeof metadata.issuer === "string") return { ...metadata, issuer: metadata.issuer };
      throw new ProviderFault("its answer names no issuer", 200);
    } catch (error) {
      if (!(error instanceof ProviderFault)) throw error;
      firstProblem ??= `No provider's metadata was found at ${shownUrl(url)}: ${error.message}`;
      // A host that cannot be reached is not tried again under another path.
      if (error.status === undefined) break;
    }
  }
  throw fault(firstProblem ?? "No provider's metadata was found");
}

/** What a provider says of itself. Its `issuer` is what its tokens carry, and can differ from where it was reached. */
export async function discoverIssuer(given: string, services: Services): Promise<IssuerMetadata> {
  const problem = upstreamUrlFault(given);
  if (problem) throw fault(problem);
  const metadata = await metadataOf(new URL(given), services);
  const jwksUri = urlIn(metadata.jwks_uri);
  const keys = jwksUri
    ? await fetchKeys(new URL(jwksUri), services).catch((error: Error) => {
        throw fault(
          `The provider's keys at ${shownUrl(new URL(jwksUri))} cannot be fetched: ${error.message}`,
        );
      })
    : [];
  const scopes: unknown[] = Array.isArray(metadata.scopes_supported) ? metadata.scopes_supported : [];
  return {
    issuer: metadata.issuer,
    jwksUri,
    introspectionEndpoint: urlIn(metadata.introspection_endpoint),
    tokenEndpoint: urlIn(metadata.token_endpoint),
    scopes: scopes.filter((scope) => typeof scope === "string").slice(0, MAX_SCOPES),
    signingMethods: [...new Set(keys.flatMap(({ key }) => methodOfKey(key) ?? []))],
  };
}
