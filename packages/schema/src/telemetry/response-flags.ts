import { own } from "../json.ts";

/** Where to look for the cause. The first three kinds are refusals, and the next three the upstream's failures. */
export type FlagKind = "authentication" | "limit" | "request" | "upstream" | "network" | "tls" | "client";

export interface ResponseFlag {
  kind: FlagKind;
  /** The access log's `response_code_details`. */
  details: string;
  title: string;
  meaning: string;
}

type Row = [details: string, title: string, meaning: string];

const ROWS: Record<FlagKind, Record<string, Row>> = {
  authentication: {
    AMF: [
      "auth_field_missing",
      "No credential",
      "The request had no key or token where the API expects one.",
    ],
    AKI: ["auth_key_not_found", "Unknown key", "The key does not exist, or its policies cannot be applied."],
    TKE: ["token_expired", "Expired token", "The caller's token or certificate has expired."],
    TKI: ["token_invalid", "Invalid token", "The token is malformed, or its signature does not check out."],
    TCV: [
      "claims_invalid",
      "Wrong claims",
      "The token is genuine, but a claim such as its issuer or audience is not accepted.",
    ],
    EAD: [
      "oauth_client_deleted",
      "Client revoked",
      "The OAuth client that the token was issued to has been deleted.",
    ],
    IHD: [
      "header_malformed",
      "Malformed header",
      "A header, most often the one with the credential, is not in the form that it must have.",
    ],
    CRQ: [
      "cert_required",
      "No client certificate",
      "The API needs a client certificate, and the caller presented none.",
    ],
    CMM: [
      "cert_mismatch",
      "Wrong client certificate",
      "The certificate belongs to no key, or not to the key that came with it.",
    ],
  },
  limit: {
    RLT: ["rate_limited", "Rate limited", "The caller, the API or the operation was over its rate limit."],
    QEX: ["quota_exceeded", "Quota used up", "The key has spent its quota for this period."],
  },
  request: {
    BTL: ["body_too_large", "Body too large", "The request's body is over a size limit."],
    CLM: [
      "content_length_missing",
      "No content length",
      "A size limit applies, and the request did not state its length.",
    ],
    BIV: [
      "body_invalid",
      "Invalid request",
      "The request cannot be parsed, or does not fit the API's schema.",
    ],
  },
  upstream: {
    URS: ["upstream_response_5xx", "Upstream error", "The upstream answered with a 5xx status."],
    URT: ["request_timeout", "Upstream timed out", "The upstream was reached, but did not answer in time."],
    CBO: [
      "circuit_breaker_open",
      "Circuit breaker open",
      "The upstream failed so often that the gateway is holding requests back.",
    ],
    NHU: [
      "no_healthy_upstreams",
      "No healthy upstream",
      "Every host of the upstream is failing its uptime tests.",
    ],
    UPE: [
      "upstream_error",
      "Other proxy error",
      "The request or its answer could not be passed on, for a reason that has no flag of its own.",
    ],
  },
  network: {
    UCF: ["connection_refused", "Connection refused", "Nothing is listening at the upstream's address."],
    UCT: [
      "connection_timeout",
      "Connection timed out",
      "The upstream's host did not accept a connection in time.",
    ],
    URR: [
      "connection_reset",
      "Connection reset",
      "The upstream closed the connection before it had finished its answer.",
    ],
    EPI: [
      "broken_pipe",
      "Broken pipe",
      "The upstream closed the connection while the request was being sent.",
    ],
    CAB: ["connection_aborted", "Connection aborted", "The gateway's own host gave the connection up."],
    NRS: ["network_reset", "Network reset", "The network dropped the connection to the upstream."],
    DNS: ["dns_not_found", "Host not found", "The upstream's host name could not be resolved."],
    NRH: ["host_unreachable", "Host unreachable", "There is no route to the upstream's host."],
  },
  tls: {
    TLE: [
      "tls_certificate_expired",
      "Upstream certificate expired",
      "The upstream's certificate is past its last day.",
    ],
    TLI: [
      "tls_certificate_invalid",
      "Upstream certificate invalid",
      "The upstream's certificate is not acceptable: it may be revoked, not yet valid, or not the pinned one.",
    ],
    TLM: [
      "tls_hostname_mismatch",
      "Wrong name in certificate",
      "The upstream's certificate was issued for another host name.",
    ],
    TLN: [
      "tls_unknown_authority",
      "Unknown authority",
      "The upstream's certificate is self-signed, or signed by a CA that the gateway does not trust.",
    ],
    TLC: [
      "tls_certificate_chain_incomplete",
      "Incomplete chain",
      "The upstream did not send the certificates that link its own to a trusted CA.",
    ],
    TLH: [
      "tls_handshake_failure",
      "TLS handshake failed",
      "The gateway and the upstream could not agree on a secure connection.",
    ],
    TLP: [
      "tls_protocol_error",
      "TLS protocol error",
      "The upstream does not speak TLS on this port, or only a version that is not allowed.",
    ],
    TLA: [
      "tls_alert_received",
      "TLS refused by upstream",
      "The upstream broke the handshake off, often because it wants a client certificate.",
    ],
  },
  client: {
    CDC: ["client_disconnected", "Client left", "The client closed the connection before it had its answer."],
  },
};

export const RESPONSE_FLAGS: Readonly<Record<string, ResponseFlag>> = Object.fromEntries(
  Object.entries(ROWS).flatMap(([kind, rows]) =>
    Object.entries(rows).map(([flag, [details, title, meaning]]) => [
      flag,
      { kind: kind as FlagKind, details, title, meaning },
    ]),
  ),
);

/** Nothing for an empty flag, or for the status that metrics put in its place. */
export function responseFlag(flag: string): ResponseFlag | undefined {
  return own(RESPONSE_FLAGS, flag);
}
