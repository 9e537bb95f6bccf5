import { OUTCOMES, PRIMITIVE_TYPES } from "@postern/schema";
import { z } from "zod";
import { chartModel, minutesModel, timeModel } from "./charts.ts";

const text = z.string().max(1024).optional();
const milliseconds = z.coerce.number().min(0).optional();
const anyOutcome = `(${OUTCOMES.join("|")})`;
const anyStatus = String.raw`\d(\d\d|xx)`;
const listOf = (item: string, example: string): z.ZodString =>
  z
    .string()
    .max(256)
    .regex(new RegExp(`^${item}(,${item})*$`), `Must be a list such as ${example}`);

/** A request must meet every filter that is given. Text is matched whole, except by `search`. */
export const requestFilterModel = z.object({
  minutes: minutesModel
    .optional()
    .describe("How far back from `to`. Without it or `from`, all that is kept."),
  from: timeModel.optional().describe("Unix milliseconds."),
  to: timeModel.optional().describe("Unix milliseconds, not included."),
  kind: z.enum(["mcp", "rest"]).optional(),
  apiId: text,
  method: text,
  endpoint: text.describe("A path template, or `(none)`."),
  status: listOf(anyStatus, "404,5xx").optional().describe("Statuses and classes, such as `404,5xx`."),
  flag: listOf("[A-Z]{2,8}", "AMF,AKI").optional().describe("Response flags, such as `AMF,AKI`."),
  outcome: listOf(anyOutcome, "refused,tool_error").optional().describe("Such as `refused,tool_error`."),
  keySubject: text.describe("A key's subject, or `(none)`."),
  mcpMethod: text,
  primitiveType: z.enum(PRIMITIVE_TYPES).optional(),
  primitiveName: text,
  clientIp: text,
  traceId: text,
  minMs: milliseconds.describe("Took at least this long."),
  maxMs: milliseconds,
  search: text.describe(
    "Part of the path, primitive name, key alias, address or a tag, in any case; or a trace id.",
  ),
});

const idModel = z.coerce.number().int().min(0);

export const requestQueryModel = requestFilterModel.extend({
  before: idModel.optional().describe("The `next` of the page before."),
  after: idModel.optional().describe("The `newest` of an earlier answer: only what has been recorded since."),
  limit: z.coerce.number().int().min(1).max(200).default(50),
});

export const requestExportModel = requestFilterModel.extend({
  limit: z.coerce.number().int().min(1).max(1_000_000).default(100_000).describe("The newest this many."),
});

/** Text that does not apply is empty. */
export const loggedRequestModel = z.object({
  id: z.number().describe("Rises in the order in which requests were recorded."),
  time: z.number().describe("When it arrived."),
  apiId: z.string(),
  kind: z.enum(["mcp", "rest"]),
  method: z.string(),
  path: z.string(),
  endpoint: z.string(),
  status: z.number(),
  outcome: z.enum(OUTCOMES),
  flag: z.string(),
  totalMs: z.number(),
  upstreamMs: z.number(),
  keySubject: z.string(),
  keyAlias: z.string(),
  clientIp: z.string(),
  mcpMethod: z.string(),
  primitiveType: z.enum([...PRIMITIVE_TYPES, ""]),
  primitiveName: z.string(),
  mcpErrorCode: z.number().describe("The gateway's own JSON-RPC error code, or 0."),
  traceId: z.string(),
  reason: z.string().describe("The rule that refused, or how the upstream failed."),
  upstream: z.string().describe("The origin that was called."),
  upstreamStatus: z.number().describe("What it answered, or 0."),
  oauthClientId: z.string(),
  userAgent: z.string(),
  tags: z.array(z.string()),
});

export const requestPageModel = chartModel.pick({ source: true, gaps: true, notices: true }).extend({
  requests: z.array(loggedRequestModel).describe("The last recorded first."),
  next: z
    .number()
    .nullable()
    .describe("Null at the end. A page with a `next` can be short, even empty, if its search was long."),
  newest: z.number().describe("Pass it as `after` to follow the log."),
  keptSince: z.number().nullable().describe("When the oldest request that is still kept arrived."),
});

export type RequestFilter = z.infer<typeof requestFilterModel>;
export type RequestQuery = z.infer<typeof requestQueryModel>;
export type LoggedRequest = z.infer<typeof loggedRequestModel>;
export type RequestPage = z.infer<typeof requestPageModel>;
