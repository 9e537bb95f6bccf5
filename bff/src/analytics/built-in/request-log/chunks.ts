import { constants, deflateRawSync, inflateRawSync } from "node:zlib";
import { decodeTraffic, encodeTraffic, type TrafficRecord } from "@postern/schema";
import { blobOf, type Database } from "../database.ts";
import { durationCode, forEachGram, GRAM_BYTES, HASHED_FIELDS, hashOf, searchableText } from "./indexes.ts";

/**
 * The log is kept in chunks of this many requests, and a request's id is its place among all of them. Each
 * chunk has its records, compressed, and a narrow column for each field that can be filtered on. So a search
 * reads two bytes of a request that it does not want.
 */
export const CHUNK_SIZE = 1000;
/** Records are compressed in pages, so that reading one costs a tenth of a chunk. */
export const PAGE_SIZE = 100;
const KEPT_TAGS = 16;

const PAGES = Array.from({ length: CHUNK_SIZE / PAGE_SIZE }, (_, index) => `page ${index}` as const);
const PARTS = [...PAGES, "grams", "time", "status", "totalMs", ...HASHED_FIELDS] as const;
export type Part = (typeof PARTS)[number];

/** One part of all chunks lies together. */
const partId = (part: Part, chunk: number): number => PARTS.indexOf(part) * 2 ** 40 + chunk;

export function readPart(database: Database, part: Part, chunk: number): Uint8Array | undefined {
  return database.all<{ data: Uint8Array }>(
    "SELECT data FROM chunk_parts WHERE id = ?",
    partId(part, chunk),
  )[0]?.data;
}

/** By chunk, from `first` to `last`. */
export function readParts(
  database: Database,
  part: Part,
  first: number,
  last: number,
): Map<number, Uint8Array> {
  const sql = "SELECT id, data FROM chunk_parts WHERE id BETWEEN ? AND ?";
  const base = partId(part, 0);
  const rows = database.all<{ id: number; data: Uint8Array }>(sql, base + first, base + last);
  return new Map(rows.map(({ id, data }) => [id - base, data]));
}

/** The page that holds a request, and how many bytes that was to unpack. */
export function readPage(database: Database, id: number): { records: TrafficRecord[]; bytes: number } {
  const data = readPart(
    database,
    `page ${Math.floor((id % CHUNK_SIZE) / PAGE_SIZE)}`,
    Math.floor(id / CHUNK_SIZE),
  );
  const text = data && inflateRawSync(data).toString();
  return { records: text ? decodeTraffic(text) : [], bytes: text?.length ?? 0 };
}

function columnsOf(records: readonly TrafficRecord[]): [Part, ArrayBufferView][] {
  const codes = (codeOf: (record: TrafficRecord) => number): Uint16Array =>
    new Uint16Array(records.map(codeOf));
  return [
    ["time", new Float64Array(records.map(({ time }) => time))],
    ["status", codes(({ status }) => status)],
    ["totalMs", codes(({ totalMs }) => durationCode(totalMs))],
    ...HASHED_FIELDS.map((field): [Part, Uint16Array] => [field, codes((record) => hashOf(record[field]))]),
  ];
}

function appendToChunk(database: Database, firstId: number, records: readonly TrafficRecord[]): void {
  const chunk = Math.floor(firstId / CHUNK_SIZE);
  const offset = firstId % CHUNK_SIZE;
  let bytes = 0;
  const rewrite = (part: Part, change: (before: Uint8Array | undefined) => Uint8Array): void => {
    const before = offset > 0 ? readPart(database, part, chunk) : undefined;
    const data = change(before);
    bytes += data.length - (before?.length ?? 0);
    database.run("INSERT OR REPLACE INTO chunk_parts VALUES (?, ?)", partId(part, chunk), data);
  };
  for (const [index, page] of PAGES.entries()) {
    const [start = 0, end] = [index, index + 1].map((edge) => Math.max(0, edge * PAGE_SIZE - offset));
    const added = records.slice(start, end);
    if (added.length === 0) continue;
    rewrite(page, (before) => {
      const all = before ? [...readPage(database, firstId).records, ...added] : added;
      return deflateRawSync(encodeTraffic(all), { level: constants.Z_BEST_SPEED });
    });
  }
  for (const [part, column] of columnsOf(records))
    rewrite(part, (before) => (before ? Buffer.concat([before, blobOf(column)]) : blobOf(column)));
  rewrite("grams", (grams = new Uint8Array(GRAM_BYTES)) => {
    const set = (bit: number): void => void (grams[bit >> 3] = (grams[bit >> 3] ?? 0) | (1 << (bit & 7)));
    for (const record of records) forEachGram(searchableText(record), set);
    return grams;
  });
  const times = records.map(({ time }) => time);
  database.run(
    `INSERT INTO chunks VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE
      SET earliest = min(earliest, excluded.earliest), latest = max(latest, excluded.latest), bytes = bytes + excluded.bytes`,
    chunk,
    Math.min(...times),
    Math.max(...times),
    bytes,
  );
}

export function appendRequests(database: Database, records: readonly TrafficRecord[]): void {
  // The gateway's own tags come last.
  const kept = records.map((record) =>
    record.tags.length > KEPT_TAGS ? { ...record, tags: record.tags.slice(-KEPT_TAGS) } : record,
  );
  const firstId = database.mark("nextRequest");
  for (let done = 0; done < kept.length; ) {
    const room = CHUNK_SIZE - ((firstId + done) % CHUNK_SIZE);
    appendToChunk(database, firstId + done, kept.slice(done, done + room));
    done += room;
  }
  database.setMark("nextRequest", firstId + kept.length);
}

export function requestBytes(database: Database): number {
  return database.number("SELECT total(bytes) FROM chunks");
}

function dropChunks(database: Database, chunks: readonly { id: number }[]): void {
  for (const { id } of chunks) {
    database.run("DELETE FROM chunks WHERE id = ?", id);
    for (const part of PARTS) database.run("DELETE FROM chunk_parts WHERE id = ?", partId(part, id));
    // No id is ever used twice, so what was left of the open chunk is passed over.
    database.setMark("nextRequest", Math.max(database.mark("nextRequest"), (id + 1) * CHUNK_SIZE));
  }
}

export function dropRequestsBefore(database: Database, time: number): void {
  dropChunks(database, database.all("SELECT id FROM chunks WHERE latest < ?", time));
}

/** Drops whole chunks, until they have come to this many bytes. */
export function dropOldestRequests(database: Database, bytes: number): void {
  for (let left = bytes; left > 0; ) {
    const [oldest] = database.all<{ id: number; bytes: number }>(
      "SELECT id, bytes FROM chunks ORDER BY id LIMIT 1",
    );
    if (!oldest) return;
    dropChunks(database, [oldest]);
    left -= oldest.bytes;
  }
}
