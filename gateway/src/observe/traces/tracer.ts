import type { ServerResponse } from "node:http";
import type { TrafficRecord } from "@postern/schema";
import { setHeader, type HeaderList } from "../../http/header-list.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Services } from "../../services.ts";
import { openExporter } from "../otlp/exporter.ts";
import { compilePlacement } from "./placement.ts";
import { RequestTrace } from "./request-trace.ts";
import { SpanQueue } from "./span-queue.ts";
import { spansOf } from "./spans.ts";

const TRACE_HEADER = "x-tyk-trace-id";

export interface Tracer {
  begin(exchange: Exchange): void;
  end(record: TrafficRecord, exchange: Exchange): void;
  stop(): Promise<void>;
}

/** Tells the client which trace to look for, whichever step answers. It goes on a copy, which no cache keeps. */
function nameTraceInAnswer(response: ServerResponse, trace: RequestTrace): void {
  const writeHead = response.writeHead.bind(response) as (
    status: number,
    ...rest: unknown[]
  ) => ServerResponse;
  response.writeHead = (status: number, ...rest: unknown[]) => {
    if (!Array.isArray(rest[0])) {
      response.setHeader(TRACE_HEADER, trace.traceId);
      return writeHead(status, ...rest);
    }
    const headers = [...(rest[0] as HeaderList)];
    setHeader(headers, TRACE_HEADER, trace.traceId);
    return writeHead(status, headers);
  };
}

export async function startTracer(
  { config, version, log }: Services,
  nodeId: string,
  onDropped: (spans: number) => void,
): Promise<Tracer> {
  const queue = new SpanQueue(
    config,
    await openExporter("traces", { config, version, nodeId, log }),
    onDropped,
  );
  const place = compilePlacement(config);
  return {
    begin(exchange) {
      const { loop, plan, arrivedAt, startedAt, response } = exchange;
      const epoch = loop?.from.trace?.epoch ?? arrivedAt - startedAt;
      exchange.trace = new RequestTrace(epoch, plan.observed?.tracesSteps ?? false, () => place(exchange));
      nameTraceInAnswer(response, exchange.trace);
    },
    end(record, exchange) {
      const { trace } = exchange;
      if (trace?.placement.own.isSampled) queue.add(spansOf(record, exchange, trace, config.hash_keys));
    },
    stop: () => queue.stop(),
  };
}
