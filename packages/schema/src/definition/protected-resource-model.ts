import { z } from "zod";

const metadataFields = {
  enabled: z.boolean(),
  wellKnownPath: z
    .string()
    .optional()
    .describe("Where it is under the listen path. .well-known/oauth-protected-resource unless set."),
  resource: z
    .string()
    .optional()
    .describe("The name that tokens give as their audience. Unless set, the URL that the client used."),
  authorizationServers: z
    .array(z.string())
    .optional()
    .describe("Issuer URLs. With neither these nor resource, an MCP proxy mirrors its server's metadata."),
};

const olderMetadataModel = z.looseObject({
  ...metadataFields,
  scopesSupported: z
    .array(z.string())
    .optional()
    .describe("The scopes to publish. Unless set, those that the scope check asks for."),
});

const metadataModel = z.looseObject({
  ...metadataFields,
  autoDeriveScopes: z
    .boolean()
    .optional()
    .describe("Publish the scopes of every security list, besides those of the flows. On unless false."),
});

const scopeCheckModel = z.looseObject({
  enabled: z.boolean(),
  claimNames: z
    .array(z.string())
    .optional()
    .describe("The claims that hold scopes. scope and scp unless set."),
  separator: z.string().optional().describe("What stands between the scopes of a claim. A space unless set."),
  scopeSource: z
    .enum(["union", "operation", "global", ""])
    .optional()
    .describe("Whose security list counts: the operation's, the document's (global), or both, as is usual."),
});

export const protectedResourceFields = {
  protectedResourceMetadata: olderMetadataModel
    .optional()
    .describe("The older place of a scheme's protectedResourceMetadata, to which it yields."),
};

export const protectedResourceSchemeFields = {
  protectedResourceMetadata: metadataModel
    .optional()
    .describe("Tell OAuth clients where to get a token, and take only tokens that are for this API."),
  scopeCheck: scopeCheckModel.optional().describe("Require the scopes that security lists name."),
};
