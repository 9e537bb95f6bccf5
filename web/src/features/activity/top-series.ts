import type { Measure } from "../../shared/activity/timeline.ts";
import { coloursOf, PALETTE, REST_COLOUR } from "../../shared/charts/colours.ts";

interface Candidate<S> extends Omit<Measure<S>, "colour"> {
  id: string;
  total: number;
}

/** The largest few in a steady order, each in its own colour, and then all the others as one. */
export function topMeasures<S>(
  candidates: readonly Candidate<S>[],
  colours: ReadonlyMap<string, string>,
  whole: (step: S, index: number) => number,
): Measure<S>[] {
  const present = candidates.filter(({ total }) => total > 0);
  const top = [...colours].flatMap(([id, colour]) =>
    present
      .filter((candidate) => candidate.id === id)
      .map(({ label, filter, of }) => ({ label, filter, of, colour })),
  );
  if (top.length === present.length) return top;
  const of = (step: S, index: number): number =>
    Math.max(
      0,
      top.reduce((left, measure) => left - (measure.of(step, index) ?? 0), whole(step, index)),
    );
  return [...top, { label: "Others", colour: REST_COLOUR, of }];
}

type Totals = readonly { id: string; total: number }[];

export function topColours(
  totals: Totals,
  placeOf: (id: string) => number,
  palette = PALETTE,
): Map<string, string> {
  const ranked = totals.filter(({ total }) => total > 0).sort((a, b) => b.total - a.total);
  return coloursOf(
    ranked.map(({ id }) => id),
    placeOf,
    palette,
  );
}

/** The red and the amber mean here what they mean in the charts of outcomes. */
const ERROR_PALETTE = PALETTE.with(2, "var(--chart-upstream)").with(4, "var(--chart-refused)");

/** The commonest statuses keep their colours on every page, and share them with the flags that cause them. */
const ERROR_PLACES: Record<string, number> = {
  404: 0,
  429: 1,
  RLT: 1,
  500: 2,
  URS: 2,
  401: 3,
  AMF: 3,
  403: 4,
  AKI: 4,
};

/** Of statuses or of flags. */
export function errorColours(totals: Totals): Map<string, string> {
  const colours = topColours(totals, (id) => ERROR_PLACES[id] ?? Number.parseInt(id, 36), ERROR_PALETTE);
  // An error with this status is in the body, and most often a tool's.
  if (colours.has("200")) colours.set("200", "var(--chart-tool)");
  return colours;
}
