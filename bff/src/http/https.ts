import { createServer } from "node:https";
import { createSecureContext, type SecureContext, type SecureContextOptions } from "node:tls";
import type { FastifyServerFactory } from "fastify";
import type { Logger } from "pino";
import { readPair, type Pair, type PairFiles } from "./tls-files.ts";

const RELOAD_MS = 1000;

export interface HttpsSettings {
  /** The first also serves every name that none of them has. */
  pairs: PairFiles[];
  minVersion: "TLSv1.2" | "TLSv1.3";
  /** For TLS 1.2, in OpenSSL's form. */
  ciphers: string | undefined;
}

interface Served extends Pair {
  options: SecureContextOptions;
  context: SecureContext;
}

function load(files: PairFiles, { minVersion, ciphers }: HttpsSettings, current?: Served): Served {
  const pair = readPair(files, "POSTERN_DASHBOARD");
  if (current?.cert === pair.cert) return current;
  const options = { cert: pair.cert, key: pair.key, minVersion, ciphers };
  try {
    return { ...pair, options, context: createSecureContext(options) };
  } catch (cause) {
    const { message } = cause as Error;
    throw new Error(`POSTERN_DASHBOARD_CERT_FILE: ${files.certFile} cannot be served (${message}).`, {
      cause,
    });
  }
}

/** Follows the files. While a pair does not load, as in the midst of a renewal, the last good one is served. */
function follow(
  settings: HttpsSettings,
  served: Served[],
  log: Logger,
  onChange: () => void,
): NodeJS.Timeout {
  const faults: (string | undefined)[] = [];
  return setInterval(() => {
    for (const [index, files] of settings.pairs.entries()) {
      try {
        const next = load(files, settings, served[index]);
        faults[index] = undefined;
        if (next === served[index]) continue;
        served[index] = next;
        onChange();
        log.info(`The dashboard serves the new certificate in ${files.certFile}`);
      } catch (error) {
        const { message } = error as Error;
        if (faults[index] !== message) log.warn(`${message} The dashboard keeps the certificate that it has`);
        faults[index] = message;
      }
    }
  }, RELOAD_MS).unref();
}

export function httpsServerFactory(
  settings: HttpsSettings | undefined,
  log: Logger,
): FastifyServerFactory | undefined {
  if (!settings) return undefined;
  return (handler, { keepAliveTimeout, requestTimeout }) => {
    const served = settings.pairs.map((files) => load(files, settings));
    for (const { leaf } of served.filter((pair) => Date.parse(pair.leaf.validTo) < Date.now()))
      log.warn(`The dashboard's certificate (${leaf.subject}) expired on ${leaf.validTo}`);
    const named = (name: string, wildcards: boolean): Served | undefined =>
      served.find(({ leaf }) => leaf.checkHost(name, { wildcards }));
    const server = createServer(
      {
        ...served[0]?.options,
        SNICallback: (name, use) => use(null, (named(name, false) ?? named(name, true))?.context),
      },
      handler,
    );
    Object.assign(server, { keepAliveTimeout, requestTimeout });
    const timer = follow(settings, served, log, () => server.setSecureContext({ ...served[0]?.options }));
    return server.once("close", () => clearInterval(timer));
  };
}
