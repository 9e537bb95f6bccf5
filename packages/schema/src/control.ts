// What the Control API adds to Tyk's under /tyk/postern. The BFF passes most of it on to the dashboard.
import { z } from "zod";
import { policyModel, sessionModel } from "./access/model.ts";
import { METHOD_KINDS } from "./auth/kinds.ts";
import { headerListModel } from "./definition/middleware-model.ts";
import { OUTCOMES } from "./traffic.ts";

export const findingModel = z.object({
  path: z.array(z.union([z.string(), z.number()])).readonly(),
  message: z.string(),
});

export const apiSummaryModel = z.object({
  id: z.string(),
  kind: z.enum(["mcp", "rest"]),
  name: z.string(),
  orgId: z.string(),
  active: z.boolean(),
  keyless: z.boolean(),
  authMethods: z
    .array(z.array(z.enum(METHOD_KINDS)))
    .describe("The ways in. Any one is enough, with all of its methods."),
  keyKinds: z
    .array(z.enum(METHOD_KINDS))
    .describe("The kinds of key that it takes. JWT only with per-key secrets."),
  asksForCertificate: z
    .boolean()
    .describe("It has an allow list of client certificates, or Certificate Auth."),
  tokenPolicies: z
    .array(z.string())
    .describe("The policies that it gives to JWTs, by default or by a scope."),
  signIn: z.boolean().describe("It tells OAuth clients where to sign in."),
  recordsTraffic: z.boolean().describe("False if its trafficLogs are off."),
  listenPath: z.string(),
  clientPath: z.string().describe("The path on the gateway that clients call."),
  upstreamUrl: z.string().describe("Without its query."),
  tokenLocations: z.object({ header: z.string(), query: z.string(), cookie: z.string() }).partial(),
  domain: z.string().describe("Its own host name, or empty."),
  internal: z.boolean(),
  versions: z
    .array(z.object({ name: z.string(), id: z.string() }))
    .describe("The APIs that it serves as versions."),
  endpointCount: z.number(),
  gatewayTags: z.array(z.string()),
  version: z.number(),
  updatedAt: z.number().describe("Unix milliseconds."),
});

export const apiUsageModel = z.object({
  keyCount: z.number().describe("Keys that name this API in their own rights."),
  oauthClientCount: z.number().describe("The OAuth clients that are registered for it, and go with it."),
  policies: z.array(z.object({ id: z.string(), name: z.string(), keyCount: z.number() })),
});

export const KEY_STATUSES = ["active", "suspended", "expired"] as const;

const quotaUsageModel = z.object({
  apiIds: z.array(z.string()).describe("The APIs that share this quota. Empty for a key that reaches all."),
  max: z.number(),
  remaining: z.number(),
  renewsAt: z
    .number()
    .nullable()
    .describe("Unix milliseconds; null if the period has not begun or never ends."),
});

export const keyDetailModel = z.object({
  id: z.string().describe("SHA-256 of the token, in hex."),
  subject: z.string().describe("Names the key in analytics, and survives rotation."),
  hint: z.string().describe("The start of the subject, to tell keys apart by eye."),
  version: z.number(),
  status: z.enum(KEY_STATUSES),
  kinds: z.array(z.enum(METHOD_KINDS)).describe("The methods that it serves."),
  username: z.string().optional().describe("Of a Basic user."),
  problem: z.string().optional().describe("Why the key's policies refuse it, whatever its status."),
  session: sessionModel.describe("As stored, without its policies applied."),
  quotas: z.array(quotaUsageModel),
  previousValidUntil: z.number().optional().describe("After a rotation: until when the old token works."),
});

export const keyQueryModel = z.object({
  q: z.string().max(256).optional().describe("Part of an alias or a tag, a hint, a subject or an id."),
  status: z.enum(KEY_STATUSES).optional(),
  policy: z.string().optional(),
  api: z.string().optional().describe("Keys that name this API in their own rights."),
  certificate: z.string().optional().describe("Keys that name this certificate."),
  offset: z.coerce.number().int().min(0).default(0),
  limit: z.coerce.number().int().min(1).max(1000).default(50),
});

export const keyPageModel = z.object({ keys: z.array(keyDetailModel), total: z.number() });

export const issuedKeyModel = z.object({
  token: z.string().describe("Shown this once. Empty for a Basic user and for a certificate's key."),
  hmacSecret: z.string().optional().describe("If one was generated. Shown this once."),
  key: keyDetailModel,
  warnings: z.array(findingModel),
});

export const newKeyModel = z.object({
  session: z.record(z.string(), z.unknown()),
  customToken: z.string().optional().describe("A token to import, in place of a generated one."),
  username: z.string().optional().describe("With a password in basic_auth_data: the user's name."),
});

export const keyEditModel = z.object({
  session: z.record(z.string(), z.unknown()),
  version: z.number().optional().describe("Refused with 412 unless the key still has this version."),
  resetQuota: z.boolean().optional(),
});

