import type { Outcome, TrafficRecord } from "@postern/schema";

export const DAY_MS = 86_400_000;
export const DAYS = 90;
/** Of all the requests. The other days share the rest. */
export const LAST_DAY_SHARE = 0.2;

const API_COUNT = 48;
const OPERATIONS_PER_API = 15;
export const KEY_COUNT = 500;
const APIS_PER_KEY = 3;
const METHODS = ["GET", "GET", "GET", "POST", "PUT", "DELETE"];
const AGENTS = ["curl/8.5.0", "python-httpx/0.27.0", "node", "okhttp/4.12.0"];

export const SHAPE = `${API_COUNT} APIs, ${API_COUNT * OPERATIONS_PER_API} tools and endpoints, ${KEY_COUNT} keys`;

/** What sets the very first request apart from all the others. */
export const NEEDLE = {
  flag: "TLE",
  clientIp: "203.0.113.9",
  traceId: "f".repeat(32),
  path: "/lost-and-found",
};

/** How a request ends, and in how many cases out of 1,000. */
const ENDINGS: [permille: number, status: number, outcome: Outcome, flag: string][] = [
  [930, 200, "ok", ""],
  [20, 404, "upstream_error", ""],
  [15, 429, "refused", "RLT"],
  [12, 500, "upstream_error", "URS"],
  [8, 401, "refused", "AMF"],
  [5, 403, "refused", "QEX"],
  [4, 499, "aborted", "CDC"],
  [4, 504, "upstream_error", "URT"],
  [2, 500, "upstream_error", "UCF"],
];
const ENDING_BY_PERMILLE = ENDINGS.flatMap((ending) => Array.from({ length: ending[0] }, () => ending));

let seed = 1;

/** The same numbers in every run. */
function random(): number {
  seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0;
  return seed / 2 ** 32;
}

/** By Zipf's law: the first of them is the commonest, and the tail is long. */
const skewed = (count: number): number => Math.floor((count + 1) ** random()) - 1;
const hex = (): string =>
  Math.floor(random() * 2 ** 32)
    .toString(16)
    .padStart(8, "0");

export const apiId = (index: number): string => `${index % 2 === 0 ? "mcp" : "rest"}-${index}`;
export const keySubject = (index: number): string => `subject-${String(index).padStart(24, "0")}`;
export const toolName = (index: number): string => `tool_${index}`;
export const endpoint = (index: number): string => `/things-${index}/{id}`;

/** The busiest key reaches every API, and each of the others a few. */
const KEYS = Array.from({ length: KEY_COUNT }, (_, index) => ({
  subject: keySubject(index),
  alias: `agent-${index}`,
  address: `10.0.${index >> 8}.${index & 255}`,
  userAgent: AGENTS[index % AGENTS.length] ?? "",
  apis: Array.from({ length: APIS_PER_KEY }, () => skewed(API_COUNT)),
}));

function requestAt(time: number): TrafficRecord {
  const keyIndex = skewed(KEY_COUNT);
  const key = KEYS[keyIndex] as (typeof KEYS)[number];
  const api = keyIndex === 0 ? skewed(API_COUNT) : (key.apis[skewed(APIS_PER_KEY)] ?? 0);
  const operation = skewed(OPERATIONS_PER_API);
  const isMcp = api % 2 === 0;
  const [, status, outcome, flag] = ENDING_BY_PERMILLE[
    Math.floor(random() * 1000)
  ] as (typeof ENDINGS)[number];
  const isToolError = isMcp && status === 404;
  // Each operation has its own usual time, and single requests spread from a fifth of that to five times it.
  const usualMs = 4 * 1.5 ** ((api + operation) % 12);
  const upstreamMs =
    outcome === "refused" ? 0 : Math.round(usualMs * 5 ** (random() - random()) * 1000) / 1000;
  return {
    time,
    apiId: apiId(api),
    kind: isMcp ? "mcp" : "rest",
    method: isMcp ? "POST" : (METHODS[operation % METHODS.length] ?? "GET"),
    path: isMcp
      ? `/${apiId(api)}/mcp`
      : `/${apiId(api)}/things-${operation}/${Math.floor(random() * 100_000)}`,
    status: isToolError ? 200 : status,
    outcome: isToolError ? "tool_error" : outcome,
    flag,
    totalMs: Math.round((upstreamMs + 0.2 + random()) * 1000) / 1000,
    upstreamMs,
    keySubject: flag === "AMF" ? "" : key.subject,
    keyAlias: flag === "AMF" ? "" : key.alias,
    clientIp: key.address,
    mcpMethod: isMcp ? "tools/call" : "",
    primitiveType: isMcp ? "tool" : "",
    primitiveName: isMcp ? toolName(operation) : "",
    mcpErrorCode: 0,
    tags: [],
    endpoint: isMcp ? "" : endpoint(operation),
    traceId: random() < 0.1 ? hex() + hex() + hex() + hex() : "",
    reason: flag && `Failed with ${flag}`,
    upstream: outcome === "refused" ? "" : `http://${apiId(api)}.internal`,
    upstreamStatus: flag === "" || flag === "URS" ? status : 0,
    oauthClientId: "",
    userAgent: key.userAgent,
  };
}

/** Requests in the order of their times, over the 90 days before `end`. */
export function* traffic(total: number, end: number): Generator<TrafficRecord> {
  const earlier = Math.round(total * (1 - LAST_DAY_SHARE));
  for (let index = 0; index < total; index++) {
    const daysAgo =
      index < earlier ? DAYS - ((DAYS - 1) * index) / earlier : (total - index) / (total - earlier);
    const request = requestAt(Math.floor(end - daysAgo * DAY_MS));
    yield index === 0 ? { ...request, ...NEEDLE } : request;
  }
}
