import { METHOD_LABELS, type MethodKind } from "@postern/schema";

/** The ways into an API, as in "JWT or Basic + Request signature". */
export function describeWays(ways: readonly (readonly MethodKind[])[]): string {
  const described = ways.map((way) => way.map((kind) => METHOD_LABELS[kind]).join(" + "));
  return [...new Set(described)].join(" or ");
}
