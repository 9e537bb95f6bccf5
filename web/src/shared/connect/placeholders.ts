import type { ApiSummary, MethodKind } from "@postern/schema";
import type { Credential } from "./client-configs.ts";

type Api = Pick<ApiSummary, "kind" | "authMethods" | "signIn" | "asksForCertificate" | "tokenLocations">;

interface Placeholder {
  credential: Credential;
  /** What the reader must do about it. */
  hint: string;
}

// Clients cannot register themselves with the gateway's own OAuth server.
const BEARERS: readonly MethodKind[] = ["jwt", "external"];

const ALSO: Record<MethodKind, string> = {
  token: "a key",
  jwt: "a JWT",
  external: "an OAuth token",
  oauth: "an OAuth token",
  basic: "a user name and password",
  hmac: "a signature",
  certificate: "a client certificate",
};

function placeholderOf(method: MethodKind, name = "Authorization"): Placeholder {
  const whole = (value: string, hint: string): Placeholder => ({
    credential: { header: { name, value } },
    hint,
  });
  if (method === "token") {
    const hint = "Put a key in place of YOUR_KEY. Issuing one gives you this with the key filled in.";
    return { credential: { token: "YOUR_KEY" }, hint };
  }
  if (method === "basic")
    return whole("Basic YOUR_LOGIN", "Put the Base64 of user:password in place of YOUR_LOGIN.");
  if (method === "hmac") {
    return whole(
      'Signature keyId="YOUR_KEY",algorithm="hmac-sha256",signature="YOUR_SIGNATURE"',
      "Each request needs a Date header and a signature of its own, so a client must sign them itself.",
    );
  }
  return { credential: { token: "YOUR_TOKEN" }, hint: `Put ${ALSO[method]} in place of YOUR_TOKEN.` };
}

/** How to call an API when no credential is at hand: by signing in if clients can, or else by the simplest way in. */
export function placeholderFor(api: Api): Placeholder {
  const groups = api.authMethods.map((group) => group.filter((method) => method !== "certificate"));
  const isBearer = (group: MethodKind[]): boolean =>
    group.length === 1 && group.every((kind) => BEARERS.includes(kind));
  const signingIn = api.signIn && api.kind === "mcp" ? groups.findIndex(isBearer) : -1;
  // The summary has the locations of only one method: the auth token if there is one, or else the first.
  const withKey = groups.findIndex((group) => group.includes("token"));
  const index = signingIn >= 0 ? signingIn : Math.max(withKey, 0);
  const methods = groups[index] ?? [];
  const method = methods.includes("token") ? "token" : methods[0];
  const hasCertificate =
    api.authMethods[index]?.includes("certificate") ||
    (api.asksForCertificate && !api.authMethods.flat().includes("certificate"));
  const { credential, hint } =
    signingIn >= 0
      ? {
          credential: { header: { name: "Authorization", value: "Bearer YOUR_TOKEN" }, signsIn: true },
          hint: "No key is needed: the client opens a browser to sign in.",
        }
      : method
        ? placeholderOf(method, api.tokenLocations.header)
        : { credential: {}, hint: "" };
  const more = [
    ...methods.filter((other) => other !== method),
    ...(hasCertificate ? ["certificate" as const] : []),
  ];
  const rest =
    more.length > 0 &&
    `Each call ${method ? "also " : ""}needs ${more.map((other) => ALSO[other]).join(" and ")}.`;
  return { credential: { ...credential, hasCertificate }, hint: [hint, rest].filter(Boolean).join(" ") };
}
