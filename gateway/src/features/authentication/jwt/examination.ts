import type { JsonObject, TokenCheck, TokenPolicy } from "@postern/schema";
import type { Refusal } from "../../../pipeline/refusal.ts";
import type { Proof } from "../method.ts";

/** Each method words these in its own way. */
export type FaultKind =
  "malformed" | "algorithm" | "signature" | "unavailable" | "expired" | "claim" | "identity" | "policy";

export interface Fault {
  kind: FaultKind;
  /** For the caller, in Tyk's words. */
  reason: string;
  /** For the operator. */
  detail: string;
}

export interface Check extends TokenCheck {
  fault?: Fault;
}

/** All that was found out about a token. A request acts on its outcome, and the designer shows the rest. */
export interface Examination {
  checks: Check[];
  header?: JsonObject;
  claims?: JsonObject;
  identity?: string;
  policies: TokenPolicy[];
  outcome: Proof | Refusal;
}

export const passed = (name: string, detail: string): Check => ({ name, result: "passed", detail });
export const skipped = (name: string, detail: string): Check => ({ name, result: "skipped", detail });

export function failed(name: string, kind: FaultKind, detail: string, reason = ""): Check {
  return { name, result: "failed", detail, fault: { kind, reason, detail } };
}

export function firstFault(checks: readonly Check[]): Fault | undefined {
  return checks.find(({ fault }) => fault)?.fault;
}

export function providerUnavailable(message: string, rule: string): Refusal {
  return { status: 503, message, rule, headers: ["retry-after", "2"] };
}
