import type { CircuitBreakerRule } from "@postern/schema";

const WINDOW_SECONDS = 10;
const TRIAL_INTERVAL_MS = 1000;

/** Opens when enough of the last ten seconds' calls failed. Each worker judges by its own calls. */
export class Breaker {
  readonly #rule: CircuitBreakerRule;
  #seconds: { second: number; calls: number; failures: number }[] = [];
  #openUntil = 0;
  #nextTrialAt = 0;

  constructor(rule: CircuitBreakerRule) {
    this.#rule = rule;
  }

  secondsLeft(now: number): number {
    return Math.ceil((this.#openUntil - now) / 1000);
  }

  /** Whether a call may go, and if so whether it is a trial of an open circuit. */
  admit(now: number): "closed" | "trial" | "open" {
    if (now >= this.#openUntil) return "closed";
    if (!this.#rule.halfOpenStateEnabled || now < this.#nextTrialAt) return "open";
    this.#nextTrialAt = now + TRIAL_INTERVAL_MS;
    return "trial";
  }

  /** Says so if this call opened the circuit, or closed it before its time. */
  record(admittedAs: "closed" | "trial", failed: boolean, now: number): "opened" | "closed" | undefined {
    if (admittedAs === "trial" && !failed) {
      this.#openUntil = 0;
      return "closed";
    }
    // Calls that were under way when it opened say nothing new.
    if (admittedAs === "trial" || now < this.#openUntil) return undefined;
    const second = Math.floor(now / 1000);
    let current = this.#seconds.at(-1);
    if (current?.second !== second) {
      current = { second, calls: 0, failures: 0 };
      this.#seconds = [...this.#seconds.filter((past) => past.second > second - WINDOW_SECONDS), current];
    }
    current.calls++;
    if (failed) current.failures++;
    let calls = 0;
    let failures = 0;
    for (const past of this.#seconds) {
      calls += past.calls;
      failures += past.failures;
    }
    if (failures === 0 || calls < this.#rule.sampleSize || failures / calls < this.#rule.threshold)
      return undefined;
    this.#seconds = [];
    this.#openUntil = now + this.#rule.coolDownPeriod * 1000;
    this.#nextTrialAt = now + TRIAL_INTERVAL_MS;
    return "opened";
  }
}
