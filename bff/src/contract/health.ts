import { z } from "zod";
import { chartModel, sourceModel, stepModel } from "./charts.ts";

const alertModel = z.object({
  name: z.string().describe("As in the Prometheus rules."),
  title: z.string(),
  condition: z.string().describe("When it fires, in words."),
  advice: z.string().describe("What to look at when it fires."),
  severity: z.enum(["info", "warning", "critical"]),
  state: z
    .enum(["ok", "pending", "firing", "unknown"])
    .describe("`pending`: true, but not yet for long enough. `unknown`: the source has no recent figures."),
  unit: z.enum(["ratio", "ms", "perSecond"]),
  threshold: z.number(),
  flags: z.array(z.string()).describe("The response flags that it counts, if it goes by flag."),
  instances: z
    .array(
      z.object({
        apiId: z.string().describe("Empty if it is about a gateway."),
        node: z.string().describe("Empty if it is about an API."),
        state: z.enum(["pending", "firing"]),
        value: z.number(),
        since: z.number().describe("Followed back for 10 minutes at most."),
      }),
    )
    .describe("The worst first, up to 50."),
});

/** The highest readings of a step. Null where there is none. */
const vitalsModel = z.object({
  memoryBytes: z.number().nullable().describe("Resident, of all workers of all gateways."),
  heapUsedBytes: z.number().nullable().describe("Of all workers of all gateways."),
  eventLoopDelayMs: z.number().nullable().describe("The 99th percentile, in the slowest worker."),
  openStreams: z.number().nullable(),
  apisLoaded: z.number().nullable().describe("By the gateway that has the most."),
  policiesLoaded: z.number().nullable(),
});

export const healthModel = chartModel.extend({
  alerts: z.array(alertModel).describe("Every rule as it stands now, whatever the range."),
  current: vitalsModel.describe("By the latest reports, whatever the range."),
  series: z.array(vitalsModel.extend(stepModel.shape)),
});

export const attentionModel = z.object({
  source: sourceModel,
  notices: z
    .array(z.string())
    .describe("Faults of the analytics themselves. With any, the lists may lack something."),
  alerts: z.array(alertModel).describe("Those that are firing, the most severe first."),
  failingUpstreams: z
    .array(
      z.object({
        apiId: z.string(),
        requests: z.number(),
        failures: z.number(),
        flag: z.string().describe("The commonest among the failures."),
      }),
    )
    .describe(
      "At least 1% of whose requests failed in the last 5 minutes; the most failures first, up to 50.",
    ),
});

export type Alert = z.infer<typeof alertModel>;
export type VitalFigures = z.infer<typeof vitalsModel>;
export type Health = z.infer<typeof healthModel>;
export type Attention = z.infer<typeof attentionModel>;
