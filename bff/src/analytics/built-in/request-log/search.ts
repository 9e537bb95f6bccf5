import type { TrafficRecord } from "@postern/schema";
import type { LoggedRequest, RequestPage, RequestQuery } from "../../../contract/requests.ts";
import type { Span } from "../../time.ts";
import { viewOf, type Database } from "../database.ts";
import { CHUNK_SIZE, PAGE_SIZE, readPage, readParts, type Part } from "./chunks.ts";
import { conditionsOf, textSearchOf, type Condition, type TextSearch } from "./filters.ts";

/** Columns are read for this many chunks at a time. */
const BATCH_CHUNKS = 64;
// What one answer may cost. Beyond either it ends early, and its cursor says where to go on.
const MAX_CHUNKS = 20_000;
const MAX_UNPACKED_BYTES = 12 * 1024 * 1024;

const EVERY_PLACE = Uint16Array.from({ length: CHUNK_SIZE }, (_, place) => place);

interface Chunk {
  id: number;
  earliest: number;
  latest: number;
}

const loggedAs = (id: number, record: TrafficRecord): LoggedRequest => ({
  id,
  ...record,
  tags: [...record.tags],
});

export function findRequest(database: Database, id: number): LoggedRequest | undefined {
  const record = readPage(database, id).records[id % PAGE_SIZE];
  return record && record.time >= database.mark("summaryHorizon") ? loggedAs(id, record) : undefined;
}

/** Finds in some chunks, by their columns alone, the places at which a wanted request may be. */
class Sieve {
  readonly #read: (part: Part) => Map<number, Uint8Array>;
  readonly #parts = new Map<Part, Map<number, Uint8Array>>();
  readonly #places = new Uint16Array(CHUNK_SIZE);

  constructor(database: Database, chunks: readonly Chunk[]) {
    this.#read = (part) => readParts(database, part, chunks.at(-1)?.id ?? 0, chunks[0]?.id ?? 0);
  }

  /**
   * Good until the next call. A condition that rules the chunk out moves to the front of `conditions`, so that
   * the columns of those which rule out little are soon not read at all.
   */
  placesIn(
    chunk: Chunk,
    conditions: Condition[],
    search: TextSearch | undefined,
    { from, to }: Span,
  ): Uint16Array {
    let places: Uint16Array = EVERY_PLACE;
    if (search && !search.mayBeIn(this.#part("grams", chunk))) {
      if (search.traceCode === undefined) return places.subarray(0, 0);
      const column = viewOf(Uint16Array, this.#part("traceId", chunk));
      if (!column.includes(search.traceCode)) return places.subarray(0, 0);
      places = places.filter((place) => column[place] === search.traceCode);
    }
    for (const [index, { part, codes }] of conditions.entries()) {
      places = this.#narrow(places, viewOf(Uint16Array, this.#part(part, chunk)), codes);
      if (places.length > 0) continue;
      if (index > 0) conditions.unshift(...conditions.splice(index, 1));
      return places;
    }
    if (chunk.earliest >= from && chunk.latest < to) return places;
    const times = viewOf(Float64Array, this.#part("time", chunk));
    return places.filter((place) => (times[place] ?? -1) >= from && (times[place] ?? -1) < to);
  }

  #narrow(places: Uint16Array, column: Uint16Array, codes: Uint8Array): Uint16Array {
    const kept = this.#places;
    const limit = Math.min(places.length, column.length);
    let count = 0;
    for (let index = 0; index < limit; index++) {
      const place = places[index] ?? 0;
      kept[count] = place;
      count += codes[column[place] ?? 0] ?? 0;
    }
    return kept.subarray(0, count);
  }

  #part(part: Part, { id }: Chunk): Uint8Array {
    const all = this.#parts.get(part) ?? this.#read(part);
    this.#parts.set(part, all);
    return all.get(id) ?? new Uint8Array();
  }
}

function* chunkBatches(
  database: Database,
  { from, to }: Span,
  lowest: number,
  highest: number,
): Generator<Chunk[]> {
  const sql = `SELECT id, earliest, latest FROM chunks WHERE id BETWEEN ? AND ? AND latest >= ? AND earliest < ?
    ORDER BY id DESC LIMIT ?`;
  // Most searches end in the first few chunks.
  for (let last = Math.floor(highest / CHUNK_SIZE), size = 2; ; size = Math.min(size * 2, BATCH_CHUNKS)) {
    const found = database.all<Chunk>(
      sql,
      Math.floor(lowest / CHUNK_SIZE),
      last,
      from,
      Math.min(to, Number.MAX_SAFE_INTEGER),
      size,
    );
    // A request that ran for days lies in a chunk far from the others of its time.
    const chunks = found.filter(({ id }) => id > (found[0]?.id ?? 0) - size);
    if (chunks.length === 0) return;
    yield chunks;
    last = (chunks.at(-1)?.id ?? 0) - 1;
  }
}

function scan(
  database: Database,
  query: RequestQuery,
  span: Span,
  highest: number,
): Pick<RequestPage, "requests" | "next"> {
  const conditions = conditionsOf(query);
  const search = query.search ? textSearchOf(query.search) : undefined;
  const lowest = query.after ?? 0;
  const requests: LoggedRequest[] = [];
  let page = { index: -1, records: [] as TrafficRecord[] };
  let [unpackedBytes, chunksRead] = [0, 0];
  for (const chunks of chunkBatches(database, span, lowest, highest)) {
    const sieve = new Sieve(database, chunks);
    for (const chunk of chunks) {
      if (++chunksRead > MAX_CHUNKS) return { requests, next: (chunk.id + 1) * CHUNK_SIZE };
      const places = sieve.placesIn(chunk, conditions, search, span);
      for (let index = places.length - 1; index >= 0; index--) {
        const id = chunk.id * CHUNK_SIZE + (places[index] ?? 0);
        if (id > highest || id < lowest) continue;
        if (page.index !== Math.floor(id / PAGE_SIZE)) {
          if (unpackedBytes > MAX_UNPACKED_BYTES) return { requests, next: id + 1 };
          const { records, bytes } = readPage(database, id);
          page = { index: Math.floor(id / PAGE_SIZE), records };
          unpackedBytes += bytes;
        }
        const record = page.records[id % PAGE_SIZE];
        if (
          !record ||
          !conditions.every((condition) => condition.holds(record)) ||
          search?.holds(record) === false
        )
          continue;
        if (requests.length === query.limit) return { requests, next: id + 1 };
        requests.push(loggedAs(id, record));
      }
    }
  }
  return { requests, next: null };
}

export function searchRequests(
  database: Database,
  query: RequestQuery,
  span: Span,
): Omit<RequestPage, "source" | "gaps" | "notices"> {
  const newest = database.mark("nextRequest");
  const [oldest] = database.all<Chunk>("SELECT earliest FROM chunks ORDER BY id LIMIT 1");
  return {
    ...scan(database, query, span, Math.min(query.before ?? newest, newest) - 1),
    newest,
    keptSince: oldest ? Math.max(oldest.earliest, database.mark("summaryHorizon")) : null,
  };
}
