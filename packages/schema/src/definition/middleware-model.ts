import { z } from "zod";
import { durationModel, durationSeconds } from "../duration.ts";

export const toggleModel = z.looseObject({ enabled: z.boolean() });

const rateLimitFields = {
  enabled: z.boolean(),
  rate: z.int().optional().describe("Requests allowed in each period. 0 means no limit."),
  per: durationModel.optional().describe('The period: seconds, or a duration such as "1m".'),
};

export const rateLimitModel = z
  .looseObject(rateLimitFields)
  .refine(({ enabled, rate = 0, per = 0 }) => !enabled || rate <= 0 || durationSeconds(per) !== 0, {
    path: ["per"],
    error: "A rate needs a period longer than zero",
  });

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
// The gateway frames each message itself, so changing these could split or truncate one.
const FRAMING_HEADERS =
  /^(content-length|transfer-encoding|connection|keep-alive|upgrade|expect|te|trailer)$/i;

export const headerNameModel = z.string().regex(HEADER_NAME, "Must be an HTTP header name, without spaces");

const editableHeaderModel = headerNameModel.refine(
  (name) => !FRAMING_HEADERS.test(name),
  "The gateway sets this header itself",
);

export const headerValueModel = z.string().regex(/^\P{Cc}*$/u, "Must be one line of text");

export const headerListModel = z.array(z.looseObject({ name: editableHeaderModel, value: headerValueModel }));

const headerTransformModel = z.looseObject({
  enabled: z.boolean(),
  remove: z.array(editableHeaderModel).optional().describe("Headers to take out, before any are added."),
  add: headerListModel
    .optional()
    .describe("Headers to set. A value may use $tyk_context, $tyk_meta and secrets."),
});

const sizeLimitModel = z.looseObject({
  enabled: z.boolean(),
  value: z.int().min(0).optional().describe("Largest request body, in bytes. 0 means no limit."),
});

export const timeoutModel = z.looseObject({
  enabled: z.boolean(),
  value: z.number().min(0).max(86_400).optional().describe("Seconds to wait for the upstream's answer."),
  duration: durationModel.optional().describe('The same as a duration, such as "500ms". It wins over value.'),
});

const circuitBreakerModel = z.looseObject({
  enabled: z.boolean(),
  threshold: z.number().min(0).max(1).describe("Share of failed calls, from 0 to 1, that opens the circuit."),
  sampleSize: z.int().min(0).describe("Calls needed within ten seconds before the share is judged."),
  coolDownPeriod: z.number().min(0).describe("Seconds for which an open circuit refuses calls."),
  halfOpenStateEnabled: z.boolean().optional().describe("Let a trial call through during the cool-down."),
});

/** Middleware that every level has: the whole API, an endpoint or method, and a primitive. */
const everyLevel = {
  transformRequestHeaders: headerTransformModel.optional().describe("Change the headers sent upstream."),
  transformResponseHeaders: headerTransformModel.optional().describe("Change the headers sent back."),
  requestSizeLimit: sizeLimitModel.optional().describe("Refuse large requests."),
};

export const operationModel = z.looseObject({
  allow: toggleModel.optional().describe("Allow this, and refuse all of its kind that are not allowed."),
  block: toggleModel.optional().describe("Refuse this, and leave it out of lists."),
  ignoreAuthentication: toggleModel.optional().describe("Serve this without a key."),
  security: z
    .array(z.record(z.string(), z.array(z.string())))
    .optional()
    .describe("Required scopes, as in OpenAPI: any one entry, with all of its scopes."),
  scopeCheck: toggleModel.optional().describe("Switched off, its security list is not checked."),
  rateLimit: rateLimitModel.optional().describe("A limit that all callers share."),
  circuitBreaker: circuitBreakerModel.optional().describe("Stop calling the upstream while it fails."),
  enforceTimeout: timeoutModel.optional().describe("Give up on a slow upstream."),
  ...everyLevel,
  trackEndpoint: toggleModel.optional().describe("Record this even when the API's traffic logs are off."),
  doNotTrackEndpoint: toggleModel.optional().describe("Leave this out of analytics and metrics."),
});

const corsModel = z.looseObject({
  enabled: z.boolean(),
  allowedOrigins: z.array(z.string()).optional().describe("Origins such as https://*.example.com, or *."),
  allowedMethods: z.array(headerNameModel).optional(),
  allowedHeaders: z.array(headerNameModel).optional(),
  exposedHeaders: z.array(headerNameModel).optional(),
  allowCredentials: z.boolean().optional(),
  maxAge: z.int().optional().describe("Seconds for which a browser may keep the answer to a preflight."),
  optionsPassthrough: z.boolean().optional().describe("Let the upstream answer preflight requests."),
});

export const globalMiddlewareModel = z.looseObject({
  cors: corsModel.optional().describe("Let pages of other origins call this API."),
  ...everyLevel,
  contextVariables: toggleModel.optional().describe("Make $tyk_context values available to transforms."),
  trafficLogs: z
    .looseObject({
      enabled: z.boolean(),
      tagHeaders: z.array(headerNameModel).optional().describe("Request headers to record as tags."),
    })
    .optional()
    .describe("Record each request for analytics. On unless disabled here."),
  pluginConfig: z
    .looseObject({
      data: z
        .looseObject({ enabled: z.boolean(), value: z.record(z.string(), z.unknown()).optional() })
        .optional()
        .describe("Values that the config_data dimensions of metrics read."),
    })
    .optional(),
  skipRateLimit: z.boolean().optional().describe("Do not apply the rate limits of keys to this API."),
  skipQuota: z.boolean().optional().describe("Do not count this API against the quotas of keys."),
  skipQuotaReset: z.boolean().optional().describe("Keep a key's used quota when the key is updated."),
});

export type OperationRules = z.infer<typeof operationModel>;
export type RateLimitRule = z.infer<typeof rateLimitModel>;
export type HeaderTransform = z.infer<typeof headerTransformModel>;
export type CircuitBreakerRule = z.infer<typeof circuitBreakerModel>;
export type TimeoutRule = z.infer<typeof timeoutModel>;
export type CorsRule = z.infer<typeof corsModel>;
