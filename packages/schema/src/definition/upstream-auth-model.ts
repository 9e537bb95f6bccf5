import { z } from "zod";

export const SIGNING_ALGORITHMS = [
  "hmac-sha1",
  "hmac-sha256",
  "hmac-sha384",
  "hmac-sha512",
  "rsa-sha256",
] as const;

// Tyk writes empty texts into blocks that are not in use, so what a block needs is checked only once it is.
const text = (description: string): z.ZodOptional<z.ZodString> =>
  z.string().max(16_384).optional().describe(description);
const names = (description: string): z.ZodOptional<z.ZodArray<z.ZodString>> =>
  z.array(z.string().max(1024)).max(100).optional().describe(description);

const headerModel = z
  .looseObject({ enabled: z.boolean().optional(), name: z.string().optional() })
  .optional()
  .describe("Send the credential in this header, in place of Authorization.");

const clientCredentialsModel = z.looseObject({
  header: headerModel,
  tokenUrl: text("The token endpoint of the authorization server."),
  clientId: text("The gateway's id at the authorization server."),
  clientSecret: text("The gateway's secret there."),
  method: z
    .enum(["", "client_secret_basic", "client_secret_post"])
    .optional()
    .describe("How the id and secret are sent. If empty, Basic is tried first, and then the form."),
  scopes: names("Scopes to ask for."),
  extraMetadata: names("Fields of the token response that become context variables."),
});

const passwordGrantModel = clientCredentialsModel.extend({
  username: text("The resource owner's name."),
  password: text("The resource owner's password."),
});

const requestSigningModel = z.looseObject({
  enabled: z.boolean(),
  signatureHeader: text("The header that carries the signature. Authorization if empty."),
  algorithm: z.enum(["", ...SIGNING_ALGORITHMS]).optional(),
  keyId: text("The name by which the upstream knows the key."),
  headers: names("The headers to sign. If empty, the method, the path and every header."),
  secret: text("The key of the HMAC algorithms."),
  certificateId: text("For rsa-sha256: a certificate with its RSA private key."),
});

export const upstreamAuthFields = {
  authentication: z
    .looseObject({
      enabled: z.boolean().optional().describe("Switches basicAuth and oauth on."),
      basicAuth: z
        .looseObject({
          enabled: z.boolean(),
          header: headerModel,
          username: text("The gateway's user name at the upstream."),
          password: text("Its password."),
        })
        .optional()
        .describe("Send a user name and password."),
      oauth: z
        .looseObject({
          enabled: z.boolean(),
          allowedAuthorizeTypes: z
            .array(z.enum(["clientCredentials", "password"]))
            .optional()
            .describe("The one grant to use."),
          clientCredentials: clientCredentialsModel.optional(),
          password: passwordGrantModel.optional(),
        })
        .optional()
        .describe("Get a token from an authorization server, and send that."),
      requestSigning: requestSigningModel.optional().describe("Sign each request."),
      upstreamRequestSigning: requestSigningModel.optional().describe("Another name for requestSigning."),
    })
    .optional()
    .describe("How the gateway proves itself to the upstream."),
};

export const posternUpstreamAuthFields = {
  upstreamAuthentication: z
    .looseObject({
      staticHeader: z
        .looseObject({
          enabled: z.boolean(),
          name: text("Authorization if empty."),
          secret: text("The header's whole value."),
        })
        .optional()
        .describe("Send a fixed secret, such as an API key, in a header."),
      signatureFormat: z
        .enum(["tyk", "standard"])
        .optional()
        .describe("Sign requests as Tyk does, which is the default, or as the HTTP Signatures draft says."),
    })
    .optional()
    .describe("More ways for the gateway to prove itself to the upstream."),
};

export type TokenGrant = z.infer<typeof passwordGrantModel>;
export type RequestSigning = z.infer<typeof requestSigningModel>;
