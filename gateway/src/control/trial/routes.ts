import {
  literalPart,
  mcpEndpointPaths,
  restTrialRequestModel,
  trialRequestModel,
  TYK,
  withValueAt,
} from "@postern/schema";
import type { ApiKind, Definition, TrialRequest } from "@postern/schema";
import type { FastifyInstance } from "fastify";
import type { Caller } from "../../keys/caller.ts";
import { cleanPath, splitQuery } from "../../routing/request-path.ts";
import type { Runtime } from "../../runtime.ts";
import { prove } from "../definition-writer.ts";
import { bodyOf, ControlError, describeFindings, parsed } from "../protocol.ts";
import type { Destination } from "./connection.ts";
import { tryCall } from "./mcp.ts";
import { tryRequest } from "./rest.ts";

type Subject = Pick<TrialRequest, "apiId" | "draft" | "caller">;

async function callerOf(
  { caller, apiId }: Subject,
  { keyRecords, policies, services: { keys } }: Runtime,
): Promise<Caller | undefined> {
  if (caller.type === "anonymous") return undefined;
  if (caller.type === "unrestricted")
    return keys.standIn("try-it", { alias: "Try it", access_rights: { [apiId]: {} } });
  if (caller.type === "policy") {
    const policy = policies.get(caller.id);
    if (!policy) throw new ControlError(404, "Policy not found");
    return keys.standIn(`try-it:${caller.id}`, {
      alias: `Try it: ${policy.name || caller.id}`,
      apply_policies: [caller.id],
    });
  }
  const key = await keyRecords.get(caller.id);
  if (!key) throw new ControlError(404, "Key not found");
  return keys.toCaller(key);
}

async function destinationOf(
  subject: Subject,
  kind: ApiKind,
  urlIn: (definition: Definition) => string,
  runtime: Runtime,
): Promise<Omit<Destination, "clientIp">> {
  const { apiId, draft } = subject;
  const saved = runtime.apis.stored.get(apiId);
  const document = draft
    ? withValueAt(draft, [TYK, "info", "id"], apiId)
    : saved?.kind === kind && saved.document;
  if (!document) throw new ControlError(404, "API not found");
  // The live plan has the real state of its circuit breakers and its cache.
  const live = { plan: runtime.apis.plan(apiId), definition: runtime.apis.definition(apiId), unresolved: [] };
  const { plan, definition, unresolved } =
    !draft && live.plan && live.definition ? live : await prove({ kind, document }, runtime);
  if (!plan || !definition) throw new ControlError(400, describeFindings(unresolved), unresolved);
  const [written, query] = splitQuery(urlIn(definition));
  const rest = cleanPath(written);
  if (!rest)
    throw new ControlError(400, "The path is malformed", [
      { path: ["path"], message: "Malformed, or it hides a dot segment" },
    ]);
  const mount = literalPart(plan.listenPath).replace(/\/+$/, "");
  const path = { raw: encodeURI(mount) + rest.raw, routed: mount + rest.routed };
  const host = /^[\w.:-]+$/.test(plan.domain) ? plan.domain : new URL(runtime.services.publicUrl).host;
  return { plan, caller: await callerOf(subject, runtime), host, path, rest, query };
}

export function trialRoutes(app: FastifyInstance, runtime: Runtime): void {
  app.post("/tyk/postern/trial", async (request) => {
    const trial = parsed(trialRequestModel, bodyOf(request));
    const destination = await destinationOf(
      trial,
      "mcp",
      (definition) => encodeURI(mcpEndpointPaths(definition)[0]),
      runtime,
    );
    return tryCall({ ...destination, clientIp: request.ip }, trial, runtime.services);
  });

  app.post("/tyk/postern/trial/rest", async (request) => {
    const trial = parsed(restTrialRequestModel, bodyOf(request));
    const destination = await destinationOf(trial, "rest", () => trial.path, runtime);
    return tryRequest(runtime.services.entrance, { ...destination, clientIp: request.ip }, trial);
  });
}
