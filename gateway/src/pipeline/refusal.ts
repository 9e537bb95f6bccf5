import type { EventName, GatewayConfig } from "@postern/schema";
import type { HeaderList } from "../http/header-list.ts";

/** Why a request ends at the gateway. `render-refusal.ts` gives it the form that the caller expects. */
export interface Refusal {
  status: number;
  /** What the caller is told. */
  message: string;
  /** Tyk's response flag, for logs and metrics. */
  flag?: string;
  /** What the operator is told: the rule that refused. Never sent to the caller. */
  rule?: string;
  /** Fired when the exchange ends. */
  event?: EventName;
  /** A JSON-RPC code of the protocol's own, in place of the one that follows from the status. */
  rpcCode?: number;
  /** Set if authentication failed, so that another credential may help: none came, or it is no good. */
  credential?: "missing" | "invalid";
  /** Its name in `override_messages`. */
  id?: keyof GatewayConfig["override_messages"];
  /** More fields for the usual JSON body, beside `error`. */
  details?: Record<string, string>;
  /** The upstream's certificate, if that was at fault. */
  certificate?: { subject: string; notAfter: number };
  plainText?: boolean;
  headers?: HeaderList;
}

export const NOT_FOUND: Refusal = { status: 404, message: "Not Found", plainText: true };

export const BODY_TOO_LARGE: Refusal = {
  status: 413,
  message: "Request Entity Too Large",
  plainText: true,
  rule: "http_server_options.max_request_body_size",
};

export const STORE_UNAVAILABLE: Refusal = {
  status: 503,
  message: "The gateway's store is unavailable",
  rule: "The store did not answer",
  headers: ["retry-after", "1"],
};
