import {
  combinedOperations,
  listenPathFault,
  MIDDLEWARE,
  tokenLocations,
  TYK,
  valueAt,
  withValueAt,
} from "@postern/schema";
import type { ApiKind, Definition, JsonObject } from "@postern/schema";
import { apiEvents } from "../events/api-events.ts";
import { planTls } from "../features/client-certificates/index.ts";
import { refusalAnswer } from "../features/error-answers/index.ts";
import { uptimeChecks } from "../features/load-balancing/uptime.ts";
import { chooseVersion } from "../features/versions/index.ts";
import { observedApi } from "../observe/observed-api.ts";
import { forward } from "../proxy/forward.ts";
import { transportOf } from "../proxy/transport.ts";
import { REPLY_STEPS, REQUEST_STEPS } from "./order.ts";
import type { Mount, Plan } from "./plan.ts";
import { CompileFault, type CompileContext } from "./step.ts";

/** Where a definition asks to be served. It reads any document, so that one which fails to load has a place too. */
export function mountOf(document: JsonObject): Mount | undefined {
  const field = (...path: string[]): unknown => valueAt(document, [TYK, ...path]);
  const listenPath = field("server", "listenPath", "value");
  const domain = field("server", "customDomain", "enabled") && field("server", "customDomain", "name");
  if (typeof listenPath !== "string" || listenPathFault(listenPath)) return undefined;
  return {
    listenPath,
    domain: typeof domain === "string" ? domain : "",
    isInternal: field("info", "state", "internal") === true,
  };
}

/** Takes a definition that has passed its checks, with its references resolved. */
export function compilePlan(checked: Definition, given: Omit<CompileContext, "apiId" | "definition">): Plan {
  const { kind, services } = given;
  // Features find an endpoint's rules in one place, whichever extension they were written in.
  const definition =
    kind === "rest"
      ? withValueAt(checked, [...MIDDLEWARE, "operations"], combinedOperations(checked))
      : checked;
  const { info, server, middleware } = definition[TYK];
  if (server.customDomain?.enabled && !services.config.enable_custom_domains) {
    throw new CompileFault(
      [TYK, "server", "customDomain"],
      "The gateway has enable_custom_domains off, and would serve this API under every name",
    );
  }
  const context: CompileContext = { ...given, apiId: info.id ?? "", definition };
  // Some targets are first met while serving, when certificates can no longer be asked for.
  transportOf(context);
  const replySteps = REPLY_STEPS.flatMap((compile) => compile(context) ?? []);
  const trafficLogs = middleware?.global?.trafficLogs;
  return {
    id: context.apiId,
    name: info.name,
    orgId: info.orgId ?? "",
    kind,
    isKeyed: tokenLocations(definition) !== undefined,
    tls: planTls(context),
    listenPath: server.listenPath.value,
    domain: (server.customDomain?.enabled && server.customDomain.name) || "",
    isInternal: info.state.internal ?? false,
    chooseVersion: chooseVersion(context),
    steps: [...REQUEST_STEPS.flatMap((compile) => compile(context) ?? []), forward(context, replySteps)],
    answerRefusal: refusalAnswer(context),
    uptimeChecks: uptimeChecks(context),
    observed: observedApi(context),
    events: apiEvents(context),
    logsTraffic: trafficLogs?.enabled ?? true,
    tagHeaders: trafficLogs?.tagHeaders?.map((name) => name.toLowerCase()) ?? [],
  };
}

/** Holds the listen path of an API that failed to load, so that its requests never fall to one with a shorter path. */
export function unavailablePlan(
  id: string,
  { kind, document }: { kind: ApiKind; document: JsonObject },
): Plan | undefined {
  const mount = mountOf(document);
  const refusal = {
    status: 503,
    message: "This API failed to load. Its operator can see why in the dashboard",
  };
  const steps = [{ name: "Load", run: () => refusal }];
  return (
    mount && {
      ...mount,
      id,
      name: id,
      orgId: "",
      kind,
      isKeyed: false,
      tls: { serverCertificates: [], hasOpenOperations: false, identifiesByCertificate: false },
      steps,
      logsTraffic: true,
      tagHeaders: [],
    }
  );
}
