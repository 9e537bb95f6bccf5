import type { Refusal } from "../pipeline/refusal.ts";
import { Untrusted } from "./transport/trust.ts";

export const TIMED_OUT: Refusal = {
  status: 504,
  message: "Upstream service reached hard timeout.",
  flag: "URT",
  rule: "The upstream did not answer in time",
};

const UNREACHED = "check that it is running, and its URL";

/** The first row that fits a code gives its flag, and what the operator can do. */
const CAUSES: [code: RegExp, flag: string, advice: string][] = [
  [/^ECONNREFUSED$/, "UCF", UNREACHED],
  [/^(UND_ERR_CONNECT_TIMEOUT|ETIMEDOUT)$/, "UCT", UNREACHED],
  [/^(ECONNRESET|UND_ERR_SOCKET)$/, "URR", UNREACHED],
  [/^EPIPE$/, "EPI", UNREACHED],
  [/^ECONNABORTED$/, "CAB", UNREACHED],
  [/^ENETRESET$/, "NRS", UNREACHED],
  [/^(EHOSTUNREACH|ENETUNREACH)$/, "NRH", UNREACHED],
  [/^PROXY_REFUSED$/, "UPE", "check the proxy's credentials, and that it allows this host"],
  [/^CERT_HAS_EXPIRED$/, "TLE", "its certificate has expired"],
  [/ALTNAME|^COMMON_NAME/, "TLM", "its certificate is for another host name"],
  [/^PIN_MISMATCH$/, "TLI", "its key is not one of those pinned"],
  [
    /^(INCOMPLETE_CHAIN|UNABLE_TO_GET_ISSUER_CERT)$/,
    "TLC",
    "it leaves an intermediate certificate out, or its authority is not trusted",
  ],
  [
    /^(INVALID_CA|PATH_LENGTH_EXCEEDED|CERT_CHAIN_TOO_LONG|CERT_SIGNATURE_FAILURE)$/,
    "TLC",
    "its chain of certificates is broken",
  ],
  [/SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)/, "TLN", "trust its authority, or pin its key"],
  [
    /PROTOCOL_VERSION|UNSUPPORTED_PROTOCOL|NO_PROTOCOLS/,
    "TLP",
    "it has no TLS version in common with the gateway",
  ],
  [
    /HANDSHAKE|INTERNAL_ERROR|NO_CIPHERS/,
    "TLH",
    "it may have no cipher in common with the gateway, or want another client certificate",
  ],
  [/ALERT_.*(CERT|_CA$|DENIED)/, "TLA", "it wants a client certificate that it trusts"],
  [/ALERT/, "TLA", "it refused the TLS connection"],
  [/^(ERR_SSL|EPROTO)/, "TLP", "it may not speak TLS on this port"],
];

/** An error that a write ran into has OpenSSL's reason only in its text. */
function codeOf({ code = "", message }: NodeJS.ErrnoException): string {
  const reason = code === "EPROTO" ? /:SSL routines:\w*:([^:]+)/.exec(message)?.[1] : undefined;
  return reason ? `ERR_SSL_${reason.toUpperCase().replace(/\W/g, "_")}` : code;
}

export function upstreamFailure(error: NodeJS.ErrnoException & { proxy?: string }, origin: string): Refusal {
  const code = codeOf(error);
  if (code === "UND_ERR_HEADERS_TIMEOUT") return TIMED_OUT;
  const isUntrusted = error instanceof Untrusted;
  const [, flag, advice] =
    CAUSES.find(([pattern]) => pattern.test(code)) ??
    (isUntrusted ? [code, "TLI", "its certificate is not valid"] : [code, "UPE", UNREACHED]);
  const request = error.proxy ? `The request to the proxy ${error.proxy}` : `The request to ${origin}`;
  const rule = `${request} failed (${code && code !== "PROXY_REFUSED" ? code : error.message}): ${advice}`;
  if (code === "ENOTFOUND" || code === "EAI_AGAIN")
    return { status: 500, message: "Upstream host lookup failed", flag: "DNS", rule };
  const certificate = isUntrusted ? error.certificate : undefined;
  return { status: 500, message: "There was a problem proxying the request", flag, rule, certificate };
}
