import type { ApiKind } from "@postern/schema";
import { operationOf, OTHER, type Labels } from "../sources.ts";
import { DAY, floorTo } from "../time.ts";
import { storable, type Database } from "./database.ts";
import { NameBudget } from "./name-budget.ts";

/** Every request is counted twice: in the summary, and with its name and key in the cube of its kind. */
export type Cube = "summary" | ApiKind;

export interface Traits extends Omit<Labels, "operation"> {
  kind: ApiKind;
}

/** A combination of labels. Blocks hold its id in place of them. */
export interface Series extends Labels, Traits {
  id: number;
  cube: Cube;
  /** When it was last used. */
  day: number;
  /** Its series in the summary, once that has been looked up. */
  summary?: Series;
}

/** What a series costs besides its text. */
const SERIES_BYTES = 200;
// Shares of the budget. Those who make up names or keys use up their own share, and leave room for the rest.
const UNPROVEN_SHARE = 0.2;
const KEYED_SHARE = 0.8;

type Stored = [
  Cube,
  ApiKind,
  string,
  string,
  string,
  string,
  string,
  number,
  string,
  Labels["outcome"],
  boolean,
];

function identityOf(cube: Cube, traits: Traits): string {
  const { kind, apiId, method, type, name, keySubject, status, flag, outcome, isTimed } = traits;
  return `${cube} ${kind} ${method} ${type} ${status} ${flag} ${outcome} ${isTimed} ${apiId}\0${keySubject}\0${name}`;
}

/** The method stays only where it tells MCP messages from a proxy's other requests. */
export function summaryOf(traits: Traits): Traits {
  return { ...traits, method: traits.kind === "mcp" ? traits.method : "", name: "", keySubject: "" };
}

/** The series and the keys' aliases, held in memory within a budget of bytes. Every change is also written. */
export class Dictionary {
  readonly all: Series[] = [];
  readonly #database: Database;
  readonly #maxBytes: number;
  readonly #byIdentity = new Map<string, Series>();
  readonly #operations = new Map<string, string>();
  readonly #aliases = new Map<string, string>();
  readonly #names = new NameBudget();
  readonly #freeIds: number[] = [];
  #revision: number;
  #isRevised = false;
  #bytes = 0;
  #unprovenBytes = 0;
  /** Above every id. */
  idLimit = 0;

  constructor(database: Database, maxBytes: number) {
    this.#database = database;
    this.#maxBytes = maxBytes;
    this.#revision = database.mark("revision");
    const rows = database.all<{ id: number; labels: string; day: number }>(
      "SELECT * FROM series ORDER BY id",
    );
    for (const { id, labels, day } of rows) {
      const [cube, kind, apiId, method, type, name, keySubject, status, flag, outcome, isTimed] = JSON.parse(
        labels,
      ) as Stored;
      while (this.idLimit < id) this.#freeIds.push(this.idLimit++);
      this.idLimit++;
      this.#hold(
        id,
        cube,
        { kind, apiId, method, type, name, keySubject, status, flag, outcome, isTimed },
        day,
      );
    }
    for (const series of this.all) if (this.#isUnproven(series)) this.#unprovenBytes += bytesOf(series);
    for (const { subject, alias } of database.all<{ subject: string; alias: string }>(
      "SELECT * FROM aliases",
    ))
      this.#aliases.set(subject, alias);
  }

  /** False after a rollback, a pruning, or a change by another dashboard on the same file. */
  isCurrent(): boolean {
    return !this.#isRevised && this.#revision === this.#database.mark("revision");
  }

