import { z } from "zod";

export const oauthServerSchemeFields = {
  allowedAuthorizeTypes: z
    .array(z.string())
    .optional()
    .describe("Gateway OAuth: `code` opens /oauth/authorize for the authorization code flow."),
  refreshToken: z
    .boolean()
    .optional()
    .describe("Gateway OAuth: a code also gives a refresh token, which is replaced on each use."),
  authLoginRedirect: z
    .string()
    .max(2048)
    .optional()
    .describe("Gateway OAuth: your login page, to which /oauth/authorize sends the user."),
  notifications: z
    .looseObject({
      onKeyChangeUrl: z.string().max(2048).optional().describe("Gets a POST with each new token."),
      sharedSecret: z.string().max(4096).optional().describe("Sent with it, as X-Tyk-Shared-Secret."),
    })
    .optional()
    .describe("Gateway OAuth: tell your own service of the tokens that are issued."),
};
