import { MAX_DOCUMENT_BYTES } from "@postern/schema";
import { StoreUnavailable, VersionConflict } from "@postern/store";
import Fastify, { type FastifyError, type FastifyInstance } from "fastify";
import type { Runtime } from "../runtime.ts";
import { certificateRoutes } from "./certificates/routes.ts";
import { oauthRoutes } from "./oauth/routes.ts";
import { authRoutes } from "./auth/routes.ts";
import { clusterRoutes } from "./cluster.ts";
import { DefinitionWriter } from "./definition-writer.ts";
import { definitionRoutes } from "./definitions.ts";
import { managedKeyRoutes } from "./keys/managed-routes.ts";
import { KeyService } from "./keys/service.ts";
import { tykKeyRoutes } from "./keys/tyk-routes.ts";
import { openApiRoutes } from "./openapi.ts";
import { organisationRoutes } from "./organisations.ts";
import { policyRoutes } from "./policies.ts";
import { ControlError } from "./protocol.ts";
import { sealingRoutes } from "./sealing.ts";
import { summaryRoutes } from "./summaries.ts";
import { trialRoutes } from "./trial/routes.ts";
import { webhookRoutes } from "./webhooks.ts";

const FORBIDDEN = new ControlError(403, "Attempted administrative access with invalid or missing key!");
const NO_CERTIFICATE = new ControlError(403, "The Control API needs a client certificate that it allows");
const METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"] as const;

function asControlError(error: FastifyError, runtime: Runtime): ControlError {
  if (error instanceof ControlError) return error;
  if (error instanceof StoreUnavailable) return new ControlError(503, error.message);
  if (error instanceof VersionConflict)
    return new ControlError(412, "Someone else has changed this since it was read");
  if (error.statusCode && error.statusCode < 500) return new ControlError(error.statusCode, error.message);
  runtime.services.log.error({ err: error }, "A Control API request failed");
  return new ControlError(500, "Internal Server Error");
}

/** Everything under `/tyk`. What Tyk lacks is under `/tyk/postern`. */
export async function buildControlApi(runtime: Runtime): Promise<FastifyInstance> {
  const app = Fastify({
    bodyLimit: MAX_DOCUMENT_BYTES,
    routerOptions: { ignoreTrailingSlash: true, maxParamLength: 4096 },
  });
  const { control } = runtime.services;

  app.addHook("onRequest", async ({ raw }) => {
    if (!control.hasCertificate(raw)) throw NO_CERTIFICATE;
    if (!control.hasSecret(raw)) throw FORBIDDEN;
  });
  // Scripts send JSON under any content type, so each route reads the bytes itself.
  app.removeAllContentTypeParsers();
  app.addContentTypeParser("*", { parseAs: "buffer" }, (_request, body, done) => done(null, body));
  app.setErrorHandler((error: FastifyError, _request, reply) => {
    const { status, message, errors } = asControlError(error, runtime);
    return reply.code(status).send({ status: "error", message, ...(errors.length > 0 && { errors }) });
  });
  app.setNotFoundHandler(({ url }) => {
    const exists = METHODS.some((method) => app.findRoute({ method, url }));
    throw exists ? new ControlError(405, "Method not supported") : new ControlError(404, "Not Found");
  });

  clusterRoutes(app, runtime);
  await app.register(async (stateful) => {
    // These answer from memory, which is right only while this worker follows the feed.
    stateful.addHook("preHandler", () => runtime.services.follower.ensureTrusted());
    const keys = new KeyService(runtime);
    const writer = new DefinitionWriter(runtime);
    definitionRoutes(stateful, runtime, writer);
    openApiRoutes(stateful, runtime, writer);
    summaryRoutes(stateful, runtime);
    policyRoutes(stateful, runtime);
    organisationRoutes(stateful, runtime);
    tykKeyRoutes(stateful, runtime, keys);
    managedKeyRoutes(stateful, runtime, keys);
    certificateRoutes(stateful, runtime, { keys, writer });
    oauthRoutes(stateful, runtime);
    authRoutes(stateful, runtime);
    trialRoutes(stateful, runtime);
    sealingRoutes(stateful, runtime);
    webhookRoutes(stateful, runtime);
  });
  await app.ready();
  return app;
}
