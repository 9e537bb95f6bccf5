import { compileListenPath, hasParameters, type AuthMethod, type JsonObject } from "@postern/schema";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Plan } from "../../pipeline/plan.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import { mountOf, withoutSlash } from "./addresses.ts";
import { ProtectedResource } from "./resource.ts";

/** The gateway's own tokens need no audience: their client's registration binds them to the API. */
function needsAudience({ kind, settings }: AuthMethod): boolean {
  return kind === "external" || (kind === "jwt" && !settings.allowedAudiences?.length);
}

function judge(claims: JsonObject | undefined, isOurs: (audience: string) => boolean): Refusal | undefined {
  const audiences = [claims?.aud].flat().filter((name) => typeof name === "string");
  if (audiences.some(isOurs)) return undefined;
  const named = audiences.length > 0 ? `is for ${audiences.slice(0, 3).join(", ")}` : "names no audience";
  return {
    status: 401,
    message: "Key not authorized: the token was issued for another resource",
    flag: "TCV",
    rule: `The token ${named}. To accept it, set POSTERN_PUBLIC_URL, the metadata's resource or allowedAudiences`,
    credential: "invalid",
  };
}

/** A loop also takes the tokens of the API that the client called. */
function isAudienceOf(exchange: Exchange, audience: string): boolean {
  if (ProtectedResource.of(exchange.plan)?.isAudience(audience, mountOf(exchange))) return true;
  return exchange.loop?.isInternal === true && isAudienceOf(exchange.loop.from, audience);
}

/** For an API with metadata: why a token that the request came with is not for it. */
export function audienceRefusal(exchange: Exchange): Refusal | undefined {
  const { methods = [], proofs = [] } = exchange.admission ?? {};
  let refusal: Refusal | undefined;
  for (const [index, method] of methods.entries()) {
    if (needsAudience(method))
      refusal ??= judge(proofs[index]?.claims, (name) => isAudienceOf(exchange, name));
  }
  return refusal;
}

/** The same without a request, for the designer. Nothing if the API asks for no audience of this method. */
export function inspectAudience(
  plan: Plan,
  method: AuthMethod,
  claims: JsonObject | undefined,
): { refusal: Refusal | undefined } | undefined {
  const resource = ProtectedResource.of(plan);
  if (!resource || !needsAudience(method)) return undefined;
  const take = hasParameters(plan.listenPath) ? compileListenPath(plan.listenPath) : undefined;
  const mountFor = (audience: string): string => {
    const path = `${resource.addresses.pathOf(audience) ?? ""}/`;
    const length = take?.(path) ?? -1;
    return withoutSlash(length < 0 ? plan.listenPath : path.slice(0, length));
  };
  return { refusal: judge(claims, (audience) => resource.isAudience(audience, mountFor(audience))) };
}
