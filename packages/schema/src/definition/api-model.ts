import { z } from "zod";
import { durationModel } from "../duration.ts";
import { upstreamUrlFault } from "../net/upstream-url.ts";
import { compileDomain } from "./domain.ts";
import { headerNameModel, headerValueModel } from "./middleware-model.ts";
import { expressionModel, httpMethodModel, statusModel } from "./rest-model.ts";
import { certificateListModel } from "./tls-model.ts";

export function urlModel(faultIn: (url: string) => string | undefined = upstreamUrlFault): z.ZodString {
  return z.string().superRefine((url, context) => {
    const message = faultIn(url);
    if (message) context.addIssue({ code: "custom", message });
  });
}

/** Unix milliseconds, NaN if the text is no date. Tyk writes `2030-01-31 18:00`, which is in UTC. */
export function expirationTime(text: string): number {
  if (/^\d{4}-\d\d-\d\d \d\d:\d\d$/.test(text)) return Date.parse(`${text.replace(" ", "T")}Z`);
  return /^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/.test(text) ? Date.parse(text) : Number.NaN;
}

export const expirationModel = z
  .string()
  .refine(
    (text) => text === "" || text === "-1" || !Number.isNaN(expirationTime(text)),
    'Must be a time in UTC, such as "2030-01-31 18:00"',
  );

export const versioningModel = z.looseObject({
  enabled: z.boolean(),
  name: z.string().optional().describe("The name of this API's own version."),
  default: z.string().optional().describe('The version for requests that name none. "self" is this API.'),
  location: z
    .enum(["", "header", "url-param", "url"])
    .optional()
    .describe("A header, a query parameter, or the first path segment."),
  key: z.string().optional().describe("The name of that header or parameter."),
  versions: z
    .array(z.looseObject({ name: z.string().min(1), id: z.string().min(1) }))
    .optional()
    .describe("Other APIs, by version name."),
  stripVersioningData: z.boolean().optional().describe("Keep the version from the upstream."),
  fallbackToDefault: z.boolean().optional().describe("Serve the default for an unknown version."),
  urlVersioningPattern: expressionModel
    .optional()
    .describe("A path segment names a version only if it matches this."),
});

export const customDomainModel = z.looseObject({
  enabled: z.boolean(),
  name: z
    .string()
    .refine(
      (name) => name === "" || compileDomain(name),
      "Must be a host name, such as api.example.com or {tenant}.example.com",
    )
    .optional(),
  certificates: certificateListModel.describe("Server certificates for this name, with their private keys."),
});

const addressListModel = z
  .array(z.union([z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()], "Must be an IP address or a CIDR range"))
  .optional();

export const ipAccessModel = z.looseObject({
  enabled: z.boolean(),
  allow: addressListModel.describe("If any are listed, all others are refused."),
  block: addressListModel,
});

export const uptimeTestsModel = z.looseObject({
  enabled: z.boolean(),
  hostDownRetestPeriod: durationModel.optional().describe("How often a host that is down is tried again."),
  tests: z
    .array(
      z.looseObject({
        url: urlModel((url) => upstreamUrlFault(url.replace(/^tcp:(?=.*:\d+$)/, "http:"))).describe(
          "On the host that it tests. tcp://host:port only connects.",
        ),
        method: httpMethodModel.optional(),
        headers: z.record(headerNameModel, headerValueModel).optional(),
        body: z.base64("Must be base64").optional(),
        timeout: durationModel.optional(),
      }),
    )
    .max(256)
    .optional(),
});

export const serviceDiscoveryModel = z.looseObject({
  enabled: z.boolean(),
  queryEndpoint: urlModel((url) => (url === "" ? undefined : upstreamUrlFault(url)))
    .optional()
    .describe("A URL that answers with JSON."),
  dataPath: z.string().optional().describe("The dotted path to a host in that JSON."),
  portDataPath: z.string().optional().describe("The dotted path to its port, if that stands apart."),
  parentDataPath: z.string().optional().describe("The dotted path to the object or list that holds hosts."),
  useNestedQuery: z.boolean().optional().describe("The value at parentDataPath is itself JSON text."),
  useTargetList: z
    .boolean()
    .optional()
    .describe("Spread requests over every host found, not just the first."),
  endpointReturnsList: z.boolean().optional().describe("The JSON is a list."),
  targetPath: z.string().optional().describe("A path to put after each host."),
  cache: z
    .looseObject({ enabled: z.boolean(), timeout: z.int().min(0).optional() })
    .optional()
    .describe("Seconds between two questions."),
  cacheTimeout: z.int().min(0).optional().describe("The older form of cache.timeout."),
});

export const errorStatusModel = z
  .string()
  .regex(/^[45](\d\d|xx)$/, 'Must be a status such as "503", or "4xx" or "5xx"');

export const errorOverridesModel = z.looseObject({
  enabled: z.boolean(),
  value: z
    .record(
      errorStatusModel,
      z.array(
        z.looseObject({
          match: z
            .looseObject({
              flag: z.string().optional().describe("A response flag, such as RLT."),
              messagePattern: expressionModel
                .optional()
                .describe("Runs on the gateway's message or the upstream's body."),
              bodyField: z.string().optional().describe("A dotted path into the upstream's JSON."),
              bodyValue: z.string().optional(),
            })
            .optional(),
          response: z.looseObject({
            statusCode: statusModel.optional(),
            body: z.string().optional().describe("Text, or a Go template."),
            message: z.string().optional(),
            template: z.string().optional().describe("A file in the gateway's template folder."),
            headers: z.record(headerNameModel, headerValueModel).optional(),
          }),
        }),
      ),
    )
    .optional()
    .describe("By status. The first rule that matches applies."),
});

export type Versioning = z.infer<typeof versioningModel>;
export type UptimeTest = NonNullable<z.infer<typeof uptimeTestsModel>["tests"]>[number];
export type ServiceDiscovery = z.infer<typeof serviceDiscoveryModel>;
export type ErrorOverrides = z.infer<typeof errorOverridesModel>;
