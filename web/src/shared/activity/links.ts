import type { Chart } from "@postern/bff/contract";
import type { ApiKind } from "@postern/schema";
import { API_KINDS } from "../designer/api-kinds.ts";
import type { UrlState } from "../url-state.ts";
import { rangeOf } from "./range.ts";

/** Filters for the requests that have no key, or fit no endpoint. */
export const NONE = "(none)";
/** What the analytics call all that is past their limit on names. No request has this name. */
export const OVERFLOW = "(other)";

export function requestsLink(search: UrlState): { to: "/activity/requests"; search: UrlState } {
  return { to: "/activity/requests", search };
}

/** The range that another page takes over. A start without an end only served to match one chart. */
export function carriedRange({ range, from, to, step, refresh }: UrlState): UrlState {
  return { range, from: to && from, to, step, refresh };
}

/** The very time that an answer covers: it is widened to whole steps, and the log must agree with it. */
export function coveredRange(url: UrlState, { from, to }: Chart): UrlState {
  return { ...carriedRange(url), from: String(from), to: rangeOf(url).to ? String(to) : undefined };
}

/** Where an API's upstream is set, or else its first settings. */
export function settingsLink(
  id: string,
  kind: ApiKind,
  part?: "upstream",
): { to: "/proxies/$id" | "/apis/$id"; params: { id: string }; search: UrlState } {
  const section = part && { mcp: "upstream", rest: "target" }[kind];
  return { to: API_KINDS[kind].page, params: { id }, search: { section } };
}
