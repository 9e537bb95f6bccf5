import { DAY, floorTo, MINUTE, QUARTER_HOUR } from "./time.ts";

/** Turns an instant into what a zone's clocks show, as if that were UTC. Throws a RangeError for an unknown zone. */
export function wallClock(timeZone: string): (time: number) => number {
  const format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  const offsets = new Map<number, number>();

  function offsetAt(time: number): number {
    let offset = offsets.get(time);
    if (offset === undefined) {
      const [, sign, hours = 0, minutes = 0] = /GMT([+\u2212-])(\d+):(\d+)/.exec(format.format(time)) ?? [];
      // Every zone has been a whole number of quarter hours from UTC since 1979, and the roll-ups rely on it.
      offset =
        (sign === "+" ? 1 : -1) * floorTo((Number(hours) * 60 + Number(minutes)) * MINUTE, QUARTER_HOUR);
      offsets.set(time, offset);
    }
    return offset;
  }

  return (time) => {
    // Formatting is slow, so single instants are looked up only on a day on which the clocks change.
    const day = floorTo(time, DAY);
    return time + offsetAt(offsetAt(day) === offsetAt(day + DAY) ? day : time);
  };
}
