import { StoreUnavailable } from "@postern/store";
import type { Logger } from "pino";
import type { Exchange } from "./exchange.ts";
import { STORE_UNAVAILABLE, type Refusal } from "./refusal.ts";
import { RESPONDED, type Step, type Verdict } from "./step.ts";

export interface Runner {
  log: Logger;
  refuse(exchange: Exchange, refusal: Refusal): void;
}

function refusalFor(error: unknown, exchange: Exchange, log: Logger): Refusal {
  if (error instanceof StoreUnavailable) return STORE_UNAVAILABLE;
  const trace_id = exchange.trace?.traceId;
  const inTrace = trace_id ? `, in trace ${trace_id}` : "";
  log.error(
    { err: error, trace_id },
    `A request to API ${exchange.plan.id} failed inside the gateway${inTrace}`,
  );
  return { status: 500, message: "Internal Server Error", flag: "UPE" };
}

/** Returns whether the request goes on. */
function actOn(verdict: Verdict, step: Step, exchange: Exchange, runner: Runner): boolean {
  exchange.trial?.steps.push(
    typeof verdict === "object"
      ? { name: step.name, decision: "refused", detail: verdict.rule ?? verdict.message }
      : { name: step.name, decision: verdict === RESPONDED ? "answered" : "passed" },
  );
  exchange.trace?.steps?.push({
    name: step.name,
    endedAt: performance.now(),
    hasRefused: typeof verdict === "object",
  });
  if (typeof verdict === "object") runner.refuse(exchange, verdict);
  return verdict === undefined;
}

/** Stays synchronous for as long as the steps do. A step that throws refuses the request. */
export function runSteps(exchange: Exchange, runner: Runner, from = 0): void {
  const { steps } = exchange.plan;
  for (let index = from, step = steps[index]; step; step = steps[++index]) {
    if (step.needsKey && !exchange.usesKey) {
      exchange.trial?.steps.push({ name: step.name, decision: "skipped", detail: "This call needs no key" });
      continue;
    }
    let verdict: Verdict | Promise<Verdict>;
    try {
      verdict = step.run(exchange);
    } catch (error) {
      verdict = refusalFor(error, exchange, runner.log);
    }
    if (verdict instanceof Promise) {
      const waiting = step;
      const resume = (settled: Verdict): void => {
        if (!exchange.isClosed && actOn(settled, waiting, exchange, runner))
          runSteps(exchange, runner, index + 1);
      };
      verdict.then(resume, (error: unknown) => resume(refusalFor(error, exchange, runner.log)));
      return;
    }
    if (!actOn(verdict, step, exchange, runner)) return;
  }
}
