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
interface Use {
  role?: "server" | "client" | "upstream";
  apiId?: string;
}

/** Warns of certificates that have expired or soon will, once in each cool-down across all workers and nodes. */
export class ExpiryMonitor {
  readonly #thresholdMs: number;
  readonly #checkCooldownMs: number;
  readonly #eventCooldownMs: number;
  readonly #counters: Counters;
  readonly #log: Logger;
  readonly #nextCheck = new BoundedMap<string, number>(MAX_REMEMBERED);
  /** The same times, for objects that were met before: these cost no hashing. */
  readonly #nextCheckOf = new WeakMap<X509Certificate, number>();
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
    if (now < (this.#nextCheckOf.get(certificate) ?? 0)) return;
    const fingerprint = hash("sha256", certificate.raw);
    const due = this.#nextCheck.get(fingerprint) ?? 0;
    if (now < due) return void this.#nextCheckOf.set(certificate, due);
    const left = notAfter(certificate) - now;
    // The moment of expiry does not wait for the cool-down.
    this.#nextCheck.set(fingerprint, now + Math.min(this.#checkCooldownMs, left >= 0 ? left + 1 : Infinity));
    if (left <= this.#thresholdMs) void this.#warn(certificate, fingerprint, left, use);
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

  async #warn(certificate: X509Certificate, fingerprint: string, left: number, use: Use): Promise<void> {
    const event = left < 0 ? "CertificateExpired" : "CertificateExpiringSoon";
    const draw = { kind: "window", limit: 1, periodMs: this.#eventCooldownMs, need: 1 } as const;
    // Without the store, a warning too many is better than none.
    const isFirst = await this.#counters.draw(`${event}:${fingerprint}`, draw).then(
      ({ granted }) => granted > 0,
      () => true,
    );
    if (!isFirst) return;
    const name = nameOf(certificate);
    const expiresAt = new Date(notAfter(certificate)).toISOString();
    const fields = { event, cert_id: fingerprint, cert_name: name, cert_role: use.role, api_id: use.apiId };
    const subject = `Certificate ${JSON.stringify(name)} (${fingerprint.slice(0, 16)})`;
    if (left < 0) this.#log.error(fields, `${subject} expired at ${expiresAt}`);
    else this.#log.warn(fields, `${subject} expires at ${expiresAt}, in ${Math.floor(left / DAY_MS)} days`);
  }
}
