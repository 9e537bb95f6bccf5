import { once } from "node:events";
import { durationSeconds, hostOf, TYK, type UptimeTest } from "@postern/schema";
import type { Compile, CompileContext } from "../../pipeline/step.ts";
import { transportOf } from "../../proxy/transport.ts";
import type { UptimeCheck } from "../../proxy/uptime-monitor.ts";
import { hostAnnouncer } from "./announce.ts";

const DEFAULT_TIMEOUT_SECONDS = 5;
const MAX_WAIT_SECONDS = 86_400;

const millisecondsOf = (duration: string | number = 0): number =>
  Math.ceil(Math.min(durationSeconds(duration), MAX_WAIT_SECONDS) * 1000);

function compileProbe(test: UptimeTest, url: URL, context: CompileContext): UptimeCheck["probe"] {
  const { upstreams } = context.services;
  const pool = transportOf(context).dispatcherFor(url);
  async function attempt(signal: AbortSignal): Promise<number> {
    if (test.url.startsWith("tcp:")) {
      const socket = upstreams.dial(url);
      await once(socket, "connect", { signal }).finally(() => socket.destroy());
      return 0;
    }
    const options = {
      path: url.pathname + url.search,
      method: test.method?.toUpperCase() || "GET",
      headers: test.headers,
    };
    const { statusCode, body } = await pool.request({
      ...options,
      body: test.body ? Buffer.from(test.body, "base64") : null,
      signal,
    });
    await body.dump();
    return statusCode;
  }
  return async () => {
    const startedAt = performance.now();
    const signal = AbortSignal.timeout(millisecondsOf(test.timeout) || DEFAULT_TIMEOUT_SECONDS * 1000);
    const outcome = await attempt(signal).then(
      (status) => ({ status, fault: status < 300 ? undefined : `it answered ${status}` }),
      (error: NodeJS.ErrnoException) => ({
        status: 0,
        fault: signal.aborted ? "it did not answer in time" : (error.code ?? error.message),
      }),
    );
    return { ...outcome, latencyMs: Math.round(performance.now() - startedAt) };
  };
}

export const uptimeChecks: Compile<UptimeCheck[]> = (context) => {
  const { apiId, definition, services } = context;
  const { uptimeTests } = definition[TYK].upstream;
  if (!uptimeTests?.enabled || services.config.uptime_tests.disable) return undefined;
  const retestMs = millisecondsOf(uptimeTests.hostDownRetestPeriod);
  return uptimeTests.tests?.map((test) => {
    const url = new URL(test.url.replace(/^tcp:/, "http:"));
    return {
      id: JSON.stringify([apiId, test, retestMs, transportOf(context).signatureFor(url)]),
      apiId,
      host: hostOf(url),
      retestMs,
      probe: compileProbe(test, url, context),
      announce: hostAnnouncer(services, apiId, test, hostOf(url)),
    };
  });
};
