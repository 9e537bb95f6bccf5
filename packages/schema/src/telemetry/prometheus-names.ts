export interface MetricName {
  /** As OpenTelemetry spells it. */
  name: string;
  type: "counter" | "gauge" | "histogram";
  unit: string;
}

/** The bounds, in seconds, of every histogram of requests that does not name its own. */
export const LATENCY_BOUNDS: readonly number[] = [
  0.001, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10,
];

const UNIT_WORDS: Record<string, string | undefined> = { s: "seconds", By: "bytes" };

export function prometheusLabel(label: string): string {
  return label.replace(/\W/g, "_").replace(/^\d/, "key_$&");
}

/** The name that an OpenTelemetry Collector would give it, so that one query fits a scrape and a push. */
export function prometheusName({ name, type, unit }: MetricName): string {
  const unitWord = UNIT_WORDS[unit];
  const words = name
    .split(/[^a-z\d]+/i)
    .filter((word) => word !== "" && (type !== "counter" || word !== "total"));
  if (unitWord && !words.includes(unitWord)) words.push(unitWord);
  if (type === "counter") words.push("total");
  return words.join("_");
}
