import type { Gap } from "../../contract/charts.ts";
import type { RequestPage, RequestQuery } from "../../contract/requests.ts";
import { NONE, type Coverage, type Selection, type Source, type Visitor } from "../sources.ts";
import type { TimeRange } from "../time-range.ts";
import type { Span } from "../time.ts";
import { Sums } from "./cells.ts";
import type { Database } from "./database.ts";
import { gapsIn } from "./gaps.ts";
import { spanOf } from "./request-log/filters.ts";
import { searchRequests } from "./request-log/search.ts";
import { horizonOf, readBlocks } from "./roll-ups.ts";
import type { Cube, Dictionary, Series } from "./series.ts";

const NO_HISTORY = "The built-in analytics hold nothing from this time.";
const ONLY_MESSAGES = "Only MCP messages were counted at this time, without their statuses.";
const NO_DETAIL =
  "Figures by name and key from this time were dropped to keep within POSTERN_ANALYTICS_MAX_MB.";
const BEHIND = "The dashboard is still reading the traffic log, so the newest requests are missing.";

const fits = (value: string, wanted: string | undefined): boolean => !wanted || value === wanted;
const fitsOrNone = (value: string, wanted: string | undefined): boolean =>
  wanted === NONE ? value === "" : fits(value, wanted);

function isSelected(
  series: Series,
  { of, apiId, method, type, name, endpoint, keySubject }: Selection,
): boolean {
  return (
    (of === "requests" || (series.kind === "mcp" && series.method === "POST")) &&
    fits(series.apiId, apiId) &&
    fits(series.method, method) &&
    fits(series.type, type) &&
    fits(series.name, name) &&
    fitsOrNone(series.kind === "rest" ? series.name : "", endpoint) &&
    fitsOrNone(series.keySubject, keySubject)
  );
}

/** Reads the analytics file, within one transaction. */
export class BuiltInSource implements Source {
  readonly name = "built-in";
  readonly #database: Database;
  readonly #dictionary: Dictionary;
  readonly #isBehind: boolean;

  constructor(database: Database, dictionary: Dictionary, isBehind: boolean) {
    this.#database = database;
    this.#dictionary = dictionary;
    this.#isBehind = isBehind;
  }

  aliasOf(keySubject: string): string {
    return this.#dictionary.aliasOf(keySubject);
  }

  read(selection: Selection, range: TimeRange, visitor: Visitor): Coverage {
    const { method, name, endpoint, keySubject } = selection;
    const needsDetail = Boolean(method || name || endpoint || keySubject);
    const dictionary = this.#dictionary;
    const selected = (isDetail: boolean): Series[] =>
      dictionary.all.filter(
        (series) => (series.cube !== "summary") === isDetail && isSelected(series, selection),
      );
    const details = needsDetail || visitor.inRange ? selected(true) : [];
    if (visitor.inStep) {
      const members = needsDetail ? details : selected(false);
      const groups = needsDetail ? members.map((series) => dictionary.findSummary(series)) : members;
      const sums = new Sums(dictionary.idLimit, members, groups);
      const add = this.#adder(members, sums);
      for (const [index, step] of range.steps.entries()) {
        add(step);
        sums.drain((labels, tally) => visitor.inStep?.(index, labels, tally));
      }
    }
    if (visitor.inRange) {
      const sums = new Sums(dictionary.idLimit, details, details);
      this.#adder(details, sums)(range);
      sums.drain((labels, tally) => visitor.inRange?.(labels, tally));
    }
    return this.#coverage(range, selection, needsDetail || visitor.inRange !== undefined);
  }

  requests(query: RequestQuery, now: number): RequestPage {
    const span = spanOf(query, now);
    const from = Math.max(span.from, horizonOf(this.#database, "summary"));
    const page = searchRequests(this.#database, query, { ...span, from });
    return { source: this.name, ...this.#losses({ from, to: Math.min(span.to, now) }, now), ...page };
  }

  /** Reads only the cubes in which these series are. */
  #adder(members: readonly Series[], sums: Sums<Series>): (span: Span) => void {
    const cubes = new Set<Cube>();
    for (const { cube } of members) cubes.add(cube);
    const horizons = [...cubes].map((cube) => [cube, horizonOf(this.#database, cube)] as const);
    return ({ from, to }) => {
      for (const [cube, horizon] of horizons)
        readBlocks(this.#database, cube, { from: Math.max(from, horizon), to }, (block) => sums.add(block));
    };
  }

  #losses(span: Span, now: number): Coverage {
    const gaps = gapsIn(this.#database, span);
    if (!this.#isBehind) return { gaps, notices: [] };
    // A position in a log is the time of its entry, in microseconds.
    const from = Math.max(span.from, Math.floor(this.#database.mark("traffic") / 1000));
    const to = Math.min(span.to, now);
    if (from < to) gaps.push({ from, to, reason: "behind", message: BEHIND });
    return { gaps, notices: [BEHIND] };
  }

  #coverage(range: TimeRange, { of }: Selection, usesDetail: boolean): Coverage {
    const database = this.#database;
    const since = Math.max(database.mark("since"), horizonOf(database, "summary"));
    const detailSince = usesDetail ? horizonOf(database, "mcp") : 0;
    const requestsSince = of === "requests" ? database.mark("requestsSince") : 0;
    const after = (time: number): Span => ({
      from: Math.max(since, range.from),
      to: Math.min(time, range.to),
    });
    const edges: Gap[] = [
      { from: range.from, to: Math.min(since, range.to), reason: "no-history", message: NO_HISTORY },
      { ...after(requestsSince), reason: "no-history", message: ONLY_MESSAGES },
      { ...after(detailSince), reason: "dropped", message: NO_DETAIL },
    ];
    const { gaps, notices } = this.#losses(range, range.now);
    return { gaps: [...edges.filter(({ from, to }) => from < to), ...gaps], notices };
  }
}
