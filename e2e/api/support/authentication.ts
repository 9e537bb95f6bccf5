import { generateKeyPairSync, randomUUID } from "node:crypto";
import { SignJWT } from "jose";
import { startUpstream } from "../../servers/http.ts";
import { send } from "../../servers/postern.ts";
import { addApi, addPolicy, uniqueId } from "./definitions.ts";

const DECLARED = {
  jwt: { type: "http", scheme: "bearer", bearerFormat: "JWT" },
  basic: { type: "http", scheme: "basic" },
  external: { type: "oauth2", flows: {} },
  key: { type: "apiKey", in: "header", name: "X-Key" },
};

/** Options for `addApi` or `addMcp`. `schemes` has the settings of any of jwt, basic, external and key. */
export function secured(schemes, authentication = {}, root = {}) {
  const names = Object.keys(schemes);
  const pick = (valueOf) => Object.fromEntries(names.map((name) => [name, valueOf(name)]));
  return {
    components: { securitySchemes: pick((name) => DECLARED[name]) },
    security: [pick(() => [])],
    ...root,
    tyk: {
      server: {
        authentication: {
          enabled: true,
          securitySchemes: pick((name) => ({ enabled: true, ...schemes[name] })),
          ...authentication,
        },
      },
    },
  };
}

/** Like `addApi`, with a `url` that is the API's root. */
export async function addRest(...given) {
  const api = await addApi(...given);
  return { ...api, url: `${api.url}/` };
}

export const SECRET = "a secret of the tests, long enough for any algorithm of the family";
export const bearer = (token) => ({ authorization: `Bearer ${token}` });
export const basic = (user, password) => ({
  authorization: `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`,
});
export const inSeconds = (seconds) => Math.floor(Date.now() / 1000) + seconds;

export const signed = (claims = {}, { key = Buffer.from(SECRET), alg = "HS256", kid } = {}) =>
  new SignJWT({ sub: "ada", ...claims }).setProtectedHeader({ alg, kid }).sign(key);

/** A key pair that `signed` takes. */
export function signingKey(alg = "ES256", kid = randomUUID()) {
  const { privateKey, publicKey } = alg.startsWith("ES")
    ? generateKeyPairSync("ec", { namedCurve: "P-256" })
    : generateKeyPairSync("rsa", { modulusLength: 2048 });
  const pem = publicKey.export({ type: "spki", format: "pem" });
  return { alg, kid, key: privateKey, pem, jwk: { ...publicKey.export({ format: "jwk" }), kid } };
}

/** Publishes `state.keys`, unless `state.isDown`. */
export async function startKeySet(...keys) {
  const state = { keys, isDown: false };
  const server = await startUpstream((_received, response) =>
    response
      .writeHead(state.isDown ? 500 : 200)
      .end(JSON.stringify({ keys: state.keys.map(({ jwk }) => jwk) })),
  );
  return { ...server, state };
}

/** An API that takes JWTs signed with `SECRET`, and the default policy that grants it. */
export async function addJwtApi(gateway, upstreamUrl, settings = {}, { limits = {}, add = addRest } = {}) {
  const id = uniqueId();
  const policy = await addPolicy(gateway, { name: "Everyone", access_rights: { [id]: {} }, ...limits });
  const jwt = {
    source: settings.jwksURIs ? undefined : btoa(SECRET),
    defaultPolicies: [policy],
    ...settings,
  };
  return { ...(await add(gateway, upstreamUrl, secured({ jwt }, {}, { id }))), policy };
}

/** 200, or the status and message of a refusal. */
export function verdictOf({ status, body }) {
  return status === 200 ? 200 : `${status} ${body.error.message ?? body.error}`;
}

export const verdict = async (url, headers, init) => verdictOf(await send(url, { headers, ...init }));

export const DISALLOWED = "403 Access to this API has been disallowed";
export const KEY_EXPIRED = "401 Key has expired, please renew";
