import { z } from "zod";

const MAX_METADATA_BYTES = 16_384;

const scopeModel = z.string().regex(/^[!#-[\]-~]{1,256}$/, "Must be ASCII, without spaces or quotes");

/** What can be changed about a client. */
export const oauthClientEditModel = z.object({
  redirect_uri: z
    .string()
    .max(8192)
    .nullish()
    .describe("One or more, with oauth_redirect_uri_separator between them."),
  redirect_uris: z
    .array(z.string().max(2048))
    .max(50)
    .optional()
    .describe("The same as a list. It counts if redirect_uri is absent."),
  policy_id: z.string().nullish().describe("The rights and limits of the client's tokens."),
  description: z.string().max(256).nullish(),
  meta_data: z
    .record(z.string(), z.unknown())
    .refine(
      (data) => JSON.stringify(data).length <= MAX_METADATA_BYTES,
      `Must be at most ${MAX_METADATA_BYTES} bytes`,
    )
    .nullish()
    .describe("Copied to each token."),
  scopes: z.array(scopeModel).max(100).optional().describe("The scopes that the client may be given."),
});

export const newOAuthClientModel = oauthClientEditModel.extend({
  api_id: z.string().optional().describe("Without it, the client is for every OAuth API of its policy."),
  client_id: z
    .string()
    .regex(/^(?!\.+$)[!-~]{0,256}$/, "Must be at most 256 ASCII characters, without spaces")
    .optional()
    .describe("Generated if empty."),
  secret: z.string().max(1024).optional().describe("Generated if empty."),
  public: z.boolean().optional().describe("An app that can keep no secret. It has none, and must use PKCE."),
});

export const oauthClientModel = z.object({
  client_id: z.string(),
  secret: z.string().optional().describe("Only when it is new."),
  redirect_uri: z.string(),
  redirect_uris: z.array(z.string()),
  policy_id: z.string().optional(),
  meta_data: z.record(z.string(), z.unknown()).nullable(),
  description: z.string(),
  scopes: z.array(z.string()),
  public: z.boolean(),
  api_ids: z.array(z.string()),
  date_created: z.string(),
});

export const oauthTokenQueryModel = z.object({
  offset: z.coerce.number().int().min(0).default(0),
  limit: z.coerce.number().int().min(0).max(1000).default(50),
});

export const oauthTokenPageModel = z.object({
  total: z.number(),
  tokens: z.array(
    z.object({
      id: z.string().describe("The token's SHA-256 hash, which is also its id as a key."),
      grantType: z.enum(["authorization_code", "client_credentials", "refresh_token"]),
      issuedAt: z.number(),
      expiresAt: z.number(),
      status: z.enum(["active", "expired", "revoked"]),
    }),
  ),
});

export type OAuthClientEdit = z.infer<typeof oauthClientEditModel>;
export type NewOAuthClient = z.infer<typeof newOAuthClientModel>;
export type OAuthClient = z.infer<typeof oauthClientModel>;
export type OAuthTokenPage = z.infer<typeof oauthTokenPageModel>;

/** Why a browser must not be sent to this address with a code, if it must not. */
export function redirectUriFault(uri: string): string | undefined {
  if (!/^[!-~]+$/.test(uri) || !URL.canParse(uri)) return "must be a full URL, in ASCII and without spaces";
  if (uri.includes("#")) return "must not have a fragment";
  return /^(javascript|data|vbscript|file|blob):/i.test(uri) ? "has a scheme that is not safe" : undefined;
}
