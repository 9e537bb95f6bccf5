import { PRIMITIVE_MAPS, tokenLocations, TYK } from "@postern/schema";
import type { Exchange } from "../../pipeline/exchange.ts";
import { BODY_TOO_LARGE, type Refusal } from "../../pipeline/refusal.ts";
import type { CompileContext } from "../../pipeline/step.ts";
import { lackOfKey } from "../authentication/index.ts";
import { apiSizeLimit, type SizeLimit } from "../size-limit/index.ts";

// This much is read even of a message that is bound to be refused, so that the refusal can carry its id.
const ALWAYS_READ_BYTES = 64 * 1024;

function alwaysNeedsKey({ definition }: CompileContext): boolean {
  const middleware = definition[TYK].middleware ?? {};
  const maps = [middleware.operations, ...Object.values(PRIMITIVE_MAPS).map((name) => middleware[name])];
  return (
    tokenLocations(definition) !== undefined &&
    !maps.flatMap((map) => Object.values(map ?? {})).some((rules) => rules.ignoreAuthentication?.enabled)
  );
}

/** How much of a message is worth reading, and the answer to one that is longer. */
export function compileMessageSize(context: CompileContext): (exchange: Exchange) => SizeLimit {
  const { http_server_options, postern } = context.services.config;
  const tooLarge: Refusal = {
    status: 413,
    message: `A message may be at most ${postern.max_mcp_message_bytes} bytes`,
    flag: "BTL",
  };
  const ofApi = apiSizeLimit(context);
  const limit = [
    { bytes: http_server_options.max_request_body_size || Number.POSITIVE_INFINITY, refusal: BODY_TOO_LARGE },
    { bytes: postern.max_mcp_message_bytes, refusal: tooLarge },
    ...(ofApi ? [{ ...ofApi, bytes: Math.max(ofApi.bytes, ALWAYS_READ_BYTES) }] : []),
  ].reduce((least, next) => (next.bytes < least.bytes ? next : least));
  if (!alwaysNeedsKey(context) || limit.bytes <= ALWAYS_READ_BYTES) return () => limit;
  return (exchange) => {
    const refusal = lackOfKey(exchange);
    return refusal ? { bytes: ALWAYS_READ_BYTES, refusal } : limit;
  };
}
