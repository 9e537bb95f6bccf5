import { Group } from "@mantine/core";
import { Link } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { useApis } from "../../shared/access/lookups.ts";
import { carriedRange } from "../../shared/activity/links.ts";
import { isOver, rangeOf, TIME_ZONE } from "../../shared/activity/range.ts";
import { RangeControls } from "../../shared/activity/RangeControls.tsx";
import { SourceNotice, SourceTag, type Sourced } from "../../shared/activity/source.tsx";
import { Unrecorded } from "../../shared/activity/Unrecorded.tsx";
import type { Figures } from "../../shared/activity/use-figures.ts";
import { Page } from "../../shared/ui/Page.tsx";
import { useUrlState, type UrlState } from "../../shared/url-state.ts";
import classes from "./activity.module.css";

const VIEWS = {
  mcp: { to: "/activity", tab: "By MCP", title: "Activity by MCP" },
  apis: { to: "/activity/apis", tab: "By API", title: "Activity by API" },
  requests: { to: "/activity/requests", tab: "Request log", title: "Request log" },
} as const;

type View = keyof typeof VIEWS;

/** Each view takes over the range, and those filters that it has too. */
function useCarried(current: View): Record<View, UrlState> {
  const [url] = useUrlState();
  const { kindOf } = useApis();
  const { key, type, name, endpoint } = url;
  const api = current === "mcp" ? url.proxy : url.api;
  const method = endpoint && url.method;
  const shared = { ...carriedRange(url), key };
  return {
    mcp: { ...shared, proxy: api && kindOf(api) !== "rest" ? api : undefined, type, name },
    apis: { ...shared, api, method, endpoint },
    requests: { ...shared, api, type, name, method, endpoint, kind: current === "mcp" ? "mcp" : undefined },
    [current]: url,
  };
}

interface ActivityFrameProps {
  view: View;
  figures: Figures<Sourced>;
  refreshMs: number | false;
  filters: ReactNode;
  children: ReactNode;
}

export function ActivityFrame({
  view,
  figures,
  refreshMs,
  filters,
  children,
}: ActivityFrameProps): ReactNode {
  const [url] = useUrlState();
  const carried = useCarried(view);
  const isLog = view === "requests";
  const pace = refreshMs ? `Updates every ${refreshMs / 1000} s · ` : isOver(rangeOf(url)) ? "" : "Paused · ";
  return (
    <Page
      title={VIEWS[view].title}
      description={`${pace}${TIME_ZONE} time`}
      actions={<RangeControls hasSteps={!isLog} />}
    >
      <div className={classes.tabs}>
        <nav aria-label="Activity">
          {Object.entries(VIEWS).map(([name, { to, tab }]) => (
            <Link
              key={to}
              to={to}
              search={carried[name as View]}
              activeOptions={{ exact: true, includeSearch: false }}
            >
              {tab}
            </Link>
          ))}
        </nav>
        <SourceTag figures={figures} only={isLog ? "built-in" : undefined} />
      </div>
      <Group gap="xs">{filters}</Group>
      <SourceNotice figures={figures} what={isLog ? "The request log" : "Activity"} />
      <Unrecorded
        answer={figures.data}
        {...(view === "mcp" ? { apiId: url.proxy, kind: "mcp" } : { apiId: url.api })}
      />
      {children}
    </Page>
  );
}
