import { z } from "zod";
import { eventHandlersModel } from "../events/handler-model.ts";
import { isLoopUrl, upstreamUrlFault } from "../net/upstream-url.ts";
import {
  customDomainModel,
  errorOverridesModel,
  expirationModel,
  ipAccessModel,
  serviceDiscoveryModel,
  uptimeTestsModel,
  urlModel,
  versioningModel,
} from "./api-model.ts";
import { authenticationModel } from "./authentication-model.ts";
import { globalMiddlewareModel, rateLimitModel, timeoutModel, toggleModel } from "./middleware-model.ts";
import {
  apiCacheModel,
  endpointModel,
  headerCleanupModel,
  posternEndpointModel,
  primitiveModel,
} from "./rest-model.ts";
import { clientCertificatesModel, posternUpstreamTlsModel, upstreamTlsFields } from "./tls-model.ts";
import { posternUpstreamAuthFields, upstreamAuthFields } from "./upstream-auth-model.ts";

export const TYK = "x-tyk-api-gateway";
export const POSTERN = "x-postern";

/** Nothing in a document says which it is: the route that it was saved through does. */
export type ApiKind = "mcp" | "rest";

const upstreamUrlModel = urlModel();

const infoModel = z.looseObject({
  id: z
    .string()
    .regex(/^(?!\.+$)[\w.~-]{0,128}$/, "May hold only letters, digits and _ - . ~, up to 128 of them")
    .optional()
    .describe("Generated if empty."),
  dbId: z.string().optional().describe("The id that a Tyk Dashboard gave this definition; informational."),
  orgId: z.string().optional().describe("The organisation that owns this API."),
  name: z.string().min(1).max(256),
  state: z.looseObject({
    active: z.boolean().describe("An inactive API is kept but not served."),
    internal: z
      .boolean()
      .optional()
      .describe("An internal API is reached only as a version, or through a tyk:// loop."),
  }),
  expiration: expirationModel.optional().describe("After this time, in UTC, every request is refused."),
  versioning: versioningModel
    .optional()
    .describe("Serve other APIs as versions of this one, under its listen path."),
});

const serverModel = z.looseObject({
  listenPath: z.looseObject({
    value: z.string().max(1024).describe("The path on the gateway under which this API is served."),
    strip: z.boolean().optional().describe("Remove the listen path before forwarding."),
  }),
  customDomain: customDomainModel.optional().describe("Serve this API only under this host name."),
  authentication: authenticationModel.optional(),
  clientCertificates: clientCertificatesModel
    .optional()
    .describe("Admit only clients with a listed certificate."),
  ipAccessControl: ipAccessModel.optional().describe("Refuse clients by their address."),
  batchProcessing: toggleModel
    .optional()
    .describe("Take several requests at once, at <listen path>/tyk/batch/."),
  gatewayTags: z
    .looseObject({ enabled: z.boolean(), tags: z.array(z.string()).optional() })
    .optional()
    .describe("Segmented gateways serve this API only if they have one of these tags."),
  eventHandlers: eventHandlersModel.optional().describe("Webhooks and log lines for the events of this API."),
  detailedTracing: toggleModel.optional().describe("A span for each step that a request passes."),
  contextVariables: toggleModel.optional().describe("The older place of middleware.global.contextVariables."),
});

const upstreamModel = z.looseObject({
  url: urlModel((url) => (isLoopUrl(url) ? undefined : upstreamUrlFault(url))).describe(
    "Where requests go: a URL, or tyk://<id or name> for another API.",
  ),
  ...upstreamAuthFields,
  ...upstreamTlsFields,
  rateLimit: rateLimitModel.optional().describe("A limit that all callers of this API share."),
  enforceTimeout: timeoutModel.optional().describe("Give up on a slow upstream."),
  preserveHostHeader: toggleModel.optional().describe("Send the client's Host header upstream."),
  preserveTrailingSlash: toggleModel
    .optional()
    .describe("Keep the slash of a request for the bare listen path."),
  uptimeTests: uptimeTestsModel.optional().describe("Check that hosts are up."),
  serviceDiscovery: serviceDiscoveryModel.optional().describe("Ask a registry where the upstream is."),
  loadBalancing: z
    .looseObject({
      enabled: z.boolean(),
      skipUnavailableHosts: z.boolean().optional().describe("Leave out hosts that fail their uptime test."),
      targets: z
        .array(z.looseObject({ url: upstreamUrlModel, weight: z.int().min(0).max(1000) }))
        .max(256)
        .optional(),
    })
    .optional()
    .describe("Spread requests over several instances. An MCP session stays on the one that opened it."),
});

