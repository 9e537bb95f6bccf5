import type { FastifyInstance } from "fastify";
import { z } from "zod";
import type { Runtime } from "../runtime.ts";
import { bodyOf, parsed } from "./protocol.ts";

/** No record of the gateway's is sealed under this name, so none can be opened or forged here. */
const PLACE = "dashboard";
const MAX_RECORDS = 100;

const recordModel = z.object({ id: z.string().min(1).max(256), value: z.string() });
const recordsModel = z.object({ records: z.array(recordModel).max(MAX_RECORDS) });

/** Encrypts what a dashboard stores. The store's key stays here, so there is one secret to keep and to change. */
export function sealingRoutes(app: FastifyInstance, { services: { vault } }: Runtime): void {
  app.post("/tyk/postern/seal", (request) => {
    const { id, value } = parsed(recordModel, bodyOf(request));
    return { value: vault.seal(PLACE, id, value) };
  });

  app.post("/tyk/postern/unseal", (request) => {
    const { records } = parsed(recordsModel, bodyOf(request));
    return { values: records.map((record) => vault.open<string>(PLACE, record) ?? null) };
  });
}
