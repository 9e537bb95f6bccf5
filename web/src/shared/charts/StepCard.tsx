import type { CSSProperties, ReactNode } from "react";
import { formatSpan } from "../format.ts";
import { Swatch } from "../ui/Stats.tsx";
import classes from "./charts.module.css";
import type { Chart, Series, Step } from "./model.ts";

function headingOf({ steps, isRunning }: Chart, step: Step): string {
  return formatSpan(step.time, step.end) + (isRunning && step === steps.at(-1) ? ", so far" : "");
}

function figureOf({ format }: Chart, { values }: Series, index: number): string {
  const value = values[index] ?? null;
  return value === null ? "–" : format(value);
}

/** What the card shows, for a screen reader. */
export function describeStep(chart: Chart, index: number, chosen: Series | undefined): string {
  const step = chart.steps[index];
  if (!step) return "";
  const figures = (chosen ? [chosen] : chart.series).map(
    (one) => `${one.label} ${figureOf(chart, one, index)}`,
  );
  return `${headingOf(chart, step)}: ${step.gap ? step.gap.message : figures.join(", ")}`;
}

interface StepCardProps {
  chart: Chart;
  index: number;
  chosen: Series | undefined;
  hint: string;
  style: CSSProperties;
}

export function StepCard({ chart, index, chosen, hint, style }: StepCardProps): ReactNode {
  const step = chart.steps[index];
  if (!step) return null;
  // In the order in which bars are stacked.
  const series = chart.shape === "bars" ? chart.series.toReversed() : chart.series;
  return (
    <div className={classes.card} style={style} aria-hidden>
      <strong>{headingOf(chart, step)}</strong>
      {step.gap
        ? step.gap.message
        : series.map((one) => (
            <div key={one.label} data-chosen={one === chosen || undefined}>
              <span>
                <Swatch colour={one.colour} />
                {one.label}
              </span>
              {figureOf(chart, one, index)}
            </div>
          ))}
      <small>{hint}</small>
    </div>
  );
}
