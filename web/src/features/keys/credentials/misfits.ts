import type { ApiSummary, MethodKind } from "@postern/schema";
import { describeWays } from "../../../shared/access/describe-methods.ts";

const MAX_SENTENCES = 4;

/** A sentence for each API that a key of these kinds is not enough for. */
export function misfitsOf(kinds: readonly MethodKind[], apis: readonly ApiSummary[]): string[] {
  const sentences = apis.flatMap(({ name, keyless, keyKinds, authMethods }) => {
    const serves = (kind: MethodKind): boolean => kinds.includes(kind) && keyKinds.includes(kind);
    if (keyless || authMethods.some((way) => way.every(serves))) return [];
    const partly = authMethods.filter((way) => way.some(serves));
    if (partly.length > 0) return `${name} asks for more than this key: ${describeWays(partly)}.`;
    if (keyKinds.length === 0) return `${name} takes no keys: its callers bring their issuer's tokens.`;
    return `${name} does not take this kind of key. It asks for: ${describeWays(authMethods)}.`;
  });
  const more = sentences.length - MAX_SENTENCES;
  return more > 1 ? [...sentences.slice(0, MAX_SENTENCES), `So it is with ${more} more APIs.`] : sentences;
}
