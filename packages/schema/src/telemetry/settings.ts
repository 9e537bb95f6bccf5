import type { GatewayConfig } from "../config/model.ts";
import type { Finding } from "../findings.ts";
import { isSet } from "../unapplied.ts";
import { ACCESS_LOG_FIELDS } from "./access-log-fields.ts";
import { readsSecret } from "./instrument-model.ts";

type Telemetry = GatewayConfig["opentelemetry"];
type Traces = Omit<Telemetry["traces"], "mcp">;

/** Where and how to reach a collector, with every default filled in. */
export type CollectorSettings = Pick<
  Traces,
  "exporter" | "endpoint" | "headers" | "connection_timeout" | "resource_name" | "tls"
>;

/** The newer `traces` section if it is enabled, and otherwise the older fields beside it. */
export function traceSettings({ opentelemetry }: GatewayConfig): Traces {
  return opentelemetry.traces.enabled ? opentelemetry.traces : opentelemetry;
}

/** What the settings of metrics leave open, they take from those of traces. */
export function collectorSettings(config: GatewayConfig, signal: "traces" | "metrics"): CollectorSettings {
  const traces = traceSettings(config);
  const own = signal === "traces" ? traces : config.opentelemetry.metrics;
  const exporter = own.exporter || traces.exporter || "grpc";
  return {
    exporter,
    endpoint: own.endpoint || traces.endpoint || `localhost:${exporter === "grpc" ? 4317 : 4318}`,
    headers: isSet(own.headers) ? own.headers : traces.headers,
    connection_timeout: own.connection_timeout || traces.connection_timeout || 1,
    resource_name: own.resource_name || traces.resource_name || "tyk-gateway",
    tls: isSet(own.tls) ? own.tls : traces.tls,
  };
}

/** An endpoint may be `host:port` or a URL. */
export function collectorUrl({ endpoint, tls }: CollectorSettings): URL {
  const scheme = tls.enable || /^https:/i.test(endpoint) ? "https" : "http";
  return new URL(`${scheme}://${endpoint.replace(/^https?:\/\//i, "")}`);
}

export function telemetryWarnings(config: GatewayConfig): Finding[] {
  const { opentelemetry, access_logs } = config;
  const { traces, metrics } = opentelemetry;
  const inForce = traceSettings(config);
  const at = traces.enabled ? ["opentelemetry", "traces"] : ["opentelemetry"];
  const outranked = Object.entries(opentelemetry)
    .filter(([name, value]) => traces.enabled && name !== "enabled" && name in traces && isSet(value))
    .map(([name]) => name);
  const hasIdleTls = (signal: "traces" | "metrics"): boolean => {
    const collector = collectorSettings(config, signal);
    return isSet(collector.tls) && collectorUrl(collector).protocol === "http:";
  };
  type Case = [applies: boolean, path: Finding["path"], why: string];
  const cases: Case[] = [
    ...outranked.map((name): Case => [true, ["opentelemetry", name], "opentelemetry.traces wins over it"]),
    [
      !traces.enabled &&
        (opentelemetry.enabled || (metrics.enabled && metrics.endpoint === "")) &&
        Object.entries(traces).some(([name, value]) => name !== "mcp" && isSet(value)),
      ["opentelemetry", "traces"],
      "it needs its own enabled",
    ],
    [
      !/^(tracecontext)?$/.test(inForce.context_propagation),
      [...at, "context_propagation"],
      "only tracecontext is propagated",
    ],
    [
      inForce.sampling.rate > 0 && inForce.sampling.type !== "TraceIDRatioBased",
      [...at, "sampling", "rate"],
      "it needs the type TraceIDRatioBased",
    ],
    [inForce.enabled && hasIdleTls("traces"), [...at, "tls"], "it needs enable"],
    [metrics.enabled && hasIdleTls("metrics"), ["opentelemetry", "metrics", "tls"], "it needs enable"],
    [
      !metrics.enabled && metrics.endpoint !== "",
      ["opentelemetry", "metrics", "endpoint"],
      "it needs enabled",
    ],
    ...access_logs.template.map(
      (field, index): Case => [
        !(ACCESS_LOG_FIELDS as readonly string[]).includes(field),
        ["access_logs", "template", index],
        `there is no field "${field}"`,
      ],
    ),
    ...(metrics.api_metrics ?? []).flatMap(({ dimensions }, instrument) =>
      dimensions.map(
        (dimension, index): Case => [
          readsSecret(dimension),
          ["opentelemetry", "metrics", "api_metrics", instrument, "dimensions", index],
          'it holds a credential, so its label reads "(hidden)"',
        ],
      ),
    ),
  ];
  return cases
    .filter(([applies]) => applies)
    .map(([, path, why]) => ({ path, message: `Not applied: ${why}` }));
}
