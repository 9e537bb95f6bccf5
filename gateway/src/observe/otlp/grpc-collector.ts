import { Client, credentials, Metadata, status } from "@grpc/grpc-js";
import { ExportFailure, type Collector, type CollectorAddress } from "./collector.ts";

const METHODS = {
  traces: "/opentelemetry.proto.collector.trace.v1.TraceService/Export",
  metrics: "/opentelemetry.proto.collector.metrics.v1.MetricsService/Export",
};

const PASSING_CODES = new Set([
  status.CANCELLED,
  status.DEADLINE_EXCEEDED,
  status.ABORTED,
  status.OUT_OF_RANGE,
  status.UNAVAILABLE,
  status.DATA_LOSS,
]);

const OPTIONS = {
  "grpc.max_receive_message_length": 64 * 1024,
  // The default lets a collector that is back go unnoticed for two minutes.
  "grpc.max_reconnect_backoff_ms": 5000,
  "grpc.enable_http_proxy": 0,
  "grpc.service_config_disable_resolution": 1,
  "grpc.enable_channelz": 0,
};

const asItIs = (bytes: Buffer): Buffer => bytes;

export function openCollector({ url, signal, headers, timeoutMs, tls }: CollectorAddress): Collector {
  const security = tls
    ? credentials.createFromSecureContext(tls.secureContext, { rejectUnauthorized: tls.rejectUnauthorized })
    : credentials.createInsecure();
  const client = new Client(`dns:${url.hostname}:${url.port || (tls ? 443 : 80)}`, security, OPTIONS);
  const metadata = new Metadata();
  for (const [name, value] of Object.entries(headers)) metadata.set(name, value);
  return {
    send: (body) =>
      new Promise((resolve, reject) => {
        const message = Buffer.from(body.buffer, body.byteOffset, body.length);
        client.makeUnaryRequest(
          METHODS[signal],
          asItIs,
          asItIs,
          message,
          metadata,
          { deadline: Date.now() + timeoutMs },
          (error, answer) => {
            // Its details are the collector's own words, which may repeat a header.
            if (error)
              reject(
                new ExportFailure(
                  error.code === status.UNAVAILABLE ? error.message : status[error.code],
                  PASSING_CODES.has(error.code),
                ),
              );
            else resolve(answer ?? new Uint8Array());
          },
        );
      }),
    close: () => client.close(),
  };
}
