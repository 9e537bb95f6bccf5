import { z } from "zod";

const MAX_CERTIFICATES = 10_000;

export const certificateListModel = z.array(z.string()).max(MAX_CERTIFICATES).optional();

const versionModel = z.union([z.string(), z.number()]).optional();
const hostModel = z.string().describe("A host or *.domain, with or without a port, or * for any.");

export const clientCertificatesModel = z.looseObject({
  enabled: z.boolean().optional(),
  allowlist: certificateListModel.describe("Certificates of clients, or of authorities that sign them."),
});

export const upstreamTlsFields = {
  mutualTLS: z
    .looseObject({
      enabled: z.boolean().optional(),
      domainToCertificateMapping: z
        .array(
          z.looseObject({
            domain: hostModel,
            certificate: z.string().optional().describe("With its private key."),
          }),
        )
        .max(256)
        .optional(),
    })
    .optional()
    .describe("The certificate that the gateway shows to each upstream host."),
  certificatePinning: z
    .looseObject({
      enabled: z.boolean().optional(),
      domainToPublicKeysMapping: z
        .array(
          z.looseObject({
            domain: hostModel,
            publicKeys: certificateListModel.describe(
              "Public keys or certificates: the host's own, or its authority's.",
            ),
          }),
        )
        .max(256)
        .optional(),
    })
    .optional()
    .describe("Trust these keys for an upstream host, and no authority besides."),
  tlsTransport: z
    .looseObject({
      insecureSkipVerify: z.boolean().optional().describe("Accept any certificate. Pins still hold."),
      minVersion: versionModel.describe('"1.2" or "1.3".'),
      maxVersion: versionModel.describe('"1.2" or "1.3".'),
      ciphers: z.array(z.string()).max(64).optional().describe("The suites for TLS 1.2, by Go's names."),
      forceCommonNameCheck: z
        .boolean()
        .optional()
        .describe("The host must be the certificate's common name, whatever other names it has."),
    })
    .optional(),
  proxy: z
    .looseObject({
      enabled: z.boolean().optional(),
      url: z.string().optional().describe("http:// or https://, with user:password@ if it needs them."),
    })
    .optional()
    .describe("Reach the upstream through a forward proxy."),
};

export const posternUpstreamTlsModel = z.looseObject({
  authorities: certificateListModel.describe("Private authorities to trust, besides the public ones."),
  http2: z
    .boolean()
    .optional()
    .describe("Offer HTTP/2 to an https upstream. If absent, as proxy_enable_http2 says."),
});