const primitivesModel = z.record(z.string(), primitiveModel).optional();

const middlewareModel = z.looseObject({
  global: globalMiddlewareModel
    .extend({
      cache: apiCacheModel.optional().describe("Keep answers, for each caller apart."),
      ignoreCase: toggleModel.optional().describe("Match every endpoint's path in any case."),
    })
    .optional()
    .describe("Applies to every request."),
  operations: z
    .record(z.string(), endpointModel)
    .optional()
    .describe("By operationId, or on an MCP proxy by JSON-RPC method."),
  mcpTools: primitivesModel.describe("By tool name. * stands for any text."),
  mcpResources: primitivesModel.describe("By resource URI. * stands for any text."),
  mcpPrompts: primitivesModel.describe("By prompt name. * stands for any text."),
});

const tykExtensionModel = z.looseObject({
  info: infoModel,
  server: serverModel,
  upstream: upstreamModel,
  middleware: middlewareModel.optional(),
  errorOverrides: errorOverridesModel
    .optional()
    .describe("Replace error answers, the gateway's or the upstream's."),
});

const posternExtensionModel = z.looseObject({
  clientIpRateLimit: rateLimitModel.optional().describe("A limit for each client address."),
  ...posternUpstreamAuthFields,
  eventHandlers: eventHandlersModel
    .optional()
    .describe("More handlers: the place for a trigger that Tyk lacks."),
  upstreamTls: posternUpstreamTlsModel.optional(),
  headerCleanup: headerCleanupModel
    .optional()
    .describe("Point the upstream's own URLs in Location and Link at the gateway."),
  operations: z
    .record(z.string(), posternEndpointModel)
    .optional()
    .describe("More endpoint middleware, by operationId."),
  mcp: z
    .looseObject({
      allowedOrigins: z
        .array(z.string())
        .optional()
        .describe("Web origins that may call this proxy, besides loopback ones and those that CORS names."),
      bindSessions: z
        .boolean()
        .optional()
        .describe("A session works only for the key that opened it. On unless false."),
      validateArguments: z
        .boolean()
        .optional()
        .describe("Check tool arguments against the tool's inputSchema."),
    })
    .optional(),
});

/** The two extensions hold everything that the gateway acts on; the rest of a document describes the API. */
export const extensionsModel = z.object({
  [TYK]: tykExtensionModel,
  [POSTERN]: posternExtensionModel.optional(),
});

const securitySchemeModel = z.looseObject({
  type: z.string().optional(),
  in: z.string().optional(),
  name: z.string().optional(),
  scheme: z.string().optional(),
  bearerFormat: z.string().optional(),
});

export const definitionModel = z.looseObject({
  openapi: z.string().regex(/^3\.[01](\.\d+)?$/, "Must be OpenAPI 3.0 or 3.1, such as 3.0.3"),
  info: z.looseObject({ title: z.string(), version: z.string(), description: z.string().optional() }),
  paths: z.record(z.string(), z.unknown()).optional(),
  components: z
    .looseObject({ securitySchemes: z.record(z.string(), securitySchemeModel).optional() })
    .optional(),
  security: z.array(z.record(z.string(), z.unknown())).optional(),
  ...extensionsModel.shape,
});

export type Definition = z.infer<typeof definitionModel>;

export function definitionJsonSchema(): Record<string, unknown> {
  return z.toJSONSchema(definitionModel, { target: "draft-7", io: "input" });
}
