import { MINUTES_REACH_MS, SECONDS_REACH_MS } from "../time-range.ts";
import { DAY, floorTo, HOUR, MINUTE, QUARTER_HOUR, SECOND, type Span } from "../time.ts";
import { cellOf, Cells } from "./cells.ts";
import type { Database } from "./database.ts";
import type { Cube, Series } from "./series.ts";

/**
 * A request is counted once at each resolution. Quarter hours are kept as long as days, since the days of
 * some time zones begin on one. The fine ones are kept a little longer than any chart can ask for them.
 */
export const ROLL_UPS = [
  { resolution: 10 * SECOND, keptMs: SECONDS_REACH_MS + QUARTER_HOUR },
  { resolution: MINUTE, keptMs: MINUTES_REACH_MS + QUARTER_HOUR },
  { resolution: QUARTER_HOUR, keptMs: Number.POSITIVE_INFINITY },
  { resolution: HOUR, keptMs: Number.POSITIVE_INFINITY },
  { resolution: DAY, keptMs: Number.POSITIVE_INFINITY },
] as const;

export const CUBES: readonly Cube[] = ["summary", "mcp", "rest"];

/** A batch adds a loose block to a period, so that it need not rewrite the large one. This many are merged. */
const MAX_LOOSE_BLOCKS = 64;

const INSERT = "INSERT INTO blocks (cube, resolution, time, isLoose, cells) VALUES (?, ?, ?, ?, ?)";

export function horizonOf(database: Database, cube: Cube): number {
  return database.mark(cube === "summary" ? "summaryHorizon" : "detailHorizon");
}

interface Pending {
  cube: Cube;
  resolution: number;
  /** Periods that begin earlier are not kept. */
  earliest: number;
  periods: Map<number, Cells>;
}

/** Gathers counts, and writes them as one block for each period that they touch. */
export class RollUpWriter {
  readonly #database: Database;
  readonly #pending: Record<Cube, Pending[]>;
  #latest = 0;

  constructor(database: Database, now: number) {
    this.#database = database;
    const pendingOf = (cube: Cube): Pending[] =>
      ROLL_UPS.map(({ resolution, keptMs }) => {
        const earliest = Math.max(horizonOf(database, cube), now - keptMs);
        return { cube, resolution, earliest, periods: new Map() };
      });
    this.#pending = { summary: pendingOf("summary"), mcp: pendingOf("mcp"), rest: pendingOf("rest") };
  }

  add(
    series: Series,
    time: number,
    bucket: number,
    count: number,
    totalMs: number,
    upstreamMs: number,
  ): void {
    const cell = cellOf(series.id, bucket);
    this.#latest = Math.max(this.#latest, time);
    for (const { resolution, earliest, periods } of this.#pending[series.cube]) {
      // The period's number is a small integer, and so a quicker key than its time.
      const period = Math.floor(time / resolution);
      if (period * resolution < earliest) continue;
      let cells = periods.get(period);
      if (!cells) periods.set(period, (cells = new Cells()));
      cells.add(cell, count, totalMs, upstreamMs);
    }
  }

  write(): void {
    for (const { cube, resolution, periods } of Object.values(this.#pending).flat()) {
      for (const [period, cells] of periods)
        this.#database.run(INSERT, cube, resolution, period * resolution, 1, cells.toBlock());
    }
    const due = this.#database.all<{ cube: Cube; resolution: number; time: number }>(
      `SELECT cube, resolution, time FROM blocks INDEXED BY loose_blocks WHERE isLoose GROUP BY 1, 2, 3
        HAVING count(*) >= ${MAX_LOOSE_BLOCKS} OR time + resolution <= ?`,
      this.#latest,
    );
    for (const { cube, resolution, time } of due) this.#merge(cube, resolution, time);
  }

  #merge(cube: Cube, resolution: number, time: number): void {
    const period = "cube = ? AND resolution = ? AND time = ?";
    const key = [cube, resolution, time];
    if (this.#database.number(`SELECT count(*) FROM blocks WHERE ${period}`, ...key) === 1)
      return this.#database.run(`UPDATE blocks SET isLoose = 0 WHERE ${period}`, ...key);
    const merged = new Cells();
    const sql = `DELETE FROM blocks WHERE ${period} RETURNING cells`;
    for (const { cells } of this.#database.all<{ cells: Uint8Array }>(sql, ...key)) merged.addBlock(cells);
    this.#database.run(INSERT, ...key, 0, merged.toBlock());
  }
}

/** The fewest whole periods that make up a span, as runs of one resolution. */
export function periodsOf(
  { from, to }: Span,
  level: number = ROLL_UPS.length - 1,
): (Span & { resolution: number })[] {
  const resolution = ROLL_UPS[level]?.resolution;
  if (!resolution || from >= to) return [];
  const [first, last] = [-floorTo(-from, resolution), floorTo(to, resolution)];
  if (first >= last) return periodsOf({ from, to }, level - 1);
  return [
    ...periodsOf({ from, to: first }, level - 1),
    { from: first, to: last, resolution },
    ...periodsOf({ from: last, to }, level - 1),
  ];
}

export function readBlocks(
  database: Database,
  cube: Cube,
  span: Span,
  visit: (block: Uint8Array) => void,
): void {
  const sql = "SELECT cells FROM blocks WHERE cube = ? AND resolution = ? AND time >= ? AND time < ?";
  for (const { from, to, resolution } of periodsOf(span))
    for (const { cells } of database.all<{ cells: Uint8Array }>(sql, cube, resolution, from, to))
      visit(cells);
}
