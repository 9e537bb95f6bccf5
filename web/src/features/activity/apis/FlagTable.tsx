import { Title } from "@mantine/core";
import type { ApiActivity } from "@postern/bff/contract";
import { responseFlag, type FlagKind } from "@postern/schema";
import { Link } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { requestsLink } from "../../../shared/activity/links.ts";
import { formatCount, formatPercent } from "../../../shared/format.ts";
import { DataTable, NameCell, type Column } from "../../../shared/ui/DataTable.tsx";
import { Tag, type Tone } from "../../../shared/ui/Tag.tsx";
import type { UrlState } from "../../../shared/url-state.ts";
import classes from "../activity.module.css";

const TONES: Record<FlagKind, Tone> = {
  authentication: "warn",
  limit: "warn",
  request: "warn",
  upstream: "bad",
  network: "bad",
  tls: "bad",
  client: "neutral",
};

export function FlagTable({ activity, scope }: { activity: ApiActivity; scope: UrlState }): ReactNode {
  if (activity.byFlag.length === 0) return null;
  const columns: Column<ApiActivity["byFlag"][number]>[] = [
    {
      title: "Flag",
      width: 68,
      cell: ({ flag }) => <Tag tone={TONES[responseFlag(flag)?.kind ?? "client"]}>{flag}</Tag>,
    },
    {
      title: "Cause",
      width: 200,
      cell: ({ flag }) => (
        <NameCell>
          <Link {...requestsLink({ ...scope, flag })} data-row-link>
            {responseFlag(flag)?.title ?? flag}
          </Link>
        </NameCell>
      ),
    },
    {
      title: "Meaning",
      cell: ({ flag }) => <div className={classes.prose}>{responseFlag(flag)?.meaning}</div>,
    },
    { title: "Requests", width: 96, align: "right", cell: ({ requests }) => formatCount(requests) },
    {
      title: "Of all",
      width: 84,
      align: "right",
      optional: true,
      cell: ({ requests }) => formatPercent(requests / activity.totals.requests),
    },
  ];
  return (
    <>
      <Title order={2} mt="xs" mb={-6}>
        What the flags mean
      </Title>
      <DataTable label="Response flags" columns={columns} rows={activity.byFlag} keyOf={({ flag }) => flag} />
    </>
  );
}
