import { Button, Group, Text } from "@mantine/core";
import type { RequestPage } from "@postern/bff/contract";
import { Download, SearchX } from "lucide-react";
import { useState, type ReactNode } from "react";
import { isOver, rangeOf } from "../../../shared/activity/range.ts";
import { Settling } from "../../../shared/activity/Sections.tsx";
import { useFigures } from "../../../shared/activity/use-figures.ts";
import { urlOf } from "../../../shared/api/client.ts";
import { counted, formatDate } from "../../../shared/format.ts";
import { Empty } from "../../../shared/ui/Empty.tsx";
import { Loading } from "../../../shared/ui/QueryView.tsx";
import { useUrlState } from "../../../shared/url-state.ts";
import { ActivityFrame } from "../ActivityFrame.tsx";
import { NoTraffic } from "../NoTraffic.tsx";
import { FILTER_NAMES, filterOf } from "./filter.ts";
import { LogFilters } from "./LogFilters.tsx";
import { RequestDrawer } from "./RequestDrawer.tsx";
import { RequestTable } from "./RequestTable.tsx";

const TAIL_MS = 2000;
const PAGE_SIZE = 50;

function Nothing({ page }: { page: RequestPage }): ReactNode {
  const [url] = useUrlState();
  const { to } = rangeOf(url);
  if (page.next !== null) {
    return (
      <Empty icon={SearchX} title="No match so far">
        The log is long, and only a part of it was searched.
      </Empty>
    );
  }
  if (to && page.keptSince && to <= page.keptSince) {
    return (
      <Empty icon={SearchX} title="The log does not reach back this far">
        Charts keep their figures for longer than single requests are kept.
      </Empty>
    );
  }
  if (!url.page && !FILTER_NAMES.some((name) => url[name]))
    return <NoTraffic answer={page} what="requests" />;
  return (
    <Empty icon={SearchX} title={url.page ? "No older requests" : "No requests match"}>
      Try a longer range, or fewer filters.
    </Empty>
  );
}

/** `page` in the URL is the position to go on from. */
function Footer({ page: { requests, next, keptSince } }: { page: RequestPage }): ReactNode {
  const [url, changeUrl] = useUrlState();
  const [visited, setVisited] = useState<number[]>([]);
  const newer = Math.min(...visited.filter((position) => position > Number(url.page)));
  function goOn(): void {
    if (url.page) setVisited([...visited, Number(url.page)]);
    changeUrl({ page: String(next) });
  }
  return (
    <Group gap="xs">
      <Text c="dimmed" mr="auto">
        {requests.length > 0 && `${counted(requests.length, "request")} shown. `}
        {keptSince && `The log goes back to ${formatDate(keptSince)}.`}
      </Text>
      {url.page && (
        <Button
          variant="default"
          onClick={() => changeUrl({ page: newer < Infinity ? String(newer) : undefined })}
        >
          Newer
        </Button>
      )}
      {next !== null && (
        <Button variant="default" onClick={goOn}>
          {requests.length < PAGE_SIZE ? "Search further" : "Older"}
        </Button>
      )}
    </Group>
  );
}

export function RequestsPage(): ReactNode {
  const [url, changeUrl] = useUrlState();
  const filter = filterOf(url);
  const before = /^\d{1,15}$/.test(url.page ?? "") ? Number(url.page) : undefined;
  const isLive = url.refresh !== "off" && before === undefined && !isOver(rangeOf(url));
  // The row that is open stays in the table, for the focus to return to.
  const refreshMs = isLive && !url.request && TAIL_MS;
  const figures = useFigures("GET /api/postern/requests", { ...filter, before, limit: PAGE_SIZE }, refreshMs);
  const page = figures.data;
  const exportButton = (
    <Button
      component="a"
      href={urlOf("GET /api/postern/requests.csv", { query: filter })}
      download
      title="The newest 100,000 requests that match"
      variant="default"
      mb="auto"
      leftSection={<Download size={14} />}
    >
      Export CSV
    </Button>
  );
  return (
    <ActivityFrame
      view="requests"
      figures={figures}
      refreshMs={refreshMs}
      filters={<LogFilters filter={filter} action={exportButton} />}
    >
      {!page && !figures.error && <Loading />}
      {page && (
        <Settling isStale={figures.isStale}>
          {page.requests.length === 0 ? (
            <Nothing page={page} />
          ) : (
            <RequestTable
              // Rows that were held must not outlast the filters that found them.
              key={JSON.stringify([filter, before, figures.isStale])}
              requests={page.requests}
              isLive={isLive}
            />
          )}
          <Footer key={JSON.stringify(filter)} page={page} />
        </Settling>
      )}
      {url.request && (
        <RequestDrawer id={url.request} onClose={() => changeUrl({ request: undefined, page: url.page })} />
      )}
    </ActivityFrame>
  );
}
