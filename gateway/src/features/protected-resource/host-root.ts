import type { IncomingMessage, ServerResponse } from "node:http";
import type { Runtime } from "../../runtime.ts";

/** Gets the paths under `/.well-known/` and `/__tyk-as/`. Returns whether it took the request. */
export function serveHostRoot(
  _request: IncomingMessage,
  _response: ServerResponse,
  _path: string,
  _query: string,
  _runtime: Runtime,
): boolean {
  return false;
}
