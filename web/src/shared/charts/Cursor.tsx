import { useId, useState, type KeyboardEvent, type PointerEvent, type ReactNode } from "react";
import { seriesAt, valueTicks } from "./axes.ts";
import classes from "./charts.module.css";
import { LAYOUT, type Chart, type Series, type Step } from "./model.ts";
import { describeStep, StepCard } from "./StepCard.tsx";

const LINE_REACH_PX = 8;
const LEAST_DRAG_PX = 12;

interface CursorProps {
  label: string;
  chart: Chart;
  onOpen?: (step: Step, series: Series | undefined) => void;
  onZoom: (from: number, to: number) => void;
}

/** By time and by name, so that it stays on the same step and series when the chart is refreshed. */
interface Position {
  time: number;
  label?: string;
  byKeyboard?: boolean;
}

/** Lies over a chart's plot. The pointer and the keyboard both read a step with it, and open its requests. */
export function Cursor({ label, chart, onOpen, onZoom }: CursorProps): ReactNode {
  const { steps, series } = chart;
  const [position, setPosition] = useState<Position>();
  const [press, setPress] = useState<{ time: number; x: number }>();
  const helpId = useId();
  const last = steps.length - 1;
  const indexOf = (time: number): number =>
    Math.max(
      0,
      steps.findLastIndex((one) => one.time <= time),
    );
  const index = position ? indexOf(position.time) : last;
  const anchor = press ? indexOf(press.time) : index;
  const [first, final] = [Math.min(anchor, index), Math.max(anchor, index)];
  const chosen = series.find((one) => one.label === position?.label);
  const edge = (at: number): string => `${(100 * at) / steps.length}%`;

  function pointAt({ clientX, clientY, currentTarget }: PointerEvent): Position {
    const { left, bottom, width, height } = currentTarget.getBoundingClientRect();
    const at = Math.max(0, Math.min(last, Math.floor(((clientX - left) / width) * steps.length)));
    const perPixel = (valueTicks(chart).at(-1) ?? 1) / height;
    const under = series[seriesAt(chart, at, (bottom - clientY) * perPixel, LINE_REACH_PX * perPixel)];
    return { time: steps[at]?.time ?? 0, label: under?.filter && under.label };
  }

  function open(): void {
    const step = steps[index];
    if (step) onOpen?.(step, chosen);
  }

  function onPointerUp({ clientX }: PointerEvent): void {
    if (!press) return;
    setPress(undefined);
    const [from, to] = [steps[first]?.time, steps[final]?.end];
    if (Math.abs(clientX - press.x) < LEAST_DRAG_PX || first === final) open();
    else if (from && to) onZoom(from, to);
  }

  function onKeyDown(event: KeyboardEvent): void {
    const choices = [undefined, ...series.filter(({ filter }) => filter).map((one) => one.label)];
    const turn = (by: number): string | undefined =>
      choices.at((choices.indexOf(chosen?.label) + by) % choices.length);
    const move = (to: number, name: string | undefined): void =>
      setPosition({ time: steps[Math.max(0, Math.min(last, to))]?.time ?? 0, label: name, byKeyboard: true });
    const upwards = chart.shape === "bars" ? 1 : -1;
    const action = {
      ArrowLeft: () => move(index - 1, chosen?.label),
      ArrowRight: () => move(index + 1, chosen?.label),
      Home: () => move(0, chosen?.label),
      End: () => move(last, chosen?.label),
      ArrowUp: () => move(index, turn(upwards)),
      ArrowDown: () => move(index, turn(-upwards)),
      Escape: () => setPosition(undefined),
      Enter: open,
    }[event.key];
    if (!action || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    action();
  }

  const hints = position?.byKeyboard
    ? ["Arrow keys move.", onOpen && "Enter opens the requests."]
    : [onOpen && "Click for the requests.", "Drag to zoom."];
  return (
    <div
      // oxlint-disable-next-line jsx-a11y/prefer-tag-over-role -- an input cannot hold the card
      role="slider"
      tabIndex={0}
      aria-label={label}
      aria-describedby={onOpen && helpId}
      aria-valuemin={0}
      aria-valuemax={last}
      aria-valuenow={index}
      aria-valuetext={describeStep(chart, index, chosen)}
      className={classes.plot}
      style={{ top: LAYOUT.top, bottom: LAYOUT.bottom, left: LAYOUT.left, cursor: onOpen && "pointer" }}
      onFocus={() => setPosition((now) => now ?? { time: steps[last]?.time ?? 0, byKeyboard: true })}
      onBlur={() => setPosition(undefined)}
      onKeyDown={onKeyDown}
      onPointerMove={(event) => setPosition(pointAt(event))}
      onPointerLeave={() => setPosition(undefined)}
      onPointerDown={(event) => {
        if (event.button !== 0) return;
        const point = pointAt(event);
        event.currentTarget.setPointerCapture(event.pointerId);
        setPosition(point);
        setPress({ time: point.time, x: event.clientX });
      }}
      onPointerUp={onPointerUp}
      onPointerCancel={() => setPress(undefined)}
    >
      <span id={helpId} hidden>
        Up and Down choose a series. Enter opens the matching requests.
      </span>
      {steps.map(
        ({ time, gap }, at) =>
          gap?.isFault && (
            <div key={time} className={classes.gap} style={{ left: edge(at), width: edge(1) }} />
          ),
      )}
      {chart.isRunning && chart.shape === "bars" && (
        <div className={classes.unfinished} style={{ width: edge(1) }} />
      )}
      {position && (
        <>
          <div className={classes.band} style={{ left: edge(first), width: edge(final - first + 1) }} />
          <StepCard
            chart={chart}
            index={index}
            chosen={chosen}
            hint={hints.filter(Boolean).join(" ")}
            style={index < last / 2 ? { left: edge(index + 1) } : { right: edge(steps.length - index) }}
          />
        </>
      )}
    </div>
  );
}
