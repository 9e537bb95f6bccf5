import type { TrialResult, TrialStep } from "@postern/schema";
import type { Dispatcher } from "undici";
import { withoutCredentials } from "../../features/upstream-auth/hide.ts";
import { IN_MEMORY_HOST, inMemoryClient } from "../../http/in-memory.ts";
import type { Caller } from "../../keys/caller.ts";
import type { Arrival, Exchange } from "../../pipeline/exchange.ts";
import type { Plan } from "../../pipeline/plan.ts";
import type { Entrance } from "../../services.ts";

const TIMEOUT_MS = 60_000;

export interface Destination extends Pick<Arrival, "path" | "rest" | "query"> {
  plan: Plan;
  caller: Caller | undefined;
  clientIp: string;
  /** The gateway's name, as its clients would give it. */
  host: string;
}

export type Trace = Pick<TrialResult, "status" | "outcome" | "durationMs" | "steps">;

interface Sending<T> {
  request: Pick<Dispatcher.RequestOptions, "method" | "headers" | "body">;
  isSetup: boolean;
  read: (answer: Dispatcher.ResponseData) => Promise<T>;
}

/** Sends one real request through a plan, and says what each step made of it. */
export async function sendTraced<T>(
  entrance: Entrance,
  { plan, caller, clientIp, host, ...place }: Destination,
  { request, isSetup, read }: Sending<T>,
): Promise<Trace & { answer: T | Error }> {
  const steps: TrialStep[] = [];
  let finished: Promise<Exchange> | undefined;
  const client = inMemoryClient((incoming, response) => {
    if (incoming.headers.host === IN_MEMORY_HOST) incoming.headers.host = host;
    finished = new Promise((resolve) => {
      const trial = { caller, isSetup, steps, finished: resolve };
      entrance.enter(plan, {
        ...place,
        request: incoming,
        response,
        client: { ip: clientIp, peer: clientIp, isProxied: false },
        trial,
      });
    });
  });
  const startedAt = performance.now();
  let status = 0;
  const answer = await client
    .request({ ...request, path: "/", signal: AbortSignal.timeout(TIMEOUT_MS) })
    .then((response) => {
      status = response.statusCode;
      return read(response);
    })
    .catch((error: Error) => new Error(`No whole answer came: ${error.message}`));
  const durationMs = Math.round((performance.now() - startedAt) * 10) / 10;
  await client.destroy();
  const exchange = await finished;
  const { outcome = "aborted", refusal, localAnswer } = exchange ?? {};
  const last = steps.at(-1);
  // The upstream can still fail, or be overruled, after its step has begun.
  if (refusal && last?.decision === "answered")
    Object.assign(last, { decision: "refused", detail: refusal.rule ?? refusal.message });
  else if (localAnswer && last) last.detail = "A mock answered in its place";
  // An upstream may echo the credentials that the gateway sent it.
  const shown = exchange && !(answer instanceof Error) ? withoutCredentials(exchange, answer) : answer;
  return {
    status: (plan.kind === "mcp" && refusal?.status) || status,
    outcome,
    durationMs,
    steps,
    answer: shown,
  };
}
