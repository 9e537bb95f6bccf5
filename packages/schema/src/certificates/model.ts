import { z } from "zod";

/** For all the files of one upload together. */
export const MAX_CERTIFICATE_BYTES = 1024 * 1024;
export const MAX_CERTIFICATE_FILES = 20;

const time = z.number().describe("In Unix milliseconds.");

const statusModel = z
  .enum(["valid", "expiring", "expired", "not-yet-valid", "unreadable"])
  .describe("`expiring` is within the gateway's warning threshold. `unreadable` does not decrypt or load.");

const chainLinkModel = z.object({
  name: z.string().describe("The common name, or the best that stands in for it."),
  subject: z.string(),
  issuer: z.string(),
  serialNumber: z.string(),
  fingerprint: z.string().describe("SHA-256, in hex."),
  key: z.string().describe("Such as `RSA 2048` or `EC P-256`."),
  notBefore: time,
  notAfter: time,
  status: statusModel,
  isAuthority: z.boolean(),
  isSelfSigned: z.boolean(),
});

const factsModel = z.object({
  id: z.string().describe("Its id in the store, or the path of its file."),
  kind: z.enum(["certificate", "authority", "public-key"]),
  name: z.string(),
  issuerName: z.string(),
  hostNames: z.array(z.string()).describe("Its DNS names and IP addresses."),
  fingerprint: z.string(),
  key: z.string(),
  hasPrivateKey: z.boolean(),
  expiresAt: time
    .nullable()
    .describe("When it, or an intermediate that it needs, expires. A public key never does."),
  status: statusModel,
});

const contentsModel = factsModel.extend({
  chain: z.array(chainLinkModel).describe("Leaf first."),
  warnings: z.array(z.string()),
});

const usesModel = z.object({
  apis: z.array(
    z.object({ id: z.string(), name: z.string(), kind: z.enum(["mcp", "rest"]), roles: z.array(z.string()) }),
  ),
  keyCount: z.number(),
  settings: z.array(z.string()).describe("The gateway's settings that name it."),
});

const placeModel = z.object({
  isFile: z.boolean().describe("A file that a definition or setting names. It is not in the store."),
  replacedBy: z.string().optional().describe("Settings that name this certificate get that one."),
  uses: usesModel,
});

export const certificateSummaryModel = factsModel.extend(placeModel.shape);

export const certificateDetailModel = contentsModel.extend({
  ...placeModel.shape,
  pem: z.string().describe("The chain or the public key. Never a private key."),
});

export const certificateUploadModel = z.object({
  files: z
    .array(z.base64("Must be base64"))
    .min(1, "Give at least one file")
    .max(MAX_CERTIFICATE_FILES, `Give at most ${MAX_CERTIFICATE_FILES} files`)
    .describe("Each in base64: PEM, DER, PKCS#7 or PKCS#12."),
  passphrase: z.string().max(1024).optional(),
  orgId: z.string().optional().describe("Goes in front of the id. A replacement keeps that of the old one."),
});

export const certificatePreviewRequestModel = certificateUploadModel.extend({
  replaces: z.string().optional().describe("The id of the certificate that it is to replace."),
});

export const certificatePreviewModel = contentsModel.extend({
  effect: z
    .enum(["adds", "completes", "none"])
    .describe(
      "`completes` gives a stored certificate its private key or chain. `none`: it is stored already.",
    ),
  refusal: z.string().optional().describe("Why the upload or replacement would be refused."),
});

export const certificateReplacementModel = z
  .object({
    id: z.string().optional().describe("A certificate that is already stored."),
    upload: certificateUploadModel.optional(),
    dryRun: z.boolean().optional().describe("Only check."),
  })
  .refine(({ id, upload }) => (id === undefined) !== (upload === undefined), "Give either id or upload");

export const replacedCertificateModel = z.object({
  id: z.string().describe("The new certificate."),
  moved: usesModel,
  warnings: z.array(z.string()),
});

export type CertificateStatus = z.infer<typeof statusModel>;
export type ChainLink = z.infer<typeof chainLinkModel>;
export type CertificateFacts = z.infer<typeof factsModel>;
export type CertificateContents = z.infer<typeof contentsModel>;
export type CertificateUses = z.infer<typeof usesModel>;
export type CertificateSummary = z.infer<typeof certificateSummaryModel>;
export type CertificateDetail = z.infer<typeof certificateDetailModel>;
export type CertificateUpload = z.infer<typeof certificateUploadModel>;
export type CertificatePreview = z.infer<typeof certificatePreviewModel>;
export type CertificateReplacement = z.infer<typeof certificateReplacementModel>;
export type ReplacedCertificate = z.infer<typeof replacedCertificateModel>;
