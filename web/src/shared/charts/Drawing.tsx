import { useElementSize } from "@mantine/hooks";
import type { ReactNode } from "react";
import { Bar, CartesianGrid, ComposedChart, Line, XAxis, YAxis } from "recharts";
import { timeTicks, valueTicks } from "./axes.ts";
import { LAYOUT, type Chart, type Series } from "./model.ts";

const AXIS = { tickLine: false, axisLine: false, tick: { fill: "var(--muted)", fontSize: 11 } };
const TICK_WIDTH = 84;

interface Row {
  time: number;
  index: number;
}

function lines({ label, colour, values }: Series, hasTail: boolean): ReactNode[] {
  const last = values.length - 1;
  const line = { stroke: colour, strokeWidth: 1.75, activeDot: false, isAnimationActive: false };
  const solid = values.map((value, index) => (hasTail && index === last ? null : value));
  const tail = values.map((value, index) => (index >= last - 1 ? value : null));
  // A value with no neighbour makes no line.
  const dotsOf =
    (drawn: Series["values"]) =>
    ({ cx, cy, index }: { cx?: number; cy?: number; index: number }): ReactNode =>
      typeof drawn[index] === "number" &&
      (drawn[index - 1] ?? drawn[index + 1] ?? null) === null && (
        <circle key={index} cx={cx} cy={cy} r={2.5} fill={colour} />
      );
  return [
    <Line
      {...line}
      key={label}
      name={label}
      dataKey={({ index }: Row) => solid[index]}
      dot={dotsOf(solid)}
    />,
    hasTail && (
      <Line
        {...line}
        key={`${label} so far`}
        dataKey={({ index }: Row) => tail[index]}
        strokeDasharray="2 3"
        dot={dotsOf(tail)}
      />
    ),
  ];
}

/** Only draws. It is the one file that needs Recharts, which is fetched when the first chart shows. */
export function Drawing({ chart }: { chart: Chart }): ReactNode {
  const { ref, width } = useElementSize();
  const { shape, steps, series, format, isCount, isRunning } = chart;
  const times = timeTicks(steps, Math.max(2, (width - LAYOUT.left) / TICK_WIDTH));
  const ticks = valueTicks(chart);
  return (
    <div ref={ref} aria-hidden inert>
      <ComposedChart
        width={width}
        height={LAYOUT.height}
        data={steps.map(({ time }, index): Row => ({ time, index }))}
        barCategoryGap="12%"
        margin={{ top: LAYOUT.top, right: 0, bottom: 0, left: 0 }}
        accessibilityLayer={false}
      >
        <CartesianGrid vertical={false} stroke="var(--line)" />
        <XAxis
          {...AXIS}
          dataKey="time"
          scale="band"
          height={LAYOUT.bottom}
          interval={0}
          ticks={[...times.keys()]}
          tick={({ x, y, payload }) => {
            // Centred, the last label would run over the edge.
            const isAtEnd = Number(x) > width - TICK_WIDTH / 3;
            return (
              <text
                {...AXIS.tick}
                x={isAtEnd ? width : x}
                y={y}
                dy="0.71em"
                textAnchor={isAtEnd ? "end" : "middle"}
              >
                {times.get(Number(payload.value))}
              </text>
            );
          }}
        />
        <YAxis
          {...AXIS}
          width={LAYOUT.left}
          tickSize={0}
          tickMargin={6}
          interval={0}
          domain={[0, ticks.at(-1) ?? 1]}
          ticks={ticks}
          tickFormatter={(value: number) => axisLabel(value, format)}
        />
        {shape === "lines"
          ? series.flatMap((one) => lines(one, Boolean(isCount) && isRunning))
          : series.map(({ label, colour, values }) => (
              <Bar
                key={label}
                name={label}
                dataKey={({ index }: Row) => values[index]}
                stackId="all"
                fill={colour}
                maxBarSize={64}
                isAnimationActive={false}
              />
            ))}
      </ComposedChart>
    </div>
  );
}

const compact = new Intl.NumberFormat("en", { notation: "compact" });

/** Short, and with a space at which Recharts does not break the line. */
function axisLabel(value: number, format: Chart["format"]): string {
  if (value === 0) return "0";
  const text = format(value);
  return /^[\d,]{5,}$/.test(text) ? compact.format(value) : text.replace(/\.0+ /, " ").replace(" ", "\u00a0");
}