  /** The last thing that a transaction does with it. */
  commit(): void {
    if (!this.#isRevised) return;
    this.#revision = revise(this.#database);
    this.#isRevised = false;
  }

  aliasOf(subject: string): string {
    return this.#aliases.get(subject) ?? "";
  }

  /** A key goes by its latest alias. */
  setAlias(subject: string, alias: string): void {
    if (subject === OTHER || this.aliasOf(subject) === alias) return;
    this.#isRevised = true;
    this.#aliases.set(subject, alias);
    this.#database.run("INSERT OR REPLACE INTO aliases VALUES (?, ?)", storable(subject), storable(alias));
  }

  /** The series in which a request counts. Beyond the budgets, its name or key is "(other)". */
  admit(traits: Traits, time: number): Series {
    const day = floorTo(time, DAY);
    const known = this.#byIdentity.get(identityOf(traits.kind, traits));
    if (known && known.day >= day) return known;
    const has = (choice: Traits): boolean => this.#byIdentity.has(identityOf(choice.kind, choice));
    const isCrowded =
      !known && this.#isUnproven(traits) && this.#unprovenBytes > this.#maxBytes * UNPROVEN_SHARE;
    let choice = isCrowded || !this.#names.admits(traits, day) ? { ...traits, name: OTHER } : traits;
    if (choice.keySubject && this.#bytes > this.#maxBytes * KEYED_SHARE && !has(choice))
      choice = { ...choice, keySubject: OTHER };
    if (choice.name && this.#bytes > this.#maxBytes && !has(choice)) choice = { ...choice, name: OTHER };
    return this.use(choice.kind, choice, day);
  }

  /** The series with just these traits, whatever the budgets say. */
  use(cube: Cube, traits: Traits, day: number): Series {
    const series = this.#byIdentity.get(identityOf(cube, traits)) ?? this.#add(cube, traits, day);
    if (series.day < day) {
      this.#isRevised = true;
      series.day = day;
      this.#names.note(series, day);
      this.#database.run("UPDATE series SET day = ? WHERE id = ?", day, series.id);
    }
    return series;
  }

  /** The summary's series for one of another cube, marked as used as lately as that one. */
  useSummary(series: Series): Series {
    if (!series.summary || series.summary.day < series.day)
      series.summary = this.use("summary", series.summary ?? summaryOf(series), series.day);
    return series.summary;
  }

  /** The same, for reading. */
  findSummary(series: Series): Series {
    series.summary ??= this.#byIdentity.get(identityOf("summary", summaryOf(series)));
    return series.summary ?? series;
  }

  #isUnproven(traits: Traits): boolean {
    return !this.#names.isProven(traits);
  }

  #add(cube: Cube, traits: Traits, day: number): Series {
    const { kind, apiId, method, type, name, keySubject, status, flag, outcome, isTimed } = traits;
    const stored: Stored = [
      cube,
      kind,
      apiId,
      method,
      type,
      name,
      keySubject,
      status,
      flag,
      outcome,
      isTimed,
    ];
    const id = this.#freeIds.pop() ?? this.idLimit++;
    this.#isRevised = true;
    this.#database.run("INSERT INTO series VALUES (?, ?, ?)", id, JSON.stringify(stored), day);
    if (this.#isUnproven(traits)) this.#unprovenBytes += bytesOf(traits);
    return this.#hold(id, cube, traits, day);
  }

  #hold(id: number, cube: Cube, traits: Traits, day: number): Series {
    const { kind, apiId, method, type, name, keySubject, status, flag, outcome, isTimed } = traits;
    // One string for all the series of an operation, since grouping by it is then a comparison of pointers.
    const text = operationOf(traits);
    const operation = this.#operations.get(text) ?? text;
    this.#operations.set(operation, operation);
    const series: Series = {
      id,
      cube,
      day,
      kind,
      apiId,
      method,
      type,
      name,
      operation,
      keySubject,
      status,
      flag,
      outcome,
      isTimed,
      summary: undefined,
    };
    this.all.push(series);
    this.#byIdentity.set(identityOf(cube, traits), series);
    this.#names.note(series, day);
    this.#bytes += bytesOf(traits);
    return series;
  }
}

function bytesOf({ apiId, name, keySubject }: Traits): number {
  return SERIES_BYTES + apiId.length + name.length + keySubject.length;
}

/** At random, so that a revision that was rolled back is never mistaken for another dashboard's. */
function revise(database: Database): number {
  const revision = Math.floor(Math.random() * Number.MAX_SAFE_INTEGER);
  database.setMark("revision", revision);
  return revision;
}

/** Drops the series that no block can hold any more, which frees their ids. */
export function dropUnusedSeries(database: Database): void {
  database.run(
    "DELETE FROM series WHERE day + ? <= ? AND (labels ->> 0 != 'summary' OR day + ? <= ?)",
    DAY,
    database.mark("detailHorizon"),
    DAY,
    database.mark("summaryHorizon"),
  );
  if (database.number("SELECT changes()") === 0) return;
  database.run("DELETE FROM aliases WHERE subject NOT IN (SELECT labels ->> 6 FROM series)");
  revise(database);
}
