/** In the order in which the methods of one group are checked. */
export const METHOD_KINDS = ["oauth", "external", "basic", "hmac", "jwt", "certificate", "token"] as const;

/** `oauth` is a token of the gateway's own OAuth server, and `external` one of another provider. */
export type MethodKind = (typeof METHOD_KINDS)[number];

export const METHOD_LABELS: Record<MethodKind, string> = {
  oauth: "OAuth 2.0",
  external: "External OAuth",
  basic: "Basic",
  hmac: "Request signature",
  jwt: "JWT",
  certificate: "Client certificate",
  token: "Auth token",
};

/** What `baseIdentityProvider` calls each kind. */
export const IDENTITY_PROVIDERS: Record<MethodKind, string> = {
  oauth: "oauth_key",
  external: "oauth_key",
  basic: "basic_auth_user",
  hmac: "hmac_key",
  jwt: "jwt_claim",
  certificate: "auth_token",
  token: "auth_token",
};
