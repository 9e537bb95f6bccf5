import { TYK } from "@postern/schema";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { CompileContext } from "../../pipeline/step.ts";
import { digest } from "./response-cache.ts";

const ALWAYS_IN_KEY = ["host", "accept-encoding", "content-type"];
// An upstream may know its caller by such a header, whatever the gateway does.
const CREDENTIAL = /auth|cookie|token|secret|session|key/;

/** An API that loops here may have put its own caller's identity into the request. */
function ownersOf({ access, caller, admission, client, loop }: Exchange): unknown[] {
  const owner = access && caller ? `key ${caller.key.subject}` : `address ${client.ip}`;
  // Two tokens of one identity can differ in their claims, which the upstream may be told.
  const proved = access && admission?.proofs.map((proof) => [proof.caller.key.subject, proof.claims]);
  return [owner, proved, ...(loop?.isInternal ? ownersOf(loop.from) : [])];
}

/** A signature that the gateway has verified differs with every request, and says no more than whose key it is. */
function isSignature(name: string, { access, admission }: Exchange): boolean {
  const signed = access && admission?.methods.find(({ kind }) => kind === "hmac")?.locations;
  return signed?.header?.toLowerCase() === name && !signed.query && !signed.cookie;
}

/** What tells one cached answer from another. `body` stands for the request's. */
export function keyOf(
  exchange: Exchange,
  body: string,
  { apiId, edition, definition, services }: CompileContext,
): string {
  const { method, path, query, request, target, upstreamPath, upstreamQuery, loopTo } = exchange;
  const names = [
    ...ALWAYS_IN_KEY,
    ...(definition[TYK].middleware?.global?.cache?.cacheByHeaders ?? []),
    ...Object.keys(request.headers)
      .filter((name) => CREDENTIAL.test(name) && !isSignature(name, exchange))
      .sort(),
  ];
  return digest([
    [apiId, edition, services.cache.invalidations.entry(apiId)?.version],
    ownersOf(exchange),
    [method, path.raw, query, body, names.map((name) => [name, request.headers[name.toLowerCase()]])],
    [target?.origin, upstreamPath, upstreamQuery, loopTo],
  ]);
}
