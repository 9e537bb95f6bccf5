import { OUTCOMES, PRIMITIVE_TYPES } from "@postern/schema";
import { z } from "zod";
import { chartModel, percentilesModel, rangeQueryModel, stepModel } from "./charts.ts";

export const activityQueryModel = rangeQueryModel.extend({
  apiId: z.string().optional(),
  primitiveType: z.enum(PRIMITIVE_TYPES).optional(),
  primitiveName: z.string().optional(),
  keySubject: z.string().optional().describe("With it, the answer comes from the built-in analytics."),
});

/** Counts of MCP messages. `calls` is the sum of the outcomes. */
const countsModel = z.object({
  calls: z.number(),
  ok: z.number(),
  refused: z.number(),
  upstream_error: z.number(),
  tool_error: z.number(),
  aborted: z.number(),
  meanMs: z.number().nullable().describe("Of the messages that were not refused, without listening streams."),
  ...percentilesModel.shape,
});

const primitiveActivityModel = countsModel.extend({
  apiId: z.string(),
  type: z.enum(PRIMITIVE_TYPES),
  name: z.string(),
});

export const activityModel = chartModel.extend({
  totals: countsModel,
  series: z.array(countsModel.extend(stepModel.shape)).describe("Every step of the range, empty ones too."),
  byProxy: z.array(countsModel.extend({ apiId: z.string() })),
  proxySeries: z
    .array(z.object({ apiId: z.string(), calls: z.array(z.number()), errors: z.array(z.number()) }))
    .describe(
      "A figure for each step, for the 50 busiest proxies. Errors are refusals, upstream failures and tool errors.",
    ),
  byPrimitive: z
    .array(
      primitiveActivityModel.extend({
        errorStatuses: z
          .record(z.string(), z.number())
          .describe("Its errors by HTTP status. Tool errors and JSON-RPC errors are usually under 200."),
      }),
    )
    .describe("The busiest first, up to 2,000."),
});

/** These always come from the traffic log: metrics know nothing of keys or of single calls. */
export const callersModel = chartModel.extend({
  keys: z
    .array(countsModel.extend({ keySubject: z.string(), keyAlias: z.string() }))
    .describe("All the messages of each key; the busiest first, up to 500. No key is an empty subject."),
  byKey: z
    .array(primitiveActivityModel.extend({ keySubject: z.string(), keyAlias: z.string() }))
    .describe("Which key called which primitive; the busiest first, up to 100."),
  recent: z
    .array(
      z.object({
        time: z.number(),
        apiId: z.string(),
        keySubject: z.string(),
        keyAlias: z.string(),
        mcpMethod: z.string(),
        primitiveType: z.string(),
        primitiveName: z.string(),
        status: z.number(),
        outcome: z.enum(OUTCOMES),
        totalMs: z.number(),
        tags: z.array(z.string()),
      }),
    )
    .describe("The newest 50 messages."),
});

export type ActivityQuery = z.infer<typeof activityQueryModel>;
export type ActivityCounts = z.infer<typeof countsModel>;
export type Activity = z.infer<typeof activityModel>;
export type Callers = z.infer<typeof callersModel>;
