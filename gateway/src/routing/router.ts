import { compileListenPath, hasParameters, literalPart } from "@postern/schema";

export interface Route<T> {
  target: T;
  /** How much of the path the listen path took. */
  length: number;
}

/** Finds the longest listen path that starts a path, with one lookup for each length in use. */
export class Router<T extends { listenPath: string }> {
  readonly targets: readonly T[];
  readonly #strict: boolean;
  readonly #literal = new Map<string, Route<T>>();
  readonly #lengths: number[];
  readonly #withParameters: { target: T; rank: number; take: (path: string) => number }[] = [];

  constructor(targets: readonly T[], strict: boolean) {
    this.targets = targets;
    this.#strict = strict;
    for (const target of targets) {
      const { listenPath } = target;
      const take = hasParameters(listenPath) ? compileListenPath(listenPath) : undefined;
      if (take) this.#withParameters.push({ target, take, rank: literalPart(listenPath).length });
      else this.#literal.set(listenPath, { target, length: listenPath.length });
    }
    this.#lengths = [...new Set([...this.#literal.keys()].map(({ length }) => length))].sort((a, b) => b - a);
    this.#withParameters.sort(
      (a, b) => b.rank - a.rank || a.target.listenPath.localeCompare(b.target.listenPath),
    );
  }

  find(path: string): Route<T> | undefined {
    let best: Route<T> | undefined;
    for (const length of this.#lengths) {
      if (length <= path.length) best = this.#literal.get(path.slice(0, length));
      if (best) break;
    }
    for (const { target, rank, take } of this.#withParameters) {
      if (best && best.length >= rank) break;
      const length = take(path);
      if (length >= 0) return { target, length };
    }
    if (!best || !this.#strict) return best;
    const endsAtSegment =
      best.length === path.length || path[best.length] === "/" || path[best.length - 1] === "/";
    return endsAtSegment ? best : undefined;
  }
}
