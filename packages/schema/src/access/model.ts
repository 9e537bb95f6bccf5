import { z } from "zod";
import { grantFields, quotaStateFields } from "./rights-model.ts";

const credentialFields = {
  basic_auth_data: z
    .looseObject({
      password: z.string().max(1024).optional().describe("Stored as a hash. Empty on an update keeps it."),
      hash_type: z.string().optional(),
    })
    .optional()
    .describe("Makes the key a user of Basic authentication, whose name is the key's."),
  hmac_enabled: z.boolean().optional().describe("The key signs its requests with hmac_string."),
  hmac_string: z.string().max(4096).optional(),
  enable_http_signature_validation: z
    .boolean()
    .optional()
    .describe("The key signs its requests, with hmac_string or the key of rsa_certificate_id."),
  rsa_certificate_id: z.string().optional().describe("The certificate or public key of its RSA signatures."),
  jwt_data: z
    .looseObject({ secret: z.string().max(16_384).optional() })
    .optional()
    .describe("The secret, or PEM public key, of the JWTs whose kid names this key."),
  certificate: z.string().optional().describe("The client certificate that stands for this key."),
  mtls_static_certificate_bindings: z
    .array(z.string())
    .max(100)
    .optional()
    .describe("The token works only together with one of these client certificates."),
  oauth_client_id: z.string().optional().describe("The OAuth client that this access token was issued to."),
};

/** Tyk's record of a key. */
export const sessionModel = z.looseObject({
  alias: z.string().max(256).optional(),
  apply_policies: z.array(z.string()).max(100).optional(),
  apply_policy_id: z.string().optional(),
  expires: z.int().max(253_402_300_799).optional().describe("Unix time in seconds. 0 or -1 means never."),
  session_lifetime: z.int().max(3_153_600_000).optional(),
  ...grantFields,
  ...quotaStateFields,
  ...credentialFields,
  monitor: z
    .looseObject({ trigger_limits: z.array(z.number()).max(100).optional() })
    .optional()
    .describe("Percentages of the quota at which TriggerExceeded fires."),
  date_created: z.string().optional(),
  allowance: z.number().optional(),
  last_check: z.number().optional(),
});

export const policyModel = z.looseObject({
  id: z.string().max(256).optional(),
  _id: z.string().optional(),
  name: z.string().max(256).optional(),
  active: z.boolean().optional().describe("A policy that is not active is treated as missing."),
  key_expires_in: z.int().max(3_153_600_000).optional().describe("Seconds for which a new key is valid."),
  partitions: z
    .looseObject({
      acl: z.boolean().optional(),
      rate_limit: z.boolean().optional(),
      quota: z.boolean().optional(),
      complexity: z.boolean().optional(),
      per_api: z.boolean().optional(),
    })
    .optional(),
  ...grantFields,
});

export type Session = z.infer<typeof sessionModel>;
export type Policy = z.infer<typeof policyModel>;

export function policyIdsOf(session: Session): string[] {
  if (session.apply_policies?.length) return [...new Set(session.apply_policies)];
  return session.apply_policy_id ? [session.apply_policy_id] : [];
}

export function isPartitioned({ partitions }: Policy): boolean {
  return Boolean(partitions?.acl || partitions?.rate_limit || partitions?.quota || partitions?.complexity);
}

export function hasExpired({ expires = 0 }: Pick<Session, "expires">, nowMs: number): boolean {
  return expires > 0 && nowMs >= expires * 1000;
}
