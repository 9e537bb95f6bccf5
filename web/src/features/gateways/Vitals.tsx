import type { Health } from "@postern/bff/contract";
import type { ReactNode } from "react";
import { PanelGrid } from "../../shared/activity/Sections.tsx";
import { chartOf, perStep } from "../../shared/activity/timeline.ts";
import { ChartPanel } from "../../shared/charts/ChartPanel.tsx";
import type { Chart } from "../../shared/charts/model.ts";
import { formatLatency, formatNumber } from "../../shared/format.ts";

type Field = keyof Health["current"];

interface Gauge {
  title: string;
  description: string;
  fields: Partial<Record<Field, string>>;
  format: Chart["format"];
  /** How much of the reading makes one unit of the chart. */
  unit?: number;
  isWhole?: boolean;
}

const COLOURS = ["var(--chart-1)", "var(--chart-5)"];

const GAUGES: Gauge[] = [
  {
    title: "Memory",
    description: "Of all workers",
    fields: { memoryBytes: "Resident", heapUsedBytes: "Heap in use" },
    format: (mebibytes) => `${Math.round(mebibytes)} MiB`,
    unit: 1024 ** 2,
  },
  {
    title: "Event loop delay",
    description: "How long work waits in the busiest worker",
    fields: { eventLoopDelayMs: "p99" },
    format: formatLatency,
  },
  {
    title: "Open streams",
    description: "Of all workers",
    fields: { openStreams: "Streams" },
    format: formatNumber,
    isWhole: true,
  },
  {
    title: "Loaded",
    description: "By the gateway that has the most",
    fields: { apisLoaded: "APIs", policiesLoaded: "Policies" },
    format: formatNumber,
    isWhole: true,
  },
];

export function Vitals({ health }: { health: Health }): ReactNode {
  return (
    <PanelGrid>
      {GAUGES.map(({ title, description, fields, format, unit = 1, isWhole }) => {
        const measures = Object.entries(fields).map(([field, label], index) => ({
          label,
          colour: COLOURS[index] ?? "",
          of(step: Health["current"]) {
            const reading = step[field as Field];
            return reading === null ? null : reading / unit;
          },
        }));
        const chart = chartOf(health, { shape: "lines", format, isCount: isWhole }, measures);
        const hasReadings = chart.series.some(({ values }) => values.some((value) => value !== null));
        return (
          <ChartPanel
            key={title}
            title={title}
            description={`${description}: the peak ${perStep(health)}`}
            // A reading is whole as soon as it is taken, unlike a count.
            chart={{ ...chart, isRunning: false }}
            whenEmpty={hasReadings ? undefined : "No readings in this range."}
          />
        );
      })}
    </PanelGrid>
  );
}
