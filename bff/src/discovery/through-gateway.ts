import {
  isObject,
  isSet,
  STATIC_HEADER,
  UPSTREAM_AUTHENTICATION,
  newMcpProxy,
  POSTERN,
  referencesIn,
  TYK,
  valueAt,
  withValueAt,
} from "@postern/schema";
import type { JsonObject, TrialResult } from "@postern/schema";
import { z } from "zod";
import type { GatewayClient } from "../gateway/client.ts";
import { hasStatus } from "../http/errors.ts";
import type { Inspection } from "./inspect.ts";
import { LISTS_TIMEOUT_MS, readLists } from "./lists.ts";

const HEADERS = [TYK, "middleware", "global", "transformRequestHeaders"];
const OWN_TLS = [POSTERN, "upstreamTls"];
const KEPT = [
  ["paths"],
  [TYK, "info", "orgId"],
  [TYK, "upstream"],
  [TYK, "server", "listenPath"],
  HEADERS,
  [POSTERN, "upstreamAuthentication"],
  OWN_TLS,
];
const TRANSPORT = [
  OWN_TLS,
  ...["mutualTLS", "certificatePinning", "tlsTransport", "proxy"].map((name) => [TYK, "upstream", name]),
];

class UpstreamFault extends Error {
  /** Of a JSON-RPC error. */
  code: unknown;
}

const serverModel = z.object({ name: z.string(), version: z.string() });

/** The way to a proxy's server, without any of its rules. */
function bareProxy(document: JsonObject): JsonObject {
  const blank = newMcpProxy({ name: "Discovery", serverUrl: "http://unused.invalid/mcp", listenPath: "/" });
  return KEPT.reduce<JsonObject>((bare, path) => withValueAt(bare, path, valueAt(document, path)), blank);
}

/** What, besides its address and headers, can change the tools that a server shows. */
export function identityOf(document: JsonObject): unknown[] {
  return [UPSTREAM_AUTHENTICATION, STATIC_HEADER, [TYK, "upstream", "mutualTLS"]].map((path) =>
    valueAt(document, path),
  );
}

/** Whether reaching the server takes credentials, TLS settings, a secret or a registry, which only the gateway has. */
export function needsGateway(document: JsonObject): boolean {
  const bare = bareProxy(document);
  const asksRegistry = valueAt(bare, [TYK, "upstream", "serviceDiscovery", "enabled"]) === true;
  return (
    asksRegistry ||
    isSet(valueAt(bare, STATIC_HEADER)) ||
    // Signing is on by its own flag, whatever that of the block around it says.
    Object.values(valueAt(bare, UPSTREAM_AUTHENTICATION) ?? {}).some(
      (method) => isObject(method) && isSet(method),
    ) ||
    TRANSPORT.some((path) => isSet(valueAt(bare, path))) ||
    referencesIn(bare).length > 0 ||
    JSON.stringify(valueAt(bare, HEADERS) ?? "").includes("$secret_")
  );
}

export async function inspectThroughGateway(
  document: JsonObject,
  gateway: GatewayClient,
): Promise<Inspection> {
  const trial = {
    apiId: "discovery",
    draft: bareProxy(document),
    caller: { type: "unrestricted" },
    quiet: true,
  };
  const signal = AbortSignal.timeout(LISTS_TIMEOUT_MS);

  async function request(method: string, params?: JsonObject): Promise<JsonObject> {
    signal.throwIfAborted();
    const call = { body: { ...trial, method, params }, timeoutMs: LISTS_TIMEOUT_MS };
    const { reply, status, steps } = await gateway.call<TrialResult>("POST", "/postern/trial", call);
    const result = valueAt(reply, ["result"]);
    if (isObject(result)) return result;
    const last = steps.at(-1);
    const reason =
      (last?.decision === "refused" && last.detail) ||
      ([401, 403].includes(status) &&
        `The server refused the gateway (HTTP ${status}): check the upstream credentials`) ||
      `The server answered ${status}, and not as an MCP server: check its URL and credentials`;
    throw Object.assign(new UpstreamFault(reason), { code: valueAt(reply, ["error", "code"]) });
  }

  const startedAt = performance.now();
  try {
    const { capabilities, serverInfo, protocolVersion } = await request("initialize");
    return {
      healthy: true,
      checkedAt: Date.now(),
      latencyMs: Math.round(performance.now() - startedAt),
      server: serverModel.safeParse(serverInfo).data,
      protocolVersion: typeof protocolVersion === "string" ? protocolVersion : undefined,
      ...(await readLists({ capabilities, request }, signal)),
    };
  } catch (error) {
    if (!hasStatus(error, 400) && !(error instanceof UpstreamFault)) throw error;
    return { healthy: false, checkedAt: Date.now(), problem: `${error.message.replace(/\.$/, "")}.` };
  }
}
