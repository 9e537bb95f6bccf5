import { readFileSync } from "node:fs";
import { createSecureContext, type SecureContext, type SecureVersion } from "node:tls";
import { collectorUrl, type CollectorSettings } from "@postern/schema";

export type Signal = "traces" | "metrics";

/** One OTLP connection, by either transport. */
export interface Collector {
  /** Takes and gives protobuf. Rejects with an `ExportFailure`, at the latest when its time is up. */
  send(body: Uint8Array): Promise<Uint8Array>;
  close(): void;
}

export interface CollectorAddress {
  url: URL;
  signal: Signal;
  headers: Record<string, string>;
  timeoutMs: number;
  tls: { secureContext: SecureContext; rejectUnauthorized: boolean } | undefined;
}

export class ExportFailure extends Error {
  /** Whether the same export may work later. */
  readonly isPassing: boolean;

  constructor(message: string, isPassing: boolean) {
    super(message);
    this.isPassing = isPassing;
  }
}

function secureContextOf({ tls }: CollectorSettings, signal: Signal): SecureContext {
  const read = (file: string): Buffer | undefined => (file ? readFileSync(file) : undefined);
  const version = (given: string): SecureVersion => `TLSv${given.replace(".0", "")}` as SecureVersion;
  try {
    if (!tls.cert_file !== !tls.key_file) throw new Error("set cert_file and key_file together");
    const [minVersion, maxVersion] = [version(tls.min_version || "1.2"), version(tls.max_version || "1.3")];
    if (minVersion > maxVersion) throw new Error("min_version is above max_version");
    return createSecureContext({
      ca: read(tls.ca_file),
      cert: read(tls.cert_file),
      key: read(tls.key_file),
      minVersion,
      maxVersion,
    });
  } catch (cause) {
    throw new Error(
      `The opentelemetry tls settings for ${signal} cannot be used: ${(cause as Error).message}`,
      { cause },
    );
  }
}

/** Throws if the settings cannot be used. Nothing connects before the first export. */
export function addressOf(settings: CollectorSettings, signal: Signal): CollectorAddress {
  const url = collectorUrl(settings);
  return {
    url,
    signal,
    headers: settings.headers,
    timeoutMs: Math.ceil(settings.connection_timeout * 1000),
    tls:
      url.protocol === "https:"
        ? {
            secureContext: secureContextOf(settings, signal),
            rejectUnauthorized: !settings.tls.insecure_skip_verify,
          }
        : undefined,
  };
}
