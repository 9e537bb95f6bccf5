import { Skeleton, VisuallyHidden } from "@mantine/core";
import type { ReactNode } from "react";
import classes from "./activity.module.css";

/** Panels in two columns, or in one in a narrow window. */
export function PanelGrid({ children }: { children: ReactNode }): ReactNode {
  return <div className={classes.grid}>{children}</div>;
}

/** Fades while it still shows the figures of the filters before. */
export function Settling({ isStale, children }: { isStale: boolean; children: ReactNode }): ReactNode {
  return (
    <div className={classes.settling} aria-busy={isStale}>
      {children}
    </div>
  );
}

/** In the shape of totals over charts. */
export function LoadingCharts(): ReactNode {
  return (
    <div className={classes.settling} aria-busy>
      <VisuallyHidden component="output">Loading</VisuallyHidden>
      <Skeleton h={104} radius={10} />
      <Skeleton h={314} radius={10} />
    </div>
  );
}
