import { Client } from "undici";
import { ExportFailure, type Collector, type CollectorAddress } from "./collector.ts";

const MAX_ANSWER_BYTES = 64 * 1024;
const PASSING_STATUSES = new Set([429, 502, 503, 504]);

export function openCollector({ url, signal, headers, timeoutMs, tls }: CollectorAddress): Collector {
  const client = new Client(url.origin, {
    connect: { ...tls, timeout: timeoutMs },
    maxResponseSize: MAX_ANSWER_BYTES,
  });
  // Metrics may have taken their endpoint from traces, path and all.
  const path = `${url.pathname.replace(/(\/v1\/(traces|metrics))?\/*$/, "")}/v1/${signal}${url.search}`;
  return {
    async send(body) {
      let status: number;
      let answer: Uint8Array;
      try {
        const response = await client.request({
          method: "POST",
          path,
          headers: { ...headers, "content-type": "application/x-protobuf" },
          body,
          signal: AbortSignal.timeout(timeoutMs),
        });
        status = response.statusCode;
        answer = await response.body.bytes();
      } catch (error) {
        throw new ExportFailure(
          (error as Error).message || String((error as NodeJS.ErrnoException).code),
          true,
        );
      }
      if (status >= 300) throw new ExportFailure(`it answered ${status}`, PASSING_STATUSES.has(status));
      return answer;
    },
    close: () => void client.destroy(),
  };
}
