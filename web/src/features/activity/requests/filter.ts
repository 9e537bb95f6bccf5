import type { RequestFilter } from "@postern/bff/contract";
import { PRIMITIVE_TYPES } from "@postern/schema";
import { rangeOf } from "../../../shared/activity/range.ts";
import { oneOf, type UrlState } from "../../../shared/url-state.ts";

/** The parameters of the URL that narrow the log, apart from the range. */
export const FILTER_NAMES = "kind api key method endpoint type name outcome status flag slower ip q".split(
  " ",
);

export function filterOf(url: UrlState): RequestFilter {
  const { minutes, from, to } = rangeOf(url);
  return {
    ...(from ? { from, to } : { minutes }),
    kind: oneOf(["mcp", "rest"], url.kind),
    apiId: url.api,
    keySubject: url.key,
    method: url.method,
    endpoint: url.endpoint,
    primitiveType: oneOf(PRIMITIVE_TYPES, url.type),
    primitiveName: url.name,
    outcome: url.outcome,
    status: url.status,
    flag: url.flag,
    minMs: Number(url.slower) > 0 ? Number(url.slower) : undefined,
    clientIp: url.ip,
    search: url.q,
  };
}
