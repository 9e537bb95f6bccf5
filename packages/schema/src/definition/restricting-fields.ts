import { POSTERN, TYK } from "./model.ts";

const AUTHENTICATION = ["oidc", "custom"];
const PLUGINS = ["prePlugin", "postAuthenticationPlugin", "postPlugin", "responsePlugin"];
const OPERATION = ["postPlugins", "virtualEndpoint"];

/** Fields that Postern does not enforce and that narrow who or what gets through. Setting one is an error. */
export const RESTRICTING_FIELDS: readonly string[] = [
  ...[
    "server.port",
    "server.protocol",
    ...AUTHENTICATION.map((name) => `server.authentication.${name}`),
    "middleware.global.pluginConfig.bundle",
    "middleware.global.pluginConfig.driver",
    ...PLUGINS.flatMap((name) => [`middleware.global.${name}`, `middleware.global.${name}s`]),
    ...OPERATION.map((name) => `middleware.*.*.${name}`),
    "middleware.*.*.internal",
  ].map((field) => `${TYK}.${field}`),
  "x-tyk-mcp-server",
  `${POSTERN}.mcp.targets`,
];
