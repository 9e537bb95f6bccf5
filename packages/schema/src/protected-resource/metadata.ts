import { operationEntries } from "../definition/levels.ts";
import { TYK, type ApiKind, type Definition } from "../definition/model.ts";
import type { FieldPath } from "../findings.ts";
import { oauthServerOf, upstreamCredentialHeaders } from "../oauth/index.ts";

export const METADATA_PATH = "/.well-known/oauth-protected-resource";

export interface ResourceMetadata {
  /** `mirror` republishes the upstream's metadata: the tokens that clients then get are the upstream's. */
  mode: "own" | "mirror";
  /** Of its block. Absent where a proxy mirrors without being asked to. */
  path?: FieldPath;
  /** The scheme that holds the block. */
  scheme?: string;
  /** Under the listen path, with a slash at its start. */
  wellKnownPath: string;
  resource?: string;
  /** If empty, the gateway's own OAuth server stands in where the API has one. */
  authorizationServers: string[];
}

/** Whether the upstream sees the Authorization header of a caller of whom the gateway asks nothing. */
function leavesSignInToUpstream(definition: Definition): boolean {
  const { server, middleware } = definition[TYK];
  const levels = [middleware?.global, ...operationEntries(definition).map(([, rules]) => rules)];
  const editedHeaders = levels.flatMap((level) => {
    const { enabled, add = [], remove = [] } = level?.transformRequestHeaders ?? {};
    return enabled ? [...add.map(({ name }) => name), ...remove] : [];
  });
  return (
    !server.authentication?.enabled &&
    ![...editedHeaders, ...upstreamCredentialHeaders(definition)].some((name) =>
      /^authorization$/i.test(name),
    )
  );
}

/** The protected resource metadata (RFC 9728) that an API publishes, if any. */
export function resourceMetadataOf(definition: Definition, kind: ApiKind): ResourceMetadata | undefined {
  const { authentication } = definition[TYK].server;
  const base = [TYK, "server", "authentication"];
  const blocks = [
    ...Object.entries(authentication?.securitySchemes ?? {})
      .filter(([, { enabled }]) => enabled)
      .map(([scheme, { protectedResourceMetadata: block }]) => ({ scheme, block })),
    { scheme: undefined, block: authentication?.protectedResourceMetadata },
  ];
  const { scheme, block } = blocks.find((place) => place.block?.enabled) ?? {};
  if (!block) {
    const mirrors =
      kind === "mcp" && !blocks.some((place) => place.block) && leavesSignInToUpstream(definition);
    return mirrors ? { mode: "mirror", wellKnownPath: METADATA_PATH, authorizationServers: [] } : undefined;
  }
  const { resource, authorizationServers = [], wellKnownPath } = block;
  const namesNothing = !resource && authorizationServers.length === 0 && !oauthServerOf(definition);
  return {
    mode: kind === "mcp" && namesNothing ? "mirror" : "own",
    path: [
      ...base,
      ...(scheme === undefined ? [] : ["securitySchemes", scheme]),
      "protectedResourceMetadata",
    ],
    scheme,
    wellKnownPath: wellKnownPath ? `/${wellKnownPath.replace(/^\/|\/$/g, "")}` : METADATA_PATH,
    resource: resource || undefined,
    authorizationServers,
  };
}
