import { z } from "zod";

export const MAX_RANGE_MINUTES = 90 * 24 * 60;
const LATEST_TIME = Date.UTC(3000, 0);

export const timeModel = z.coerce.number().int().min(0).max(LATEST_TIME);
export const minutesModel = z.coerce.number().int().min(5).max(MAX_RANGE_MINUTES);

export const rangeQueryModel = z.object({
  minutes: minutesModel.default(60).describe("How far back from `to`."),
  from: timeModel.optional().describe("Unix milliseconds. It stands in place of `minutes`."),
  to: timeModel.optional().describe("Unix milliseconds, not included. Now by default."),
  timeZone: z
    .string()
    .max(64)
    .optional()
    .describe("The IANA zone that steps are aligned to. UTC by default."),
  resolution: z
    .enum(["hour", "day", "month"])
    .optional()
    .describe("The step. By default it suits the range. Hours are for up to 31 days."),
});

/** Estimated within the histograms' buckets, as `histogram_quantile` does. Null where nothing was timed. */
export const percentilesModel = z.object({
  p50Ms: z.number().nullable(),
  p95Ms: z.number().nullable(),
  p99Ms: z.number().nullable(),
});

export const stepModel = z.object({
  time: z.number().describe("Its start."),
  end: z.number(),
  isGap: z.boolean().describe("It lies in a gap and has no figures: its zeros do not mean no traffic."),
});

export const sourceModel = z.enum(["built-in", "prometheus"]);

const gapModel = z.object({
  from: z.number(),
  to: z.number(),
  reason: z.enum(["no-history", "not-scraped", "behind", "missed", "dropped"]),
  message: z.string(),
});

/** What every answer about a range of time says of itself. */
export const chartModel = z.object({
  source: sourceModel,
  from: z.number().describe("The range, widened to whole steps."),
  to: z.number(),
  stepMs: z.number().describe("The usual step. Months, and days on which clocks change, differ from it."),
  isRunning: z.boolean().describe("The last step had not ended yet."),
  gaps: z.array(gapModel).describe("Times for which the figures are missing or too low."),
  notices: z.array(z.string()).describe("What is wrong with the source now."),
});

export type RangeQuery = z.infer<typeof rangeQueryModel>;
export type Percentiles = z.infer<typeof percentilesModel>;
export type Step = z.infer<typeof stepModel>;
export type Gap = z.infer<typeof gapModel>;
export type Chart = z.infer<typeof chartModel>;
