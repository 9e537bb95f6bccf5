import type { JsonObject } from "@postern/schema";
import { readBody } from "../../http/read-body.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import type { Verdict } from "../../pipeline/step.ts";
import { answer, answerJson, otherMethod, plainRefusal } from "./answer.ts";
import { jsonIn, NoMetadata, type UpstreamDiscovery } from "./upstream-discovery.ts";

export const FACADE_PATH = "/__tyk-as/";
const MAX_FORM_BYTES = 64 * 1024;
const FORM_TYPE = "application/x-www-form-urlencoded";

/** What is signed for, bound to or sent straight to the real server, and so cannot work through the facade. */
const UNMIRRORED = new Set([
  "signed_metadata",
  "pushed_authorization_request_endpoint",
  "mtls_endpoint_aliases",
  "dpop_signing_alg_values_supported",
  "authorization_response_iss_parameter_supported",
]);

export function mirrored(document: JsonObject, replaced: JsonObject): JsonObject {
  const kept = Object.entries(document).filter(([name]) => !UNMIRRORED.has(name));
  return { ...Object.fromEntries(kept), ...replaced };
}

export function mirrorFailure(error: unknown): Refusal {
  const rule = `Mirroring the upstream's OAuth failed: ${(error as Error).message}`;
  return error instanceof NoMetadata
    ? plainRefusal(404, "Not Found", error.message)
    : { ...plainRefusal(502, "upstream authorization server unavailable", rule), flag: "UPE" };
}

/** The client asks for a token for the gateway's URL, which the upstream's authorization server does not know. */
async function forUpstream(text: string, upstream: UpstreamDiscovery): Promise<URLSearchParams> {
  const parameters = new URLSearchParams(text);
  if (parameters.has("resource")) parameters.set("resource", (await upstream.resource()).resource);
  return parameters;
}

async function describe(exchange: Exchange, upstream: UpstreamDiscovery, issuer: string): Promise<Verdict> {
  const { document, authorizeUrl } = await upstream.server();
  return answerJson(
    exchange,
    mirrored(document, {
      issuer,
      authorization_endpoint: authorizeUrl && `${issuer}/authorize`,
      token_endpoint: `${issuer}/token`,
    }),
  );
}

async function authorize(exchange: Exchange, upstream: UpstreamDiscovery): Promise<Verdict> {
  const { authorizeUrl } = await upstream.server();
  if (!authorizeUrl) throw new Error("The metadata names no authorization endpoint");
  const query = await forUpstream(exchange.query, upstream);
  for (const [name, value] of authorizeUrl.searchParams) if (!query.has(name)) query.set(name, value);
  return answer(exchange, 302, ["location", new URL(`?${query.toString()}`, authorizeUrl).href]);
}

async function token(exchange: Exchange, upstream: UpstreamDiscovery): Promise<Verdict> {
  const { "content-type": type = "", authorization } = exchange.request.headers;
  if (!type.toLowerCase().startsWith(FORM_TYPE))
    return plainRefusal(415, `Content-Type must be ${FORM_TYPE}`);
  const form = await readBody(exchange.request, MAX_FORM_BYTES);
  if (!form) return plainRefusal(413, "A token request may have at most 64 KiB");
  const { status, headers, body } = await upstream.fetch(
    (await upstream.server()).tokenUrl,
    ["content-type", FORM_TYPE, ...(authorization ? ["authorization", authorization] : [])],
    await forUpstream(form.toString(), upstream),
  );
  // Whatever else it sent would be served from the gateway's origin.
  if (!jsonIn(body)) throw new Error(`The token endpoint answered ${status}, without JSON`);
  const challenge = headers["www-authenticate"]?.toString();
  const passed = ["content-type", "application/json", ...(challenge ? ["www-authenticate", challenge] : [])];
  return answer(exchange, status, passed, body);
}

/** Stands in for the upstream's authorization server, at `issuer`. It stores nothing, and issues nothing itself. */
export async function serveFacade(
  exchange: Exchange,
  endpoint: "metadata" | "authorize" | "token",
  upstream: UpstreamDiscovery,
  issuer: string,
): Promise<Verdict> {
  const serve = { metadata: describe, authorize, token }[endpoint];
  return (
    otherMethod(exchange, endpoint === "token" ? "POST" : "GET") ??
    serve(exchange, upstream, issuer).catch(mirrorFailure)
  );
}
