import { alternativesOf, durationSeconds, own, primitiveModel, valueAt } from "@postern/schema";
import type { endpointModel, JsonObject, OperationRules, posternEndpointModel } from "@postern/schema";
import type { ComponentType } from "react";
import { toBase64 } from "../../draft/base64.ts";
import { asObject } from "../../draft/documents.ts";
import { formatBytes, formatDuration, formatRate } from "../../format.ts";
import { AllowanceForm, CacheForm, JqForm, MethodForm, ValidationForm } from "./endpoint-forms.tsx";
import {
  CircuitBreakerForm,
  HeadersForm,
  RateLimitForm,
  SizeLimitForm,
  TimeoutForm,
  type FormProps,
} from "./forms.tsx";
import { MockForm } from "./MockForm.tsx";
import { RewriteForm } from "./rewrite/RewriteForm.tsx";
import { namesScopes, ScopesForm } from "./ScopesForm.tsx";
import { TemplateForm } from "./template/TemplateForm.tsx";

export type KindName =
  Exclude<keyof typeof endpointModel.shape, "security"> | keyof typeof posternEndpointModel.shape;

export interface Kind {
  label: string;
  description: string;
  initial?: JsonObject;
  Form?: ComponentType<FormProps>;
  /** A few words for a table, where the label alone says too little. */
  summarise?: (rules: OperationRules) => string;
  /** Adding this kind removes that one. */
  excludes?: KindName;
}

const TEMPLATE = { initial: { format: "json", body: toBase64("{{toJson .}}") }, Form: TemplateForm };
const JQ = { initial: { filter: "{body: .body}" }, Form: JqForm };

/** Every kind of middleware that an operation can have, in the order in which the gateway runs them. */
export const KINDS: Record<KindName, Kind> = {
  block: { label: "Block", description: "Refuse it, whoever calls.", Form: AllowanceForm, excludes: "allow" },
  allow: {
    label: "Allow",
    description: "Let it through, and refuse all of its kind that are not allowed.",
    Form: AllowanceForm,
    excludes: "block",
  },
  internal: { label: "Internal", description: "Reachable only through a tyk:// loop." },
  requestSizeLimit: {
    label: "Request size limit",
    description: "Refuse requests with a large body.",
    initial: { value: 1_048_576 },
    Form: SizeLimitForm,
    summarise: ({ requestSizeLimit }) =>
      requestSizeLimit?.value ? `Up to ${formatBytes(requestSizeLimit.value)}` : "Any size",
  },
  ignoreAuthentication: {
    label: "Ignore authentication",
    description: "Serve it without a key.",
    Form: AllowanceForm,
  },
  scopeCheck: {
    label: "Required scopes",
    description: "Refuse a token that lacks them. OAuth clients then ask the user for more.",
    Form: ScopesForm,
    summarise({ security }) {
      const [first, ...others] = alternativesOf(security).filter(({ scopes }) => scopes.length > 0);
      return first && others.length === 0 ? `Needs ${first.scopes.join(", ")}` : "Required scopes";
    },
  },
  rateLimit: {
    label: "Rate limit",
    description: "One limit that all callers share.",
    initial: { rate: 100, per: "1m" },
    Form: RateLimitForm,
    summarise: ({ rateLimit }) =>
      formatRate({ rate: rateLimit?.rate, per: durationSeconds(rateLimit?.per ?? 0) }),
  },
  validateRequest: {
    label: "Validate request",
    description: "Refuse what does not fit its parameters and body.",
    Form: ValidationForm,
  },
  transformRequestBody: { label: "Request body", description: "Rewrite it with a template.", ...TEMPLATE },
  transformRequestJq: { label: "Request jq filter", description: "Rewrite a JSON body with jq.", ...JQ },
  transformRequestHeaders: {
    label: "Request headers",
    description: "Set or remove headers on the way to the upstream.",
    Form: HeadersForm,
  },
  urlRewrite: {
    label: "URL rewrite",
    description: "Send the request to another path, host or API.",
    Form: RewriteForm,
  },
  transformRequestMethod: {
    label: "Change method",
    description: "Send the request with another method.",
    Form: MethodForm,
  },
  mockResponse: {
    label: "Mock response",
    description: "Answer without calling the upstream.",
    Form: MockForm,
  },
  cache: {
    label: "Cache",
    description: "Keep its answers, for each caller apart.",
    initial: { timeout: 60 },
    Form: CacheForm,
  },
  circuitBreaker: {
    label: "Circuit breaker",
    description: "Stop calling the upstream for a while when it keeps failing.",
    initial: { threshold: 0.5, sampleSize: 10, coolDownPeriod: 30 },
    Form: CircuitBreakerForm,
  },
  enforceTimeout: {
    label: "Timeout",
    description: "Give up on a slow upstream.",
    initial: { value: 30 },
    Form: TimeoutForm,
    summarise({ enforceTimeout: rule }) {
      const seconds = durationSeconds(rule?.duration ?? 0) || rule?.value;
      return seconds ? `Within ${formatDuration(seconds)}` : "No timeout";
    },
  },
  transformResponseBody: { label: "Response body", description: "Rewrite it with a template.", ...TEMPLATE },
  transformResponseJq: { label: "Response jq filter", description: "Rewrite a JSON answer with jq.", ...JQ },
  transformResponseHeaders: {
    label: "Response headers",
    description: "Set or remove headers on the way back to the caller.",
    Form: HeadersForm,
  },
  trackEndpoint: {
    label: "Track",
    description: "Record it even while traffic logs are off.",
    excludes: "doNotTrackEndpoint",
  },
  doNotTrackEndpoint: {
    label: "Do not track",
    description: "Leave it out of analytics and metrics.",
    excludes: "trackEndpoint",
  },
};

export const KIND_NAMES = Object.keys(KINDS) as KindName[];

export const MCP_KIND_NAMES = KIND_NAMES.filter((name) => name in primitiveModel.shape);

/** A definition can hold middleware that has no form. That goes by its own name. */
export function labelOfKind(name: string): string {
  return own(KINDS, name)?.label ?? name;
}

export function isOn(rules: OperationRules | undefined, name: KindName): boolean {
  const enabled = valueAt(rules, [name, "enabled"]);
  return enabled === true || (name === "scopeCheck" && enabled === undefined && namesScopes(rules?.security));
}

export function withKind(rules: OperationRules, name: KindName): OperationRules {
  const { initial, excludes } = KINDS[name];
  return {
    ...withoutKinds(rules, excludes ? [excludes] : []),
    [name]: { ...(rules[name] ? asObject(rules[name]) : initial), enabled: true },
  };
}

export function withoutKinds(rules: OperationRules, names: readonly string[]): OperationRules {
  return Object.fromEntries(Object.entries(rules).filter(([name]) => !names.includes(name)));
}
