import { OTHER, type Labels } from "../sources.ts";

// Callers can make names up. Those that never worked have a small budget of their own, so they crowd out no others.
const PROVEN_NAMES_A_DAY = 2000;
const UNPROVEN_NAMES_A_DAY = 200;

type Named = Pick<Labels, "apiId" | "type" | "name" | "outcome" | "status">;

const isCallersChoice = ({ type, name }: Named): boolean => type !== "" && name !== "" && name !== OTHER;
// Servers accept any notification with 202, whatever it names.
const hasWorked = ({ outcome, status }: Named): boolean => outcome === "ok" && status !== 202;
const identityOf = ({ apiId, type, name }: Named): string => `${type} ${apiId}\0${name}`;
const budgetOf = ({ apiId, type }: Named, isProven: boolean, day: number): string =>
  `${type} ${isProven} ${day} ${apiId}`;

/** How many names of primitives are counted apart, for each proxy, type and day. */
export class NameBudget {
  readonly #names = new Map<string, { isProven: boolean; day: number }>();
  readonly #spent = new Map<string, number>();

  isProven(named: Named): boolean {
    return (
      !isCallersChoice(named) || hasWorked(named) || this.#names.get(identityOf(named))?.isProven === true
    );
  }

  admits(named: Named, day: number): boolean {
    if (!isCallersChoice(named) || (this.#names.get(identityOf(named))?.day ?? -1) >= day) return true;
    const isProven = this.isProven(named);
    const spent = this.#spent.get(budgetOf(named, isProven, day)) ?? 0;
    return spent < (isProven ? PROVEN_NAMES_A_DAY : UNPROVEN_NAMES_A_DAY);
  }

  /** A name is charged to the last day on which it was used. */
  note(named: Named, day: number): void {
    if (!isCallersChoice(named)) return;
    const before = this.#names.get(identityOf(named));
    const now = { isProven: this.isProven(named), day: Math.max(day, before?.day ?? day) };
    if (before) this.#spend(budgetOf(named, before.isProven, before.day), -1);
    this.#spend(budgetOf(named, now.isProven, now.day), 1);
    this.#names.set(identityOf(named), now);
  }

  #spend(budget: string, count: number): void {
    const spent = (this.#spent.get(budget) ?? 0) + count;
    if (spent > 0) this.#spent.set(budget, spent);
    else this.#spent.delete(budget);
  }
}