export const savedKeyModel = z.object({ key: keyDetailModel, warnings: z.array(findingModel) });

export const rotationModel = z.object({ overlapSeconds: z.int().min(0).max(31_536_000) });

export const policyDetailModel = z.object({
  id: z.string(),
  version: z.number(),
  keyCount: z.number(),
  oauthClientCount: z.number().describe("The OAuth clients whose tokens get it."),
  policy: policyModel,
});

const workerStatusModel = z.object({
  pid: z.number(),
  startedAt: z.number(),
  memoryBytes: z.number(),
  upToDate: z.boolean(),
});

const nodeStatusModel = z.object({
  id: z.string(),
  hostname: z.string(),
  address: z.string(),
  version: z.string(),
  startedAt: z.number(),
  tags: z.array(z.string()),
  segmented: z.boolean(),
  expectedWorkers: z.number(),
  workers: z.array(workerStatusModel),
  apisLoaded: z.number(),
  failedApis: z.array(z.object({ id: z.string(), name: z.string(), reason: z.string() })),
  downHosts: z
    .array(z.object({ apiId: z.string(), host: z.string(), reason: z.string() }))
    .describe("By their uptime tests."),
});

export const clusterStatusModel = z.object({
  store: z.object({
    kind: z.enum(["sqlite", "redis", "redis-sentinel", "redis-cluster"]),
    healthy: z.boolean(),
    latencyMs: z.number().optional(),
    problem: z.string().optional(),
  }),
  nodes: z.array(nodeStatusModel).describe("While the store is down, only the node that answered."),
});

export const trialRequestModel = z.object({
  apiId: z.string(),
  draft: z.record(z.string(), z.unknown()).optional().describe("Run on this definition, not the saved one."),
  caller: z.discriminatedUnion("type", [
    z.object({ type: z.literal("key"), id: z.string() }),
    z.object({ type: z.literal("policy"), id: z.string() }),
    z.object({ type: z.literal("unrestricted") }),
    z.object({ type: z.literal("anonymous") }),
  ]),
  method: z.string().min(1),
  params: z.record(z.string(), z.unknown()).optional(),
  quiet: z.boolean().optional().describe("Count the call against no limit, and leave no record of it."),
});

export const restTrialRequestModel = trialRequestModel
  .pick({ apiId: true, draft: true, caller: true })
  .extend({
    method: z.enum(["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"]),
    path: z
      .string()
      .regex(/^\/[!-~]*$/, 'Must start with "/", and have spaces and other scripts escaped')
      .describe("Under the listen path, with any query."),
    headers: headerListModel.optional(),
    body: z.string().optional(),
  });

const trialStepModel = z.object({
  name: z.string(),
  decision: z.enum(["passed", "refused", "answered", "skipped"]),
  detail: z.string().optional().describe("For a refusal: the rule that refused."),
});

export const trialResultModel = z.object({
  method: z
    .string()
    .describe("The method that the trace is of: the one asked for, or a handshake that failed."),
  status: z.number(),
  outcome: z.enum(OUTCOMES),
  durationMs: z.number(),
  reply: z.unknown().describe("The JSON-RPC response, or the text of an answer that is not one."),
  steps: z.array(trialStepModel),
});

export const restTrialResultModel = trialResultModel
  .pick({ status: true, outcome: true, durationMs: true, steps: true })
  .extend({
    headers: z.array(z.object({ name: z.string(), value: z.string() })),
    body: z.string().describe("As UTF-8 text, unpacked."),
    isCut: z.boolean().describe("The body is larger, or streams for longer, than is shown."),
  });

export type RestTrialRequest = z.infer<typeof restTrialRequestModel>;
export type RestTrialResult = z.infer<typeof restTrialResultModel>;
export type ApiSummary = z.infer<typeof apiSummaryModel>;
export type ApiUsage = z.infer<typeof apiUsageModel>;
export type SavedKey = z.infer<typeof savedKeyModel>;
export type KeyStatus = (typeof KEY_STATUSES)[number];
export type QuotaUsage = z.infer<typeof quotaUsageModel>;
export type KeyDetail = z.infer<typeof keyDetailModel>;
export type KeyQuery = z.infer<typeof keyQueryModel>;
export type KeyPage = z.infer<typeof keyPageModel>;
export type IssuedKey = z.infer<typeof issuedKeyModel>;
export type PolicyDetail = z.infer<typeof policyDetailModel>;
export type NodeStatus = z.infer<typeof nodeStatusModel>;
export type ClusterStatus = z.infer<typeof clusterStatusModel>;
export type TrialRequest = z.infer<typeof trialRequestModel>;
export type TrialStep = z.infer<typeof trialStepModel>;
export type TrialResult = z.infer<typeof trialResultModel>;

/** The dashboard's. Browsers send a host's cookies to all its ports, so the gateway keeps this one from upstreams. */
export const SESSION_COOKIE = "postern_session";
