import { hash, randomUUID } from "node:crypto";
import { BoundedMap } from "../../../bounded-map.ts";
import { perWorker } from "../../../services.ts";
import { PasswordThread, type Match } from "./password-thread.ts";

const CAPACITY = 50_000;

class Passwords {
  readonly #thread = new PasswordThread();
  readonly #salt = randomUUID();
  /** When each pair of a stored hash and a password last matched. A new password has a new hash. */
  readonly #matchedAt = new BoundedMap<string, number>(CAPACITY);
  readonly #comparing = new Map<string, Promise<Match>>();

  check(password: string, stored: string, client: string, maxAgeMs: number): Match | Promise<Match> {
    const pair = hash("sha256", `${this.#salt}${stored}\n${password}`);
    if (Date.now() - (this.#matchedAt.get(pair) ?? 0) < maxAgeMs) return true;
    const comparing =
      this.#comparing.get(pair) ??
      this.#thread.compare(password, stored, client).then((match) => {
        this.#comparing.delete(pair);
        if (match && maxAgeMs > 0) this.#matchedAt.set(pair, Date.now());
        return match;
      });
    this.#comparing.set(pair, comparing);
    return comparing;
  }
}

export const passwordsOf = perWorker(() => new Passwords());
