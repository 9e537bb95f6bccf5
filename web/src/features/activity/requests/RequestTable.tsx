import { Text } from "@mantine/core";
import type { LoggedRequest } from "@postern/bff/contract";
import { responseFlag } from "@postern/schema";
import { Link } from "@tanstack/react-router";
import { useState, type ReactNode } from "react";
import { useApis } from "../../../shared/access/lookups.ts";
import { counted, formatLatency, formatMoment } from "../../../shared/format.ts";
import { OUTCOME_STYLES } from "../../../shared/mcp/outcomes.ts";
import { DataTable, NarrowOnly, type Column } from "../../../shared/ui/DataTable.tsx";
import { Tag } from "../../../shared/ui/Tag.tsx";
import type { UrlState } from "../../../shared/url-state.ts";
import classes from "../activity.module.css";
import { keyLabel } from "../names.ts";

/** What was asked: a verb, and what it was asked of. */
export function askedOf({ mcpMethod, primitiveName, method, path }: LoggedRequest): [string, string] {
  return mcpMethod ? [mcpMethod, primitiveName] : [method, path];
}

export function ResultTag({ request: { status, outcome, flag } }: { request: LoggedRequest }): ReactNode {
  // An upstream's own 4xx is an answer like any other to the gateway, but no success to the caller.
  const { label, tone } =
    outcome === "ok" && status >= 400
      ? ({ label: "Upstream's answer", tone: "neutral" } as const)
      : OUTCOME_STYLES[outcome];
  return (
    <Tag tone={tone} title={responseFlag(flag)?.meaning}>
      {status} · {responseFlag(flag)?.title ?? label}
    </Tag>
  );
}

function useColumns(): Column<LoggedRequest>[] {
  const { nameOf } = useApis();
  return [
    {
      title: "Time",
      width: 172,
      cell: ({ id, time }) => (
        <Link
          to="."
          search={(url: UrlState) => ({ ...url, request: String(id) })}
          resetScroll={false}
          replace
          className={classes.time}
          data-row-link
        >
          {formatMoment(time)}
        </Link>
      ),
    },
    {
      title: "Request",
      cell(request) {
        const [verb, subject] = askedOf(request);
        return (
          <>
            <code title={`${verb} ${subject}`}>
              <span className={classes.quiet}>{verb}</span> {subject}
            </code>
            <NarrowOnly>
              <Text size="xs" c="dimmed" truncate>
                {nameOf(request.apiId)} · {keyLabel(request)}
              </Text>
            </NarrowOnly>
          </>
        );
      },
    },
    {
      title: "API",
      width: 168,
      optional: true,
      cell: ({ apiId }) => <span title={nameOf(apiId)}>{nameOf(apiId)}</span>,
    },
    {
      title: "Key",
      width: 168,
      optional: true,
      cell: (request) => (
        <span title={keyLabel(request)} className={request.keySubject ? undefined : classes.quiet}>
          {keyLabel(request)}
        </span>
      ),
    },
    { title: "Result", width: 180, cell: (request) => <ResultTag request={request} /> },
    { title: "Took", width: 84, align: "right", cell: ({ totalMs }) => formatLatency(totalMs) },
  ];
}

interface RequestTableProps {
  requests: readonly LoggedRequest[];
  isLive: boolean;
}

/** Holds still while the pointer or the focus is in it, so that the row that is aimed at is the one that opens. */
export function RequestTable({ requests, isLive }: RequestTableProps): ReactNode {
  const columns = useColumns();
  const [held, setHeld] = useState<readonly LoggedRequest[]>();
  const shown = (isLive && held) || requests;
  const hold = (): void => setHeld((rows) => rows ?? requests);
  const waiting = requests.filter(({ id }) => id > (shown[0]?.id ?? 0)).length;
  return (
    <div className={classes.log}>
      {waiting > 0 && (
        <div className={classes.waiting}>
          Holding still: {waiting === requests.length ? "newer requests" : counted(waiting, "newer request")}
        </div>
      )}
      <div
        onPointerMove={hold}
        onPointerLeave={() => setHeld(undefined)}
        onFocusCapture={({ target }) => target.matches(":focus-visible") && hold()}
        onBlurCapture={({ currentTarget, relatedTarget }) =>
          currentTarget.contains(relatedTarget) || setHeld(undefined)
        }
      >
        <DataTable label="Requests" columns={columns} rows={shown} keyOf={({ id }) => String(id)} />
      </div>
    </div>
  );
}
