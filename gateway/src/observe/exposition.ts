import { setImmediate as nextTurn } from "node:timers/promises";
import { prometheusLabel, prometheusName } from "@postern/schema";
import type { Family, LabelValue } from "./metrics/samples.ts";

const PIECE_LENGTH = 64 * 1024;

const escaped = (text: string): string => text.replaceAll("\\", "\\\\").replaceAll("\n", "\\n");
const pair = (name: string, value: LabelValue): string =>
  `${name}="${escaped(String(value)).replaceAll('"', '\\"')}"`;
const braced = (pairs: string): string => pairs && `{${pairs}}`;

function* linesOf({ descriptor, points }: Family, serviceName: string): Generator<string> {
  const { type, description, bounds, namesService } = descriptor;
  const name = prometheusName(descriptor);
  const labelNames = descriptor.labels.map(prometheusLabel);
  yield `# HELP ${name} ${escaped(description)}\n# TYPE ${name} ${type}\n`;
  for (const { labels, figures } of points) {
    const own = labels?.map((value, index) => pair(labelNames[index] ?? "", value)) ?? [
      pair("otel_metric_overflow", "true"),
    ];
    const pairs = (namesService ? [pair("service_name", serviceName), ...own] : own).join(",");
    if (!bounds) {
      yield `${name}${braced(pairs)} ${figures[0]}\n`;
      continue;
    }
    let count = 0;
    for (let bucket = 0; bucket <= bounds.length; bucket++) {
      count += figures[bucket] ?? 0;
      yield `${name}_bucket{${pairs && `${pairs},`}le="${bounds[bucket] ?? "+Inf"}"} ${count}\n`;
    }
    yield `${name}_sum${braced(pairs)} ${figures.at(-1)}\n${name}_count${braced(pairs)} ${count}\n`;
  }
}

/** Prometheus's text format, a piece in each turn of the event loop: the process that writes it also takes every connection. */
export async function* exposition(families: readonly Family[], serviceName: string): AsyncGenerator<string> {
  let piece = "";
  for (const family of families) {
    for (const line of linesOf(family, serviceName)) {
      piece += line;
      if (piece.length < PIECE_LENGTH) continue;
      yield piece;
      piece = await nextTurn("");
    }
  }
  yield piece;
}
