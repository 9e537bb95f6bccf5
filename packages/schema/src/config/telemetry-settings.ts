import { z } from "zod";
import { instrumentsModel } from "../telemetry/instrument-model.ts";
import { amount, flag, list, text } from "./kinds.ts";

const DAY_SECONDS = 86_400;

const seconds = (description: string): z.ZodDefault<z.ZodNumber> =>
  z.number().min(0).max(DAY_SECONDS).default(0).describe(description);
const count = (description: string): z.ZodDefault<z.ZodInt> =>
  z.int().min(0).default(0).describe(description);

const tlsVersionModel = z.enum(["", "1.0", "1.1", "1.2", "1.3"]).default("");

function isEndpoint(endpoint: string): boolean {
  const address = endpoint.replace(/^https?:\/\//i, "");
  return endpoint === "" || (!/:\/\/|[@\s]/.test(address) && URL.canParse(`http://${address}`));
}

const collector = {
  exporter: z.enum(["", "grpc", "http"]).default("").describe("How OTLP is sent. Empty means `grpc`."),
  endpoint: z
    .string()
    .refine(isEndpoint, "Write host:port, or an http or https URL without a user")
    .default("")
    .describe("The collector's `host:port` or URL. Empty means `localhost:4317`, or `4318` for `http`."),
  headers: z
    .record(
      z.string().regex(/^[\w.-]+$/, "This is no header name"),
      z.string().regex(/^[ -~]*$/, "Only printable ASCII can be sent"),
    )
    .default({})
    .describe("Sent with every export."),
  connection_timeout: seconds("Seconds that one export may take. 0 means 1."),
  resource_name: text("The `service.name`. Empty means `tyk-gateway`."),
  tls: z
    .object({
      enable: flag("Connect with TLS. An `https` endpoint does so too."),
      insecure_skip_verify: flag("Accept any certificate from the collector."),
      ca_file: text("The CA that signed the collector's certificate."),
      cert_file: text("A client certificate."),
      key_file: text("Its private key."),
      min_version: tlsVersionModel.describe("The oldest TLS version. Empty means 1.2."),
      max_version: tlsVersionModel.describe("The newest TLS version. Empty means 1.3."),
    })
    .prefault({}),
};

const traces = {
  enabled: flag("Trace requests, and export the spans."),
  ...collector,
  span_processor_type: z
    .enum(["", "batch", "simple"])
    .default("")
    .describe("`simple` exports spans without waiting for a batch."),
  span_batch_config: z
    .object({
      max_queue_size: count("Spans that may wait in each worker. 0 means 2048."),
      max_export_batch_size: count("Spans in one export. 0 means 512."),
      batch_timeout: seconds("Seconds that a span waits for its batch to fill. 0 means 5."),
    })
    .prefault({}),
  context_propagation: text("Only `tracecontext`, the W3C's format, which empty means too."),
  sampling: z
    .object({
      type: z
        .enum(["", "AlwaysOn", "AlwaysOff", "TraceIDRatioBased"])
        .default("")
        .describe("Which traces are kept. Empty means `AlwaysOn`."),
      rate: z
        .number()
        .min(0)
        .max(1)
        .default(0)
        .describe("The share that `TraceIDRatioBased` keeps. 0 means 0.5."),
      parent_based: flag("Follow the caller's decision, where it has sent one."),
    })
    .prefault({}),
};

const readSourceModel = z.object({
  channel: z.enum(["header", "body"]),
  path: z
    .string()
    .regex(/^(params(\.[^.]+)*)?$/, "Write a path that starts at params, such as params._meta")
    .optional(),
});

const metricsModel = z.object({
  enabled: flag("Push metrics by OTLP. `/metrics` is served either way."),
  ...collector,
  export_interval: seconds("Seconds between two pushes. 0 means 60."),
  temporality: z
    .enum(["", "cumulative", "delta"])
    .default("")
    .describe("`delta` pushes only what was added since the last push."),
  shutdown_timeout: seconds("Seconds that the last push may take at shutdown. 0 means 30."),
  retry: z
    .object({
      enabled: flag("Try a failed push again.", true),
      initial_interval: amount("Milliseconds before the second try. 0 means 5000."),
      max_interval: amount("The longest pause between tries, in milliseconds. 0 means 30000."),
      max_elapsed_time: amount("Milliseconds after which a push is given up. 0 means 60000."),
    })
    .prefault({}),
  cardinality_limit: z
    .int()
    .default(0)
    .describe("Series that one instrument may have. 0 means 2000, and less than 0 means 100000."),
  runtime_metrics: flag("Measure memory, garbage collection and the event loop.", true),
  api_metrics: instrumentsModel
    .optional()
    .describe("The instruments that measure requests, in place of the default ones."),
});

export const telemetrySettings = {
  opentelemetry: z
    .object({
      ...traces,
      traces: z
        .object({
          ...traces,
          mcp: z
            .object({
              read_sources: z
                .array(readSourceModel)
                .default([])
                .describe(
                  "Where an MCP message's trace context is looked for, in order. Empty means the header, then `params._meta`.",
                ),
            })
            .prefault({}),
        })
        .prefault({}),
      metrics: metricsModel.prefault({}),
    })
    .prefault({}),
  access_logs: z
    .object({
      enabled: flag("Write a line to standard error for each request."),
      template: list("The fields to keep. Empty keeps all."),
    })
    .prefault({}),
};
