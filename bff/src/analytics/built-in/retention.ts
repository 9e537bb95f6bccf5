import { DAY, floorTo, QUARTER_HOUR } from "../time.ts";
import type { Database } from "./database.ts";
import { dropOldestRequests, dropRequestsBefore, requestBytes } from "./request-log/chunks.ts";
import { CUBES, horizonOf, ROLL_UPS } from "./roll-ups.ts";
import { dropUnusedSeries } from "./series.ts";
import { dropOldVitals } from "./vitals.ts";

export interface Retention {
  days: number;
  maxBytes: number;
}

/** The request log gives way to counts, but not below this share of the file. */
const REQUESTS_SHARE = 0.25;
/** How much of what is left of a history goes at a time. */
const CUT = 1 / 16;

export function usedBytes(database: Database): number {
  const pages = database.number("PRAGMA page_count") - database.number("PRAGMA freelist_count");
  return pages * database.number("PRAGMA page_size");
}

/** A horizon never moves back, and takes with it the periods that it cuts through. */
function moveHorizons(database: Database, now: number, summary: number, detail: number): void {
  database.setMark("summaryHorizon", Math.max(summary, database.mark("summaryHorizon")));
  database.setMark("detailHorizon", Math.max(summary, detail, database.mark("detailHorizon")));
  for (const cube of CUBES) {
    for (const { resolution, keptMs } of ROLL_UPS) {
      const before = Math.max(horizonOf(database, cube), now - keptMs);
      database.run(
        "DELETE FROM blocks WHERE cube = ? AND resolution = ? AND time < ?",
        cube,
        resolution,
        before,
      );
    }
  }
}

export function dropExpired(database: Database, now: number, { days }: Retention): void {
  // A range is widened to the start of a day in some time zone.
  const horizon = floorTo(now - (days + 1) * DAY, DAY);
  moveHorizons(database, now, horizon, horizon);
  dropUnusedSeries(database);
  dropRequestsBefore(database, horizon);
  dropOldVitals(database, now, horizon);
  database.run("DELETE FROM gaps WHERE end < ?", horizon);
}

/**
 * Brings the file within its size: first the oldest requests go, then the oldest counts by name and key, and
 * last the oldest totals. Returns whether any counts went.
 */
export function makeRoom(database: Database, now: number, { maxBytes }: Retention): boolean {
  const excess = (): number => usedBytes(database) - maxBytes;
  const trimRequests = (keptBytes: number): void => {
    for (let spare; excess() > 0 && (spare = requestBytes(database) - keptBytes) > 0; )
      dropOldestRequests(database, Math.min(excess(), spare));
  };
  trimRequests(maxBytes * REQUESTS_SHARE);
  if (excess() <= 0) return false;
  const latest = floorTo(now, QUARTER_HOUR);
  for (const mark of ["detailHorizon", "summaryHorizon"] as const) {
    let horizon = floorTo(Math.max(database.mark(mark), database.mark("since")), QUARTER_HOUR);
    while (excess() > 0 && horizon < latest) {
      horizon += Math.max(QUARTER_HOUR, floorTo((latest - horizon) * CUT, QUARTER_HOUR));
      moveHorizons(database, now, mark === "summaryHorizon" ? horizon : 0, horizon);
    }
    dropUnusedSeries(database);
    // A flood within this one quarter hour can fill a small file. Totals are worth more than its details.
    if (excess() > 0) moveHorizons(database, now, 0, latest + QUARTER_HOUR);
    trimRequests(0);
  }
  return true;
}
