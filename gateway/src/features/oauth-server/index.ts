import type { JsonObject } from "@postern/schema";
import type { HeaderList } from "../../http/header-list.ts";
import { readBody } from "../../http/read-body.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import { RESPONDED, type Compile, type Step, type Verdict } from "../../pipeline/step.ts";
import { compileAddresses, mountOf } from "../protected-resource/addresses.ts";
import { endpointsWith, type Endpoint } from "./endpoints.ts";
import { OAuthError, parametersOf } from "./protocol.ts";
import { siteOf, type Site } from "./site.ts";

const MAX_BODY_BYTES = 256 * 1024;
const USUAL_ERROR_STATUS = 403;
const NOT_AN_ADMIN = "Attempted administrative access with invalid or missing key!";

function respond(exchange: Exchange, status: number, body?: JsonObject, headers: HeaderList = []): Verdict {
  exchange.outcome ??= "ok";
  const standing = ["cache-control", "no-store", "pragma", "no-cache", ...(exchange.replyHeaders ?? [])];
  exchange.response
    .writeHead(status, [...headers, ...standing, ...(body ? ["content-type", "application/json"] : [])])
    .end(body && JSON.stringify(body));
  return RESPONDED;
}

/** OAuth clients read the body, so no error template or override gets to change it. */
function refuse(exchange: Exchange, error: OAuthError, { methods }: Endpoint, site: Site): Verdict {
  const status = error.status ?? (site.services.config.oauth_error_status_code || USUAL_ERROR_STATUS);
  exchange.outcome = "refused";
  exchange.refusal = {
    status,
    message: error.message,
    flag: error.code === "invalid_client" ? "AKI" : undefined,
  };
  return respond(exchange, status, error.body, status === 405 ? ["allow", methods.join(", ")] : []);
}

async function serve(exchange: Exchange, endpoint: Endpoint, site: Site): Promise<Verdict> {
  const { request, method, query } = exchange;
  try {
    if (endpoint.isForAdmins && !site.services.control.admits(request))
      throw new OAuthError("access_denied", NOT_AN_ADMIN, 403);
    if (!endpoint.methods.includes(method))
      throw new OAuthError("invalid_request", "Method not supported", 405);
    const body = method === "POST" ? await readBody(request, MAX_BODY_BYTES) : Buffer.alloc(0);
    if (!body)
      throw new OAuthError("invalid_request", `The body must have at most ${MAX_BODY_BYTES} bytes`, 413);
    const inBody = parametersOf(body.toString(), request.headers["content-type"]);
    const parameters = endpoint.readsQuery ? new Map([...parametersOf(query), ...inBody]) : inBody;
    await site.services.follower.ensureTrusted();
    const answer = await endpoint.answer(site, parameters, exchange);
    return typeof answer === "string"
      ? respond(exchange, 307, undefined, ["location", answer])
      : respond(exchange, 200, answer);
  } catch (error) {
    if (!(error instanceof OAuthError)) throw error;
    return refuse(exchange, error, endpoint, site);
  }
}

export const oauthEndpoints: Compile<Step> = (context) => {
  const site = siteOf(context.apiId, context.definition, context.services);
  if (!site) return undefined;
  const { baseOf } = compileAddresses(context);
  const byPath = endpointsWith((exchange) => baseOf(exchange) + mountOf(exchange));
  const endpoints = new Map(
    Object.entries(byPath).flatMap(([path, endpoint]) => [
      [path, endpoint],
      [`${path}/`, endpoint],
    ]),
  );
  return {
    name: "OAuth endpoints",
    run(exchange) {
      const endpoint = endpoints.get(exchange.rest.routed);
      return endpoint && serve(exchange, endpoint, site);
    },
  };
};
