import type { TrafficRecord } from "@postern/schema";
import type { RequestFilter } from "../../../contract/requests.ts";
import { invalid } from "../../../http/errors.ts";
import { NONE } from "../../sources.ts";
import { MINUTE, type Span } from "../../time.ts";
import type { Part } from "./chunks.ts";
import {
  CODE_COUNT,
  durationCode,
  forEachGram,
  HASHED_FIELDS,
  hashOf,
  searchableText,
  type HashedField,
} from "./indexes.ts";

const TRACE_ID = /^[\da-f]{32}$/;
const STATUS_LIMIT = 1000;

/** `codes` marks those of a column that a wanted request can have. Hashes collide, so `holds` has the last word. */
export interface Condition {
  part: Part;
  codes: Uint8Array;
  holds(record: TrafficRecord): boolean;
}

export interface TextSearch {
  mayBeIn(grams: Uint8Array): boolean;
  /** Set if the text could be a trace id, which the grams leave out. */
  traceCode: number | undefined;
  holds(record: TrafficRecord): boolean;
}

export function spanOf({ minutes, from, to }: RequestFilter, now: number): Span {
  const start = from ?? (minutes === undefined ? 0 : (to ?? now) - minutes * MINUTE);
  if (to !== undefined && start >= to)
    throw invalid([{ path: ["from"], message: "Must be before the end of the range" }]);
  return { from: start, to: to ?? Number.POSITIVE_INFINITY };
}

function textCondition(field: HashedField, given: string): Condition {
  const isEmpty = given === NONE && (field === "endpoint" || field === "keySubject");
  const values = field === "flag" || field === "outcome" ? given.split(",") : [isEmpty ? "" : given];
  const codes = new Uint8Array(CODE_COUNT);
  for (const value of values) codes[hashOf(value)] = 1;
  return { part: field, codes, holds: (record) => values.includes(record[field]) };
}

function statusCondition(list: string): Condition {
  const codes = new Uint8Array(CODE_COUNT);
  for (const item of list.split(",")) {
    const first = Number(item.replace("xx", "00"));
    codes.fill(1, first, Math.min(STATUS_LIMIT, first + (item.endsWith("xx") ? 100 : 1)));
  }
  return { part: "status", codes, holds: ({ status }) => codes[status] === 1 };
}

function durationCondition(minMs = 0, maxMs = Number.POSITIVE_INFINITY): Condition {
  const codes = new Uint8Array(CODE_COUNT).fill(1, durationCode(minMs), durationCode(maxMs) + 1);
  return { part: "totalMs", codes, holds: ({ totalMs }) => totalMs >= minMs && totalMs <= maxMs };
}

/** Those that usually leave the fewest requests come first. */
export function conditionsOf(filter: RequestFilter): Condition[] {
  const { status, minMs, maxMs } = filter;
  return [
    ...(minMs === undefined && maxMs === undefined ? [] : [durationCondition(minMs, maxMs)]),
    ...(status ? [statusCondition(status)] : []),
    ...HASHED_FIELDS.flatMap((field) => (filter[field] ? [textCondition(field, filter[field])] : [])),
  ];
}

export function textSearchOf(search: string): TextSearch {
  const text = search.toLowerCase();
  const bits: number[] = [];
  forEachGram(text, (bit) => bits.push(bit));
  return {
    mayBeIn: (grams) => bits.every((bit) => (grams[bit >> 3] ?? 0) & (1 << (bit & 7))),
    traceCode: TRACE_ID.test(text) ? hashOf(text) : undefined,
    holds: (record) => record.traceId === text || searchableText(record).includes(text),
  };
}
