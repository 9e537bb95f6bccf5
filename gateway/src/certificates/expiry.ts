import { hash, type X509Certificate } from "node:crypto";
import type { GatewayConfig } from "@postern/schema";
import type { Counters } from "@postern/store";
import type { Logger } from "pino";
import { BoundedMap } from "../bounded-map.ts";
import type { Certificate } from "./certificate.ts";
import { nameOf, notAfter } from "./x509.ts";

const DAY_MS = 86_400_000;
const ROUND_MS = 60_000;
const MAX_REMEMBERED = 50_000;

/** Where a certificate was met. One that the schedule finds has neither. */
export interface Use {
  role?: "server" | "client" | "upstream";
  apiId?: string;
}

type ExpiryEvent = "CertificateExpired" | "CertificateExpiringSoon";

/** The gateway as a whole, and each API that listens, is told once in each cool-down. */
export interface ExpiryListener {
  hears(apiId: string, event: ExpiryEvent): boolean;
  tell(
    audience: "gateway" | "api",
    event: ExpiryEvent,
    certificate: X509Certificate,
    fingerprint: string,
    use: Use,
  ): void;
}

/** Warns of certificates that have expired or soon will, once in each cool-down across all workers and nodes. */
export class ExpiryMonitor {
  listener: ExpiryListener | undefined;
  readonly #thresholdMs: number;
  readonly #checkCooldownMs: number;
  readonly #eventCooldownMs: number;
  readonly #counters: Counters;
  readonly #log: Logger;
  readonly #nextCheck = new BoundedMap<string, number>(MAX_REMEMBERED);
  /** An object that was met before costs no parsing and no hashing. */
  readonly #met = new WeakMap<X509Certificate, { endsAt: number; fingerprint?: string }>();
  #nextRound = 0;

  constructor({ security }: GatewayConfig, counters: Counters, log: Logger) {
    const { warning_threshold_days, check_cooldown_seconds, event_cooldown_seconds } =
      security.certificate_expiry_monitor;
    this.#thresholdMs = (warning_threshold_days || 30) * DAY_MS;
    this.#checkCooldownMs = (check_cooldown_seconds || 3600) * 1000;
    this.#eventCooldownMs = Math.ceil((event_cooldown_seconds || 86_400) * 1000);
    this.#counters = counters;
    this.#log = log;
  }

  /** Cheap enough to call for every request. */
  check(certificate: X509Certificate, use: Use, now = Date.now()): void {
    let met = this.#met.get(certificate);
    if (!met) this.#met.set(certificate, (met = { endsAt: notAfter(certificate) }));
    const left = met.endsAt - now;
    if (left > this.#thresholdMs) return;
    const fingerprint = (met.fingerprint ??= hash("sha256", certificate.raw));
    const event = left < 0 ? "CertificateExpired" : "CertificateExpiringSoon";
    // Named by the event, so that the moment of expiry does not wait for a cool-down.
    const name = `${event}:${fingerprint}`;
    this.#once(name, now, () => {
      this.#warn(event, certificate, fingerprint, left, use);
      this.listener?.tell("gateway", event, certificate, fingerprint, use);
    });
    if (use.apiId && this.listener?.hears(use.apiId, event))
      this.#once(`${name}:${use.apiId}`, now, () =>
        this.listener?.tell("api", event, certificate, fingerprint, use),
      );
  }

  #once(name: string, now: number, act: () => void): void {
    if (now < (this.#nextCheck.get(name) ?? 0)) return;
    this.#nextCheck.set(name, now + this.#checkCooldownMs);
    const draw = { kind: "window", limit: 1, periodMs: this.#eventCooldownMs, need: 1 } as const;
    // Without the store, a warning too many is better than none.
    void this.#counters.draw(name, draw).then(({ granted }) => granted > 0 && act(), act);
  }

  /** An intermediate that expires breaks a chain as surely as its leaf. */
  checkAll(certificates: Iterable<Certificate>, use: Use = {}): void {
    const now = Date.now();
    for (const { chain } of certificates) for (const certificate of chain) this.check(certificate, use, now);
  }

  /** The schedule, which finds the certificates that no request uses. To be called every second. */
  watch(known: () => Certificate[]): void {
    if (Date.now() < this.#nextRound) return;
    this.#nextRound = Date.now() + Math.min(this.#checkCooldownMs, ROUND_MS);
    this.checkAll(known());
  }

  lookAgain(): void {
    this.#nextRound = 0;
  }

  #warn(event: ExpiryEvent, certificate: X509Certificate, fingerprint: string, left: number, use: Use): void {
    const name = nameOf(certificate);
    const expiresAt = new Date(notAfter(certificate)).toISOString();
    const fields = { event, cert_id: fingerprint, cert_name: name, cert_role: use.role, api_id: use.apiId };
    const subject = `Certificate ${JSON.stringify(name)} (${fingerprint.slice(0, 16)})`;
    if (left < 0) this.#log.error(fields, `${subject} expired at ${expiresAt}`);
    else this.#log.warn(fields, `${subject} expires at ${expiresAt}, in ${Math.floor(left / DAY_MS)} days`);
  }
}
