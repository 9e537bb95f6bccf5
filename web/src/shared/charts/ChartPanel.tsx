import { Skeleton } from "@mantine/core";
import { Link, useNavigate } from "@tanstack/react-router";
import { lazy, Suspense, type ReactNode } from "react";
import { requestsLink } from "../activity/links.ts";
import { spanOf } from "../activity/range.ts";
import { Panel } from "../ui/Panel.tsx";
import { Swatch } from "../ui/Stats.tsx";
import type { UrlState } from "../url-state.ts";
import classes from "./charts.module.css";
import { Cursor } from "./Cursor.tsx";
import { LAYOUT, type Chart, type Series, type Step } from "./model.ts";

const Drawing = lazy(async () => ({ default: (await import("./Drawing.tsx")).Drawing }));

interface ChartPanelProps {
  title: string;
  description: string;
  chart: Chart;
  /** The requests that the whole chart stands for. Left out if it stands for none. */
  filter?: UrlState;
  /** Shown in place of axes with nothing on them. */
  whenEmpty?: string;
  /** The page that shows a part of the range, if this one has no range to change. */
  zoomsIn?: "/activity/apis";
}

const hasFaults = ({ steps }: Chart): boolean => steps.some(({ gap }) => gap?.isFault);

function Legend({ chart, filter }: Pick<ChartPanelProps, "chart" | "filter">): ReactNode {
  return (
    <ul className={classes.legend} aria-label="Legend">
      {chart.series.map(({ label, colour, filter: own }) => (
        <li key={label} title={label}>
          <Swatch colour={colour} />
          {own ? <Link {...requestsLink({ ...filter, ...own })}>{label}</Link> : label}
        </li>
      ))}
      {hasFaults(chart) && (
        <li>
          <Swatch colour="var(--chart-gap)" />
          No figures
        </li>
      )}
    </ul>
  );
}

/** A chart over time. It is as tall when loading or empty as when full, so a refresh moves nothing. */
export function ChartPanel({
  title,
  description,
  chart,
  filter,
  whenEmpty,
  zoomsIn,
}: ChartPanelProps): ReactNode {
  const navigate = useNavigate();
  const open = ({ time, end }: Step, series: Series | undefined): void =>
    void navigate(requestsLink({ ...filter, ...series?.filter, ...spanOf(time, end) }));
  const zoom = (from: number, to: number): void =>
    void navigate({
      to: zoomsIn ?? ".",
      search: (url: UrlState) => ({ ...url, ...spanOf(from, to), step: undefined }),
      resetScroll: false,
    });
  const isEmpty = !hasFaults(chart) && !chart.series.some(({ values }) => values.some(Boolean));
  return (
    <Panel title={title} description={description}>
      <div>
        <div className={classes.chart} style={{ height: LAYOUT.height }}>
          {isEmpty && whenEmpty ? (
            <div className={classes.nothing}>{whenEmpty}</div>
          ) : (
            <Suspense fallback={<Skeleton h={LAYOUT.height} aria-busy />}>
              <Drawing chart={chart} />
              <Cursor label={title} chart={chart} onOpen={filter && open} onZoom={zoom} />
            </Suspense>
          )}
        </div>
        <Legend chart={chart} filter={filter} />
      </div>
    </Panel>
  );
}
