import { generateKeyPairSync, randomUUID } from "node:crypto";
import Provider from "oidc-provider";
import { listen } from "./http.ts";

/** A confidential client that is there from the start. It may use client credentials and introspection. */
export const SERVICE_CLIENT = { id: "service", secret: "secret-of-the-service" };

export interface ProviderOptions {
  /** What every resource offers. */
  scopes?: string[];
  /** The resources whose tokens are opaque, and so need introspection. The others get JWTs, signed with RS256. */
  isOpaque?: (resource: string) => boolean;
}

export interface IdentityProvider {
  /** Also its issuer. */
  url: string;
  jwksUrl: string;
  tokenUrl: string;
  introspectionUrl: string;
  /** A token of the service client, whose audience is `resource`. */
  token(resource: string, scope?: string): Promise<string>;
  /** Logs in and consents as a browser would, and gives the URL that the client is called back at. */
  logIn(authorizationUrl: URL, user?: string): Promise<URL>;
  close(): Promise<void>;
}

function configuration({ scopes = ["read", "write"], isOpaque }: ProviderOptions): object {
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const lifetimes = ["AccessToken", "ClientCredentials", "RefreshToken", "Interaction", "Session", "Grant"];
  return {
    clients: [
      {
        client_id: SERVICE_CLIENT.id,
        client_secret: SERVICE_CLIENT.secret,
        grant_types: ["client_credentials"],
        response_types: [],
        redirect_uris: [],
      },
    ],
    scopes: ["openid", "offline_access", ...scopes],
    jwks: {
      keys: [{ ...privateKey.export({ format: "jwk" }), kid: randomUUID(), alg: "RS256", use: "sig" }],
    },
    cookies: { keys: [randomUUID()] },
    ttl: Object.fromEntries(lifetimes.map((name) => [name, 3600])),
    findAccount: (_context: unknown, accountId: string) => ({
      accountId,
      claims: () => ({ sub: accountId }),
    }),
    // A client registers with the scopes that it first needs. Holding it to those would rule out a step-up.
    extraClientMetadata: {
      properties: ["any_scope"],
      validator(_context: unknown, _name: string, _value: unknown, client: { scope?: string }) {
        delete client.scope;
      },
    },
    features: {
      registration: { enabled: true },
      clientCredentials: { enabled: true },
      introspection: { enabled: true, allowedPolicy: () => true },
      revocation: { enabled: true },
      resourceIndicators: {
        enabled: true,
        getResourceServerInfo: (_context: unknown, resource: string) => ({
          scope: scopes.join(" "),
          audience: resource,
          accessTokenFormat: isOpaque?.(resource) ? "opaque" : "jwt",
        }),
      },
    },
  };
}

async function logIn(issuer: string, start: URL, user: string): Promise<URL> {
  const cookies = new Map<string, string>();
  let url = start;
  let form: URLSearchParams | undefined;
  for (let page = 0; page < 12; page++) {
    const response = await fetch(url, {
      method: form ? "POST" : "GET",
      body: form,
      headers: { cookie: [...cookies.values()].join("; ") },
      redirect: "manual",
    });
    for (const [pair = ""] of response.headers.getSetCookie().map((cookie) => cookie.split(";")))
      cookies.set(pair.slice(0, pair.indexOf("=")), pair);
    const text = await response.text();
    const location = response.headers.get("location");
    const prompt = /name="prompt" value="(\w+)"/.exec(text)?.[1];
    if (!location && !prompt) throw new Error(`The login stopped at ${url.href}: ${text}`);
    form = prompt ? new URLSearchParams({ prompt, login: user, password: "any" }) : undefined;
    if (location) url = new URL(location, url);
    if (url.origin !== issuer) return url;
  }
  throw new Error("The login did not end");
}

/** A real OpenID provider, with discovery, dynamic registration and login pages that take any name. */
export async function startIdentityProvider(options: ProviderOptions = {}): Promise<IdentityProvider> {
  const server = await listen((request, response) => handle(request, response));
  const { url } = server;
  const handle = new Provider(url, configuration(options)).callback();
  return {
    url,
    jwksUrl: `${url}/jwks`,
    tokenUrl: `${url}/token`,
    introspectionUrl: `${url}/token/introspection`,
    async token(resource, scope) {
      const response = await fetch(`${url}/token`, {
        method: "POST",
        headers: { authorization: `Basic ${btoa(`${SERVICE_CLIENT.id}:${SERVICE_CLIENT.secret}`)}` },
        body: new URLSearchParams({ grant_type: "client_credentials", resource, ...(scope && { scope }) }),
      });
      const text = await response.text();
      if (!response.ok) throw new Error(`No token was issued: ${text}`);
      return JSON.parse(text).access_token;
    },
    logIn: (authorizationUrl, user = "ada") => logIn(url, authorizationUrl, user),
    close: () => server.close(),
  };
}
