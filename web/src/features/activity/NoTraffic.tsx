import { ChartColumn, CircleOff } from "lucide-react";
import type { ReactNode } from "react";
import { faultsOf, type Sourced } from "../../shared/activity/source.tsx";
import { Empty } from "../../shared/ui/Empty.tsx";

/** Claims that there was no traffic only if the source has missed nothing. */
export function NoTraffic({ answer, what }: { answer: Sourced; what: "calls" | "requests" }): ReactNode {
  return faultsOf(answer).length > 0 ? (
    <Empty icon={CircleOff} title="No figures for this range">
      There may have been {what} that were not counted.
    </Empty>
  ) : (
    <Empty icon={ChartColumn} title={`No ${what} in this range`}>
      New {what} appear here within seconds. Connect a client, or choose a longer range or fewer filters.
    </Empty>
  );
}
