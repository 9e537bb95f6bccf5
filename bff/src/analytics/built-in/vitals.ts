import { VITALS_INTERVAL_MS, type Vitals } from "@postern/schema";
import type { VitalFigures } from "../../contract/health.ts";
import { rounded } from "../tally.ts";
import { floorTo, HOUR, MINUTE, type Span } from "../time.ts";
import type { Database } from "./database.ts";
import { addGap } from "./gaps.ts";
import { periodsOf, ROLL_UPS } from "./roll-ups.ts";

/** Longer than any alert looks back. */
const READINGS_KEPT_MS = HOUR / 2;
/** A worker that has been silent for this long is taken to be gone. */
export const SILENCE_MS = 3 * VITALS_INTERVAL_MS;

const FIGURES = [
  "memoryBytes",
  "heapUsedBytes",
  "eventLoopDelayMs",
  "openStreams",
  "apisLoaded",
  "policiesLoaded",
] as const;
const HIGHEST = FIGURES.map((name) => `max(${name}) AS ${name}`).join();
const RAISE = `INSERT INTO peaks VALUES (?, ?, ${FIGURES.map(() => "?").join()})
  ON CONFLICT DO UPDATE SET ${FIGURES.map((name) => `${name} = max(${name}, excluded.${name})`).join()}`;

/** The oldest first. */
export function readingsIn(database: Database, { from, to }: Span): Vitals[] {
  return database
    .all<{ vitals: string }>("SELECT vitals FROM vitals WHERE time >= ? AND time < ? ORDER BY time", from, to)
    .map(({ vitals }) => JSON.parse(vitals) as Vitals);
}

const placeOf = ({ node, worker }: Vitals): string => `${worker} ${node}`;

/** All gateways together, by the last reading of each worker. */
function figuresOf(readings: Iterable<Vitals>): VitalFigures {
  const latest = [...new Map([...readings].map((reading) => [placeOf(reading), reading])).values()];
  const sum = (name: keyof VitalFigures): number | null =>
    latest.length > 0 ? latest.reduce((total, reading) => total + reading[name], 0) : null;
  const highest = (name: keyof VitalFigures): number | null =>
    latest.length > 0 ? rounded(Math.max(...latest.map((reading) => reading[name]))) : null;
  return {
    memoryBytes: sum("memoryBytes"),
    heapUsedBytes: sum("heapUsedBytes"),
    eventLoopDelayMs: highest("eventLoopDelayMs"),
    openStreams: sum("openStreams"),
    apisLoaded: highest("apisLoaded"),
    policiesLoaded: highest("policiesLoaded"),
  };
}

export function currentVitals(database: Database, now: number): VitalFigures {
  return figuresOf(readingsIn(database, { from: now - SILENCE_MS, to: now + MINUTE }));
}

export function addVitals(database: Database, readings: readonly Vitals[]): void {
  const start = readings[0]?.time ?? 0;
  const earlier = readingsIn(database, { from: start - SILENCE_MS, to: start + SILENCE_MS });
  const latest = new Map(earlier.map((reading) => [placeOf(reading), reading]));
  for (const reading of readings) {
    const { time, dropped, droppedSince } = reading;
    database.run("INSERT INTO vitals VALUES (?, ?)", time, JSON.stringify(reading));
    if (dropped > 0)
      addGap(database, "dropped", { from: droppedSince || time - VITALS_INTERVAL_MS, to: time });
    const previous = latest.get(placeOf(reading));
    latest.set(placeOf(reading), reading);
    for (const [place, other] of latest) if (other.time < time - SILENCE_MS) latest.delete(place);
    const figures = figuresOf(latest.values());
    const values = FIGURES.map((name) => figures[name] ?? 0);
    for (const { resolution } of ROLL_UPS)
      database.run(RAISE, resolution, floorTo(time, resolution), ...values);
    // A timer that runs a little late can pass over the shortest period, which is no outage.
    const passed = floorTo(time, VITALS_INTERVAL_MS) - VITALS_INTERVAL_MS;
    if (previous && previous.time < passed && time - previous.time < SILENCE_MS)
      database.run(RAISE, VITALS_INTERVAL_MS, passed, ...values);
  }
}

export function peaksIn(database: Database, span: Span): VitalFigures {
  const peaks = figuresOf([]);
  for (const { resolution, from, to } of periodsOf(span)) {
    const sql = `SELECT ${HIGHEST} FROM peaks WHERE resolution = ? AND time >= ? AND time < ?`;
    const [row] = database.all<VitalFigures>(sql, resolution, from, to);
    for (const name of FIGURES)
      if (row && row[name] !== null) peaks[name] = Math.max(peaks[name] ?? 0, row[name]);
  }
  return peaks;
}

export function dropOldVitals(database: Database, now: number, horizon: number): void {
  database.run("DELETE FROM vitals WHERE time < ?", now - READINGS_KEPT_MS);
  for (const { resolution, keptMs } of ROLL_UPS)
    database.run(
      "DELETE FROM peaks WHERE resolution = ? AND time < ?",
      resolution,
      Math.max(horizon, now - keptMs),
    );
}
