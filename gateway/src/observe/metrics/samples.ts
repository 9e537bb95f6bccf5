import type { MetricName } from "@postern/schema";

export type LabelValue = string | number;

export interface Descriptor extends MetricName {
  description: string;
  labels: readonly string[];
  bounds?: readonly number[];
  /** How many series it may have, its overflow series included. */
  limit?: number;
  /** Every worker knows the same figure, so one's is taken, and not their sum. */
  isShared?: boolean;
  /** It is about the gateway and not its traffic, so a scrape labels it with `service_name`. */
  namesService?: boolean;
}

/** Labels that a caller can vary without end. Their series get only a share of an instrument's limit. */
export interface Doubt {
  /** `answered`: the upstream took it, as it may take any URI. `unproven`: nothing shows that it exists. */
  kind: "answered" | "unproven";
  /** The labels to count under once that share is spent. */
  fallback: readonly LabelValue[];
}

export interface Point {
  /** None for the overflow series. */
  labels: readonly LabelValue[] | undefined;
  /** One figure; or for a histogram the count in each bucket, the count above them all, and the sum. */
  figures: number[];
  doubt?: Doubt;
}

export interface Family {
  descriptor: Descriptor;
  points: Point[];
}

/** What a worker reports: its gauges as they are, and of counters and histograms what was added since its last report. */
export type Samples = Family[];

/** A gauge that is the same on every worker. Each row is the values of its labels, then its figure. */
export function sharedGauge(
  descriptor: Pick<Descriptor, "name" | "unit" | "description" | "labels" | "namesService">,
  rows: readonly (readonly [labels: readonly LabelValue[], figure: number])[],
): Family {
  return {
    descriptor: { ...descriptor, type: "gauge", isShared: true },
    points: rows.map(([labels, figure]) => ({ labels, figures: [figure] })),
  };
}
