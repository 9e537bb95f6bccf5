// The fields of each kind of entry under `server.authentication.securitySchemes`.
import { z } from "zod";
import { durationModel } from "../duration.ts";

const names = z.array(z.string()).max(256);
const seconds = z.number().min(0);

const locationModel = z.looseObject({ enabled: z.boolean(), name: z.string().optional() });

export const locationFields = {
  header: locationModel.optional().describe("Read the credential from this header."),
  query: locationModel.optional().describe("Read the credential from this query parameter."),
  cookie: locationModel.optional().describe("Read the credential from this cookie."),
};

export const MASHERY_ALGORITHMS = ["MasherySHA256", "MasheryMD5"] as const;
export const SIGNATURE_ALGORITHMS = [
  "hmac-sha1",
  "hmac-sha256",
  "hmac-sha384",
  "hmac-sha512",
  "rsa-sha256",
] as const;
export const SIGNING_METHODS = ["hmac", "rsa", "ecdsa"] as const;
export const CLAIM_RULE_TYPES = ["required", "exact_match", "contains"] as const;

export const tokenFields = {
  enableClientCertificate: z
    .boolean()
    .optional()
    .describe("Auth token: the older way to choose Certificate Auth."),
  signatureValidation: z
    .looseObject({
      enabled: z.boolean().optional(),
      algorithm: z.string().optional().describe("MasherySHA256 or MasheryMD5."),
      header: z.string().optional().describe("The header that holds the signature."),
      query: locationModel.partial().optional().describe("The query parameter that holds it."),
      secret: z.string().optional().describe("The shared secret. $tyk_meta.<name> takes it from the key."),
      allowedClockSkew: seconds.optional().describe("Seconds by which the client's clock may differ."),
      errorCode: z.int().optional().describe("The status of a refusal. 401 unless set."),
      errorMessage: z.string().optional(),
    })
    .optional()
    .describe("Auth token: also demand a Mashery signature of the token, a secret and the time."),
};

export const basicFields = {
  disableCaching: z.boolean().optional().describe("Basic: check the password's hash on every request."),
  cacheTTL: z
    .number()
    .optional()
    .describe("Basic: seconds for which a good password is remembered. 0 means 60."),
  extractCredentialsFromBody: z
    .looseObject({
      enabled: z.boolean().optional(),
      userRegexp: z.string().optional().describe("Its first group is the user name."),
      passwordRegexp: z.string().optional().describe("Its first group is the password."),
    })
    .optional()
    .describe("Basic: look in the body of a request that has no usable header."),
};

export const signatureFields = {
  allowedAlgorithms: names
    .optional()
    .describe(`Request signatures: any of ${SIGNATURE_ALGORITHMS.join(", ")}. Empty allows all.`),
  allowedClockSkew: z
    .number()
    .optional()
    .describe("Request signatures: milliseconds by which the signed Date may be off. 0 allows any date."),
};

const verificationFields = {
  signingMethod: z.string().optional().describe("JWT: hmac (the default), rsa or ecdsa."),
  source: z
    .string()
    .optional()
    .describe("JWT: a JWKS URL, or base64 of such a URL, of a secret, or of a PEM key or certificate."),
  identityBaseField: z.string().optional().describe("JWT: the claim that names the caller, before sub."),
  issuedAtValidationSkew: seconds.optional().describe("JWT: seconds by which iat may lie ahead."),
  notBeforeValidationSkew: seconds.optional().describe("JWT: seconds by which nbf may lie ahead."),
  expiresAtValidationSkew: seconds.optional().describe("JWT: seconds for which a token outlives its exp."),
};

export const jwtFields = {
  ...verificationFields,
  jwksURIs: z
    .array(
      z.looseObject({
        url: z.string(),
        cacheTimeout: durationModel.optional().describe("How long its keys are kept before a new fetch."),
      }),
    )
    .max(32)
    .optional()
    .describe(
      "JWT: key sets, which win over source. With neither, the token's kid names a key with a secret.",
    ),
  subjectClaims: names.optional().describe("JWT: claims that name the caller. The first one present counts."),
  skipKid: z.boolean().optional().describe("JWT: find a per-key secret by the identity, not by kid."),
  policyFieldName: z.string().optional().describe("JWT: the claim that holds a policy's id."),
  basePolicyClaims: names.optional().describe("JWT: several such claims. The first one present counts."),
  clientBaseField: z
    .string()
    .optional()
    .describe("JWT: a claim that names a key, whose first policy applies."),
  defaultPolicies: names.optional().describe("JWT: the policies of a token that brings none."),
  scopes: z
    .looseObject({
      claimName: z.string().optional().describe("The claim that holds the scopes. scope unless set."),
      claims: names.optional().describe("Several such claims. The first one present counts."),
      scopeToPolicyMapping: z
        .array(z.looseObject({ scope: z.string().optional(), policyId: z.string().optional() }))
        .max(1000)
        .optional(),
    })
    .optional()
    .describe("JWT: policies by scope. They add to a claim's policy, and replace the default ones."),
  allowedIssuers: names.optional().describe("JWT: iss must be one of these."),
  allowedAudiences: names.optional().describe("JWT: aud must hold one of these."),
  allowedSubjects: z.array(z.string()).optional().describe("JWT: the identity must be one of these."),
  jtiValidation: z
    .looseObject({ enabled: z.boolean().optional() })
    .optional()
    .describe("JWT: demand a jti claim."),
  customClaimValidation: z
    .record(
      z.string(),
      z.looseObject({
        type: z.enum(CLAIM_RULE_TYPES),
        allowedValues: z.array(z.unknown()).optional(),
        nonBlocking: z.boolean().optional().describe("Log a failure, and let the request pass."),
      }),
    )
    .optional()
    .describe("JWT: rules by claim. A dot in a name steps into an object or a list."),
  idpClientIdMappingDisabled: z
    .boolean()
    .optional()
    .describe("JWT: do not take the caller's oauth_client_id from its client_id, cid or clientId claim."),
};

export const externalFields = {
  providers: z
    .array(
      z.looseObject({
        jwt: z
          .looseObject({ enabled: z.boolean().optional(), ...verificationFields })
          .optional()
          .describe("Verify the token here, as a JWT."),
        introspection: z
          .looseObject({
            enabled: z.boolean().optional(),
            url: z.string().optional().describe("The provider's introspection endpoint."),
            clientId: z.string().optional(),
            clientSecret: z.string().optional(),
            identityBaseField: z.string().optional().describe("The field that names the caller, before sub."),
            cache: z
              .looseObject({
                enabled: z.boolean().optional(),
                timeout: seconds.optional().describe("Seconds. 0 means until the token expires."),
              })
              .optional()
              .describe(
                "Remember the provider's answers. A revoked token works until its answer is dropped.",
              ),
          })
          .optional()
          .describe("Ask the provider about the token."),
      }),
    )
    .optional()
    .describe("External OAuth: the one provider that issues the tokens."),
};
