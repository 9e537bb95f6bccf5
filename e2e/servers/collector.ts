import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type RequestListener } from "node:http";
import { createServer as createTlsServer } from "node:https";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { Server, ServerCredentials, status, type handleUnaryCall } from "@grpc/grpc-js";
import { loadSync, type MethodDefinition } from "@grpc/proto-loader";
import type { issueCertificates } from "./certificates.ts";

type Decoded = ReturnType<typeof JSON.parse>;
type Signal = "traces" | "metrics";
type Certificates = ReturnType<typeof issueCertificates>;

const METHODS = loadSync(fileURLToPath(new URL("otlp.proto", import.meta.url)), {
  longs: Number,
  defaults: true,
  oneofs: true,
}).Collector as Record<Signal, MethodDefinition<object, object>>;

const GRPC_PATHS = {
  traces: "/opentelemetry.proto.collector.trace.v1.TraceService/Export",
  metrics: "/opentelemetry.proto.collector.metrics.v1.MetricsService/Export",
};

export interface Collector {
  /** `host:port`. */
  endpoint: string;
  mood: "well" | "unavailable" | "hanging";
  spans: Decoded[];
  /** Every data point so far, each with the name and type of its metric. */
  points: Decoded[];
  /** Those of every export that arrived, taken or not. */
  headers: Record<string, unknown>[];
  close(): void;
}

const attributesOf = ({ attributes }: Decoded): object =>
  Object.fromEntries(attributes.map(({ key, value }: Decoded) => [key, value[value.kind]]));

function spanOf(span: Decoded): object {
  const ids = ["traceId", "spanId", "parentSpanId"].map((name) => [
    name,
    Buffer.from(span[name]).toString("hex"),
  ]);
  return { ...span, ...Object.fromEntries(ids), attributes: attributesOf(span) };
}

function pointsOf({ name, unit, type, ...data }: Decoded): object[] {
  const { points, ...common } = data[type];
  return points.map((point: Decoded) => ({
    ...point,
    ...common,
    name,
    unit,
    type,
    value: point[point.kind],
    attributes: attributesOf(point),
  }));
}

/** Takes an export, and returns the mood in which to answer it. */
type Receive = (signal: Signal, request: Decoded, headers: Record<string, unknown>) => Collector["mood"];
type Listening = [port: number, close: () => void];

async function serveGrpc(receive: Receive, tls: Certificates | undefined): Promise<Listening> {
  const server = new Server();
  for (const signal of ["traces", "metrics"] as const) {
    const handle: handleUnaryCall<object, object> = ({ request, metadata }, answer) => {
      const mood = receive(signal, request, metadata.getMap());
      if (mood !== "hanging") answer(mood === "well" ? null : { code: status.UNAVAILABLE }, {});
    };
    server.addService({ export: { ...METHODS[signal], path: GRPC_PATHS[signal] } }, { export: handle });
  }
  const credentials = tls
    ? ServerCredentials.createSsl(
        readFileSync(tls.ca.cert),
        [{ cert_chain: readFileSync(tls.server.cert), private_key: readFileSync(tls.server.key) }],
        true,
      )
    : ServerCredentials.createInsecure();
  return [
    await promisify(server.bindAsync.bind(server))("127.0.0.1:0", credentials),
    () => server.forceShutdown(),
  ];
}

async function serveHttp(receive: Receive, tls: Certificates | undefined): Promise<Listening> {
  const handle: RequestListener = (request, response) => {
    const signal = /^\/v1\/(traces|metrics)$/.exec(request.url ?? "")?.[1] as Signal | undefined;
    if (!signal || request.headers["content-type"] !== "application/x-protobuf")
      return void response.writeHead(404).end();
    buffer(request)
      .then((body) => receive(signal, METHODS[signal].requestDeserialize(body), request.headers))
      .then((mood) => mood !== "hanging" && response.writeHead(mood === "well" ? 200 : 503).end())
      .catch(() => response.destroy());
  };
  const files = tls && {
    ca: readFileSync(tls.ca.cert),
    cert: readFileSync(tls.server.cert),
    key: readFileSync(tls.server.key),
  };
  const server = files ? createTlsServer({ ...files, requestCert: true }, handle) : createServer(handle);
  await once(server.listen(0, "127.0.0.1"), "listening");
  return [(server.address() as AddressInfo).port, () => server.close().closeAllConnections()];
}

/** An OTLP collector on loopback that decodes what it is sent. With `tls` it wants a client certificate. */
export async function startCollector(transport: "grpc" | "http", tls?: Certificates): Promise<Collector> {
  const receive: Receive = (signal, { resources }, headers) => {
    collector.headers.push(headers);
    for (const { resource, scopes } of collector.mood === "well" ? resources : []) {
      const items: Decoded[] = scopes.flatMap((scope: Decoded) => scope.items);
      const decoded = signal === "traces" ? items.map(spanOf) : items.flatMap(pointsOf);
      for (const item of decoded)
        collector[signal === "traces" ? "spans" : "points"].push({
          ...item,
          resource: attributesOf(resource),
        });
    }
    return collector.mood;
  };
  const [port, close] = await (transport === "grpc" ? serveGrpc : serveHttp)(receive, tls);
  const collector: Collector = {
    endpoint: `127.0.0.1:${port}`,
    mood: "well",
    spans: [],
    points: [],
    headers: [],
    close,
  };
  return collector;
}
