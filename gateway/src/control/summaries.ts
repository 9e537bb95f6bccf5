import {
  endpointsOf,
  mcpClientPath,
  mcpServerUrl,
  keyKindsTaken,
  methodGroups,
  methodsInUse,
  own,
  resourceMetadataOf,
  tokenLocations,
  TYK,
  parseDefinition,
  usesCertificateAuth,
  valueAt,
} from "@postern/schema";
import type { ApiSummary, ApiUsage, Definition } from "@postern/schema";
import type { FastifyInstance } from "fastify";
import { registryOf } from "../features/oauth-server/registry.ts";
import type { Runtime } from "../runtime.ts";
import { idOf } from "./protocol.ts";

function tokenPoliciesOf(definition: Definition): string[] {
  const ids = methodsInUse(definition).flatMap(({ settings: { defaultPolicies = [], scopes } }) => [
    ...defaultPolicies,
    ...(scopes?.scopeToPolicyMapping ?? []).flatMap(({ policyId }) => policyId ?? []),
  ]);
  return [...new Set(ids)];
}

function summaries({ apis }: Runtime): ApiSummary[] {
  return apis.stored.all().flatMap(({ id, version, updatedAt, value }) => {
    // One that fails to load is listed too, so that it can be opened and mended.
    const parsed = value && !apis.definition(id) ? parseDefinition(value.document) : undefined;
    const definition = parsed?.ok ? parsed.value : apis.definition(id);
    if (!value || !definition) return [];
    const { info, server, upstream } = definition[TYK];
    const locations = tokenLocations(definition);
    const isMcp = value.kind === "mcp";
    return {
      id,
      kind: value.kind,
      name: info.name,
      orgId: info.orgId ?? "",
      active: info.state.active,
      keyless: !locations,
      authMethods: methodGroups(definition).map(({ methods }) => methods.map(({ kind }) => kind)),
      keyKinds: keyKindsTaken(definition),
      asksForCertificate:
        usesCertificateAuth(definition) || valueAt(server, ["clientCertificates", "enabled"]) === true,
      tokenPolicies: tokenPoliciesOf(definition),
      signIn: resourceMetadataOf(definition, value.kind)?.path !== undefined,
      recordsTraffic: definition[TYK].middleware?.global?.trafficLogs?.enabled ?? true,
      listenPath: server.listenPath.value,
      clientPath: isMcp ? mcpClientPath(definition) : server.listenPath.value,
      upstreamUrl: (isMcp ? mcpServerUrl(definition) : upstream.url).replace(/\?.*/, ""),
      tokenLocations: locations ?? {},
      domain: (server.customDomain?.enabled && server.customDomain.name) || "",
      internal: info.state.internal ?? false,
      versions:
        (info.versioning?.enabled && info.versioning.versions?.map(({ name, id }) => ({ name, id }))) || [],
      endpointCount: endpointsOf(definition).length,
      gatewayTags: (server.gatewayTags?.enabled && server.gatewayTags.tags) || [],
      version,
      updatedAt,
    };
  });
}

export function summaryRoutes(app: FastifyInstance, runtime: Runtime): void {
  const { keyRecords, policies } = runtime;

  app.get("/tyk/postern/apis", async () => summaries(runtime).sort((a, b) => a.name.localeCompare(b.name)));

  app.get("/tyk/postern/apis/:id/usage", async (request): Promise<ApiUsage> => {
    const api = idOf(request);
    const granting = policies.all().filter(({ value }) => own(value?.access_rights, api));
    return {
      keyCount: await keyRecords.count({ api }),
      oauthClientCount: await registryOf(runtime.services).clients.count("api", api),
      policies: await Promise.all(
        granting.map(async ({ id, value }) => ({
          id,
          name: value?.name || id,
          keyCount: await keyRecords.count({ policy: id }),
        })),
      ),
    };
  });
}
