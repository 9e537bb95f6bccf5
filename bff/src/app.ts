import compress from "@fastify/compress";
import cookie from "@fastify/cookie";
import { MAX_DOCUMENT_BYTES } from "@postern/schema";
import Fastify, { type FastifyInstance } from "fastify";
import type { Logger } from "pino";
import type { Accounts } from "./accounts/accounts.ts";
import { guardApi } from "./accounts/guard.ts";
import { sessionRoutes } from "./accounts/session-routes.ts";
import { tokenRoutes } from "./accounts/token-routes.ts";
import type { Analytics } from "./analytics/analytics.ts";
import { activityRoutes } from "./analytics/routes.ts";
import { certificateRoutes } from "./certificates/routes.ts";
import { oauthRoutes } from "./oauth/routes.ts";
import { authRoutes } from "./auth/routes.ts";
import { definitionRoutes } from "./definitions/routes.ts";
import { designerRoutes } from "./definitions/designer-routes.ts";
import type { Baselines } from "./discovery/baselines.ts";
import type { Discoverer } from "./discovery/discoverer.ts";
import { discoveryRoutes } from "./discovery/routes.ts";
import type { GatewayClient } from "./gateway/client.ts";
import { statusRoutes } from "./gateway/status-routes.ts";
import { ApiError, errorHandler } from "./http/errors.ts";
import { httpsServerFactory } from "./http/https.ts";
import { readInput } from "./http/input.ts";
import { describeApi } from "./http/openapi.ts";
import { addSecurityHeaders } from "./http/security-headers.ts";
import { webRoutes } from "./http/web.ts";
import { importRoutes } from "./import/routes.ts";
import { managedKeyRoutes } from "./keys/managed-routes.ts";
import { tykKeyRoutes } from "./keys/tyk-routes.ts";
import { policyRoutes } from "./policies/routes.ts";
import type { DashboardSettings } from "./settings.ts";
import { webhookRoutes } from "./webhooks/routes.ts";
import type { Webhooks } from "./webhooks/webhooks.ts";

const REQUEST_TIMEOUT_MS = 120_000;
const MAX_ID_LENGTH = 4096;

interface Services {
  settings: DashboardSettings;
  log: Logger;
  gateway: GatewayClient;
  accounts: Accounts;
  baselines: Baselines;
  discoverer: Discoverer;
  analytics: Analytics;
  webhooks: Webhooks;
}

export async function buildApp(services: Services): Promise<FastifyInstance> {
  const { settings, log, gateway, accounts, baselines, discoverer, analytics, webhooks } = services;
  const { copies } = webhooks;
  const handleError = errorHandler(log);
  // Requests are not logged: a path may hold a key.
  const app = Fastify({
    bodyLimit: MAX_DOCUMENT_BYTES,
    requestTimeout: REQUEST_TIMEOUT_MS,
    trustProxy: settings.trustedProxies.length > 0 && settings.trustedProxies,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: MAX_ID_LENGTH },
    frameworkErrors: handleError,
    serverFactory: httpsServerFactory(settings.https, log),
  });
  app.setErrorHandler(handleError);
  readInput(app);
  await addSecurityHeaders(app);
  await app.register(cookie);
  await app.register(compress, { encodings: ["br", "gzip"], globalDecompression: false });
  guardApi(app, accounts.authenticator);
  await describeApi(app, settings.version);

  await app.register(sessionRoutes, accounts);
  await app.register(tokenRoutes, accounts);
  await app.register(statusRoutes, { gateway, settings });
  await app.register(definitionRoutes, { gateway, baselines, copies });
  await app.register(designerRoutes, { gateway, copies });
  await app.register(importRoutes, { gateway, settings, copies });
  await app.register(discoveryRoutes, { gateway, baselines, discoverer });
  await app.register(policyRoutes, { gateway });
  await app.register(managedKeyRoutes, { gateway });
  await app.register(tykKeyRoutes, { gateway });
  await app.register(certificateRoutes, { gateway });
  await app.register(oauthRoutes, { gateway });
  await app.register(authRoutes, { gateway });
  await app.register(webhookRoutes, { gateway, webhooks });
  await app.register(activityRoutes, { analytics });
  for (const path of ["/api", "/api/*"]) {
    app.all(path, { schema: { hide: true } }, () => {
      throw new ApiError(404, "No route has this method and path. /api/openapi.json lists them");
    });
  }
  await app.register(webRoutes, { folder: settings.webFolder });
  return app;
}
