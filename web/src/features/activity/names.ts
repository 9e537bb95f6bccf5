import { responseFlag } from "@postern/schema";
import { NONE, OVERFLOW } from "../../shared/activity/links.ts";
import type { UrlState } from "../../shared/url-state.ts";

export interface Caller {
  keySubject: string;
  keyAlias: string;
}

export function keyLabel({ keySubject, keyAlias }: Caller): string {
  if (!keySubject) return "Anonymous";
  return keyAlias || (keySubject === OVERFLOW ? "Other keys" : `Key ${keySubject.slice(0, 8)}`);
}

export function endpointLabel(method: string | undefined, endpoint: string): string {
  return `${method ?? ""} ${endpoint && endpoint !== NONE ? endpoint : "(no endpoint)"}`.trim();
}

export function flagLabel(flag: string): string {
  const title = responseFlag(flag)?.title;
  return title ? `${flag}: ${title}` : flag;
}

/** Nothing if the filter names an overflow, which no request would match. */
export function findable(filter: UrlState): UrlState | undefined {
  return Object.values(filter).includes(OVERFLOW) ? undefined : filter;
}
