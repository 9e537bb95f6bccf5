import { z } from "zod";
import { chartModel, percentilesModel, rangeQueryModel, stepModel } from "./charts.ts";

const BUILT_IN = "With it, the answer comes from the built-in analytics.";

export const apiActivityQueryModel = rangeQueryModel.extend({
  apiId: z.string().optional(),
  method: z.string().optional(),
  endpoint: z.string().optional().describe(`A path template. ${BUILT_IN}`),
  keySubject: z.string().optional().describe(BUILT_IN),
});

/** Every request counts and is timed, as in the gateway's metrics: refusals and MCP proxies too. */
const countsModel = z.object({
  requests: z.number(),
  clientErrors: z.number().describe("Status 400 to 499."),
  serverErrors: z.number().describe("Status 500 and above."),
  meanMs: z.number().nullable(),
  gatewayMs: z.number().nullable().describe("The part of `meanMs` that was spent in the gateway."),
  upstreamMs: z.number().nullable().describe("The rest of it."),
  ...percentilesModel.shape,
});

const perSecond = z.number().describe("Requests a second, over the time that has passed.");
const countsByName = z.record(z.string(), z.number());

export const apiActivityModel = chartModel.extend({
  totals: countsModel.extend({ perSecond }),
  series: z.array(
    countsModel.extend({
      ...stepModel.shape,
      perSecond,
      statuses: countsByName.describe("Requests by status, from 400 up."),
      flags: countsByName.describe("Requests by response flag."),
    }),
  ),
  byApi: z.array(countsModel.extend({ apiId: z.string() })).describe("The busiest first."),
  byStatus: z
    .array(z.object({ status: z.number(), requests: z.number() }))
    .describe("Every status, in order."),
  byFlag: z.array(z.object({ flag: z.string(), requests: z.number() })).describe("The commonest first."),
});

/** Always from the traffic log: metrics know nothing of endpoints or keys. */
export const apiBreakdownModel = chartModel.extend({
  byEndpoint: z
    .array(countsModel.extend({ apiId: z.string(), method: z.string(), endpoint: z.string() }))
    .describe("The busiest first, up to 500. Requests that matched no endpoint have an empty one."),
  byKey: z
    .array(countsModel.extend({ keySubject: z.string(), keyAlias: z.string() }))
    .describe("The busiest first, up to 500. Requests without a key have an empty subject."),
});

export type ApiActivityQuery = z.infer<typeof apiActivityQueryModel>;
export type ApiCounts = z.infer<typeof countsModel>;
export type ApiActivity = z.infer<typeof apiActivityModel>;
export type ApiBreakdown = z.infer<typeof apiBreakdownModel>;
