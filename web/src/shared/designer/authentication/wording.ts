import { METHOD_LABELS, type AuthMethod, type MethodKind } from "@postern/schema";

/** In the order in which they are offered. */
export const METHOD_HINTS: Record<MethodKind, string> = {
  token: "Callers send a key that you issue here.",
  jwt: "Callers send a signed token, such as one from your identity provider.",
  basic: "Callers send a name and a password. Each user is a key that you issue here.",
  hmac: "Callers sign each request, with the HMAC secret or the RSA key of a key that you issue here.",
  certificate:
    "Callers show a TLS certificate, for which you issue a key here. The gateway must serve HTTPS.",
  external:
    "Callers send another provider's access token. No policy applies: a good one reaches all of this API.",
  oauth: "The gateway itself issues access tokens, to the clients that you register.",
};

export const OFFERED_KINDS = Object.keys(METHOD_HINTS) as MethodKind[];

/** With its scheme's name, if another method is of its kind. */
export function titleOf({ kind, name }: AuthMethod, methods: readonly AuthMethod[]): string {
  const hasTwin = methods.some((other) => other.kind === kind && other.name !== name);
  return hasTwin ? `${METHOD_LABELS[kind]} (${name})` : METHOD_LABELS[kind];
}
