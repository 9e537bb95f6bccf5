import { hash } from "node:crypto";
import { OAUTH_FLOWS, TYK } from "@postern/schema";
import { allowInsecureRequests } from "oauth4webapi";
import { SECRET } from "../../servers/postern.ts";
import { addPolicy, definition, succeed, uniqueId } from "./definitions.ts";
import { rawRequest } from "./requests.ts";

export const CALLBACK = "https://app.example/cb?from=1";
export const INSECURE = { [allowInsecureRequests]: true };
export const UNKNOWN = "403 Key not authorised";
export const REVOKED = "403 Key not authorised. OAuth client access was revoked";

const VERIFIER = "p".repeat(43);

/** Each request has a connection of its own, so that they spread over the workers. */
async function request(url, options) {
  const answer = await rawRequest(url, new URL(url).pathname, options);
  return { ...answer, body: JSON.parse(answer.text) };
}

export const formPost = (url, fields, headers = {}) =>
  request(url, {
    method: "POST",
    headers: { "content-type": "application/x-www-form-urlencoded", ...headers },
    body: new URLSearchParams(fields).toString(),
  });

export function oauthOptions(settings = {}, flows: object = OAUTH_FLOWS, listenPath?) {
  const oauth = {
    enabled: true,
    allowedAuthorizeTypes: ["code"],
    refreshToken: true,
    authLoginRedirect: "https://login.example/?app=1",
    ...settings,
  };
  const authentication = { enabled: true, securitySchemes: { oauth } };
  return {
    components: { securitySchemes: { oauth: { type: "oauth2", flows } } },
    tyk: { server: { authentication, ...(listenPath && { listenPath: { value: listenPath } }) } },
  };
}

/** An API whose tokens the gateway issues, with a policy for it, and the parts of client and login page to play. */
export async function addOAuthApi(gateway, upstreamUrl, settings = {}, route = "/apis/oas", listenPath?) {
  const id = uniqueId();
  const document = definition(upstreamUrl, { id, ...oauthOptions(settings, OAUTH_FLOWS, listenPath) });
  await succeed(gateway.control("POST", route, document));
  const policy_id = await addPolicy(gateway, { access_rights: { [id]: {} } });
  const url = gateway.url + document[TYK].server.listenPath.value.replace(/\/$/, "");

  const approve = (fields) =>
    formPost(`${url}/tyk/oauth/authorize-client`, fields, { "x-tyk-authorization": SECRET });
  const codeOf = async ({ client_id }, fields = {}) =>
    (await succeed(approve({ response_type: "code", client_id, ...fields }))).code;
  const token = ({ client_id, secret = "" }, fields) =>
    formPost(`${url}/oauth/token`, { client_id, client_secret: secret, ...fields });
  async function call(accessToken) {
    const { status, body } = await request(`${url}/`, {
      headers: { authorization: `Bearer ${accessToken}` },
    });
    return status === 200 ? "200" : `${status} ${body.error}`;
  }

  return {
    id,
    url,
    approve,
    codeOf,
    token,
    call,
    callEveryWorker: async (accessToken) => [
      ...new Set(await Promise.all(Array.from({ length: 6 }, () => call(accessToken)))),
    ],
    pathOf: ({ client_id }) => `/oauth/clients/${id}/${encodeURIComponent(client_id)}`,
    addClient: (fields = {}) =>
      succeed(
        gateway.control("POST", "/oauth/clients/create", {
          api_id: id,
          policy_id,
          redirect_uri: CALLBACK,
          ...fields,
        }),
      ),
    tokenOf: (client) => succeed(token(client, { grant_type: "client_credentials" })),
    refresh: (client, refresh_token) => token(client, { grant_type: "refresh_token", refresh_token }),
    async consent(client, fields = {}) {
      const code = await codeOf(client, {
        code_challenge: hash("sha256", VERIFIER, "base64url"),
        code_challenge_method: "S256",
        ...fields,
      });
      const { redirect_uri = "" } = fields;
      return succeed(
        token(client, { grant_type: "authorization_code", code, code_verifier: VERIFIER, redirect_uri }),
      );
    },
  };
}
