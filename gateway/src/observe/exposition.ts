import { prometheusLabel, prometheusName } from "@postern/schema";
import type { Family, LabelValue, Samples } from "./metrics/samples.ts";

const escaped = (text: string): string => text.replaceAll("\\", "\\\\").replaceAll("\n", "\\n");
const pair = (name: string, value: LabelValue): string =>
  `${name}="${escaped(String(value)).replaceAll('"', '\\"')}"`;
const braced = (pairs: string): string => pairs && `{${pairs}}`;

function familyText({ descriptor, points }: Family, serviceName: string): string {
  const { type, description, bounds, namesService } = descriptor;
  const name = prometheusName(descriptor);
  const labelNames = descriptor.labels.map(prometheusLabel);
  let text = `# HELP ${name} ${escaped(description)}\n# TYPE ${name} ${type}\n`;
  for (const { labels, figures } of points) {
    const own = labels?.map((value, index) => pair(labelNames[index] ?? "", value)) ?? [
      pair("otel_metric_overflow", "true"),
    ];
    const pairs = (namesService ? [pair("service_name", serviceName), ...own] : own).join(",");
    if (!bounds) {
      text += `${name}${braced(pairs)} ${figures[0]}\n`;
      continue;
    }
    let count = 0;
    for (let bucket = 0; bucket <= bounds.length; bucket++) {
      count += figures[bucket] ?? 0;
      text += `${name}_bucket{${pairs && `${pairs},`}le="${bounds[bucket] ?? "+Inf"}"} ${count}\n`;
    }
    text += `${name}_sum${braced(pairs)} ${figures.at(-1)}\n${name}_count${braced(pairs)} ${count}\n`;
  }
  return text;
}

/** Prometheus's text format. */
export function exposition(families: readonly Family[], serviceName: string): string {
  return families.map((family) => familyText(family, serviceName)).join("");
}
