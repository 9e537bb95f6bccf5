import type { MethodGroup, SchemeSettings } from "@postern/schema";
import type { Plan } from "../../pipeline/plan.ts";
import type { Step } from "../../pipeline/step.ts";

const trustOfStep = new WeakMap<Step, string>();

function masheryOf({ signatureValidation: rule }: SchemeSettings): object | undefined {
  return rule?.enabled ? rule : undefined;
}

/** Notes what the step's methods believe. Where a key is presented makes no difference to whom it admits. */
export function withTrust(step: Step, groups: readonly MethodGroup[]): Step {
  const trust = groups.map(({ methods }) =>
    methods.map(({ kind, settings }) => [kind, kind === "token" ? masheryOf(settings) : settings]),
  );
  trustOfStep.set(step, JSON.stringify(trust));
  return step;
}

function trustOf({ steps }: Plan): string | undefined {
  return steps.map((step) => trustOfStep.get(step)).find((trust) => trust !== undefined);
}

/** Whether an edit may have shut callers out. A new secret in the definition is how its JWTs are revoked. */
export function admitsOthers(before: Plan, now: Plan): boolean {
  return before !== now && now.isKeyed && trustOf(before) !== trustOf(now);
}
