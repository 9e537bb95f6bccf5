import { Group, Text, Title } from "@mantine/core";
import type { ApiActivity } from "@postern/bff/contract";
import { Link } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { coveredRange } from "../../shared/activity/links.ts";
import { rangeQueryOf } from "../../shared/activity/range.ts";
import { LoadingCharts } from "../../shared/activity/Sections.tsx";
import { faultsOf, SourceNotice, SourceTag } from "../../shared/activity/source.tsx";
import { rateChart } from "../../shared/activity/timeline.ts";
import { ApiTotals } from "../../shared/activity/totals.tsx";
import { Unrecorded } from "../../shared/activity/Unrecorded.tsx";
import { useFigures } from "../../shared/activity/use-figures.ts";
import { ChartPanel } from "../../shared/charts/ChartPanel.tsx";

const REFRESH_MS = 5000;

function Traffic({ activity }: { activity: ApiActivity }): ReactNode {
  if (activity.totals.requests === 0) {
    return (
      <Text c="dimmed">
        {faultsOf(activity).length > 0 ? (
          "No figures."
        ) : (
          <>
            No requests. To connect a client, <Link to="/new-key">issue a key</Link>.
          </>
        )}
      </Text>
    );
  }
  return (
    <>
      <ApiTotals totals={activity.totals} />
      <ChartPanel
        title="Request rate"
        {...rateChart(activity)}
        filter={coveredRange({}, activity)}
        zoomsIn="/activity/apis"
      />
    </>
  );
}

export function LastHour(): ReactNode {
  const figures = useFigures("GET /api/postern/activity/apis", rangeQueryOf({}), REFRESH_MS);
  return (
    <>
      <Group gap="sm" mt="xs" mb={-6}>
        <Title order={2} mr="auto">
          The last hour
        </Title>
        <SourceTag figures={figures} />
        <Link to="/activity/apis">All activity</Link>
      </Group>
      <SourceNotice figures={figures} what="Activity" />
      <Unrecorded answer={figures.data} />
      {figures.data ? <Traffic activity={figures.data} /> : !figures.error && <LoadingCharts />}
    </>
  );
}
