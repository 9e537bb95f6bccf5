import { inspectionRequestModel, issuerRequestModel } from "@postern/schema";
import type { FastifyInstance } from "fastify";
import { EVERY_API, JWKS_INVALIDATIONS } from "../../features/authentication/jwt/key-sets.ts";
import type { Runtime } from "../../runtime.ts";
import { bodyOf, ControlError, idOf, largeBodyOf, parsed } from "../protocol.ts";
import { discoverIssuer } from "./discovery.ts";
import { inspectToken } from "./inspection.ts";

export function authRoutes(app: FastifyInstance, runtime: Runtime): void {
  const { apis, store, services } = runtime;

  app.post("/tyk/postern/auth/inspect", async (request) =>
    inspectToken(parsed(inspectionRequestModel, await largeBodyOf(request)), runtime),
  );

  app.post("/tyk/postern/auth/discover", (request) =>
    discoverIssuer(parsed(issuerRequestModel, bodyOf(request)).issuer, services),
  );

  for (const path of ["/tyk/cache/jwks", "/tyk/cache/jwks/:id"]) {
    app.delete(path, async (request) => {
      const apiId = idOf(request);
      if (apiId && !apis.stored.entry(apiId)) throw new ControlError(404, "API not found");
      await services.follower.confirm(await store.records.put(JWKS_INVALIDATIONS, apiId || EVERY_API, ""));
      return { status: "ok", message: "cache invalidated" };
    });
  }
}
