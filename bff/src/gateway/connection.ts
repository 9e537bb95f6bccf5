import { buildConnector } from "undici";
import { readCertificates, readPair, type PairFiles } from "../http/tls-files.ts";

export const CONNECT_TIMEOUT_MS = 2000;

/** How the Control API is reached, beyond its URL. There is no way to skip verification. */
export interface ConnectionOptions {
  /** Of a gateway that this process supervises. The URL is then only shown. */
  socketPath?: string;
  /** Sent as Host and SNI, and looked for in the certificate, in place of the URL's. */
  hostname?: string;
  /** Trusted in place of the system's authorities. */
  caFile?: string;
  client?: PairFiles;
}

/** A fault of the files, whose message says it all. */
class UnusableFiles extends Error {}

function tlsOptions({ caFile, client }: ConnectionOptions): { ca?: string[]; cert?: string; key?: string } {
  const pair = client && readPair(client, "POSTERN_GATEWAY");
  return {
    ...(caFile && { ca: readCertificates(caFile, "POSTERN_GATEWAY_CA_FILE").map(String) }),
    ...(pair && { cert: pair.cert, key: pair.key }),
  };
}

/** Fails at once on a bad file. Each new connection reads the files again, so a renewal needs no restart. */
export function connectorFor(options: ConnectionOptions): buildConnector.connector {
  const base = { timeout: CONNECT_TIMEOUT_MS, autoSelectFamily: true, socketPath: options.socketPath };
  tlsOptions(options);
  return (target, callback) => {
    try {
      // Stated, since Node would otherwise let NODE_TLS_REJECT_UNAUTHORIZED turn it off.
      buildConnector({ ...base, ...tlsOptions(options), rejectUnauthorized: true })(target, callback);
    } catch (error) {
      callback(new UnusableFiles((error as Error).message), null);
    }
  };
}

export const CLIENT_CERTIFICATE_ADVICE =
  "set POSTERN_GATEWAY_CERT_FILE and POSTERN_GATEWAY_KEY_FILE to a certificate that it admits.";

const ADVICE: [RegExp, string][] = [
  [/ALERT_.*(CERTIFICATE|UNKNOWN_CA|HANDSHAKE_FAILURE)/, CLIENT_CERTIFICATE_ADVICE],
  [/SELF_SIGNED|UNABLE_TO_(GET|VERIFY)/, "set POSTERN_GATEWAY_CA_FILE to the authority of its certificate."],
  [/ALTNAME_INVALID/, "set POSTERN_GATEWAY_HOSTNAME to a name that its certificate has."],
  [/^CERT_(HAS_EXPIRED|NOT_YET_VALID)/, "give it a certificate that is valid now."],
  [/WRONG_VERSION_NUMBER|PACKET_LENGTH/, "it does not speak TLS, so use http:// in POSTERN_GATEWAY_URL."],
  [
    /^(UND_ERR_SOCKET|ECONNRESET)$/,
    "check that it is running, and whether it asks for TLS or a client certificate.",
  ],
];

export function adviceOn(error: Error, code: string): string {
  if (error instanceof UnusableFiles) return error.message;
  return ADVICE.find(([pattern]) => pattern.test(code))?.[1] ?? "check that it is running.";
}
