import type { Gap } from "../../contract/charts.ts";
import { MINUTE, type Span } from "../time.ts";
import type { Database } from "./database.ts";

const MAX_GAPS = 1000;

const MESSAGES = {
  missed:
    "The traffic log dropped requests before this dashboard read them. Raise postern.traffic_log_bytes if it is often stopped or behind.",
  dropped: "A gateway could not write its requests to the store, so the figures are too low.",
};

type Reason = keyof typeof MESSAGES;

/** A gap that follows closely on another of its kind lengthens that one. */
export function addGap(database: Database, reason: Reason, { from, to }: Span): void {
  const [joined] = database.all(
    `UPDATE gaps SET start = min(start, ?1), end = max(end, ?2)
      WHERE id = (SELECT max(id) FROM gaps WHERE reason = ?3) AND end + ${MINUTE} >= ?1 RETURNING id`,
    from,
    to,
    reason,
  );
  if (joined) return;
  database.run("INSERT INTO gaps (start, end, reason) VALUES (?, ?, ?)", from, to, reason);
  database.run(`DELETE FROM gaps WHERE id <= (SELECT max(id) FROM gaps) - ${MAX_GAPS}`);
}

export function gapsIn(database: Database, span: Span): Gap[] {
  const sql = "SELECT start, end, reason FROM gaps WHERE end > ? AND start < ? ORDER BY start";
  return database
    .all<{ start: number; end: number; reason: Reason }>(sql, span.from, span.to)
    .map(({ start, end, reason }) => ({
      from: Math.max(start, span.from),
      to: Math.min(end, span.to),
      reason,
      message: MESSAGES[reason],
    }));
}
