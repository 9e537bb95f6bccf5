import type { ApiActivity } from "@postern/bff/contract";
import type { ReactNode } from "react";
import { formatLatency, formatCount, formatPercent, formatRoughly } from "../format.ts";
import { Stat, Stats } from "../ui/Stats.tsx";
import classes from "./activity.module.css";
import { PERCENTILES, rateUnitOf, STATUS_CLASSES, type Percentiles } from "./timeline.ts";

/** Counts, with the percentiles of latency beside them. */
export function Totals({ latency, children }: { latency: Percentiles; children: ReactNode }): ReactNode {
  return (
    <div className={classes.totals}>
      <Stats label="Totals">{children}</Stats>
      <Stats label="Percentiles of latency">
        {PERCENTILES.map(({ label, field, detail }) => (
          <Stat
            key={label}
            label={`Latency ${label}`}
            value={formatLatency(latency[field])}
            detail={detail}
          />
        ))}
      </Stats>
    </div>
  );
}

export function ApiTotals({ totals }: { totals: ApiActivity["totals"] }): ReactNode {
  const unit = rateUnitOf(totals.perSecond);
  const errors = (count: number, { label, colour }: { label: string; colour: string }): ReactNode => (
    <Stat
      label={`${label} errors`}
      value={formatCount(count)}
      detail={`${formatPercent(count / totals.requests)} of requests`}
      colour={colour}
    />
  );
  return (
    <Totals latency={totals}>
      <Stat label="Requests" value={formatCount(totals.requests)} detail="REST and MCP" />
      <Stat
        label="Rate"
        value={formatRoughly(totals.perSecond * unit.seconds)}
        detail={`Mean per ${unit.name}`}
      />
      {errors(totals.clientErrors, STATUS_CLASSES.client)}
      {errors(totals.serverErrors, STATUS_CLASSES.server)}
    </Totals>
  );
}
