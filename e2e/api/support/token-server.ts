import { startUpstream } from "../../servers/http.ts";

/** A token endpoint that numbers its tokens. A test changes `extra`, or sets `script` to answer in its place. */
export async function startTokenServer(extra = {}) {
  const state = { issued: 0, extra, script: undefined };
  const server = await startUpstream(async (received, response) => {
    const json = (status, body) =>
      response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
    if (await state.script?.(received, json)) return;
    json(200, {
      access_token: `token-${++state.issued}`,
      token_type: "Bearer",
      expires_in: 3600,
      ...state.extra,
    });
  });
  const oauth = (grant = {}, type = "clientCredentials") => ({
    enabled: true,
    oauth: {
      enabled: true,
      allowedAuthorizeTypes: [type],
      [type]: {
        tokenUrl: `${server.url}/token`,
        clientId: "gateway",
        clientSecret: "client-secret-1",
        ...grant,
      },
    },
  });
  return Object.assign(state, server, { oauth });
}
