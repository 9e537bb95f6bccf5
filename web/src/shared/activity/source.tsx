import { Button } from "@mantine/core";
import type { Chart } from "@postern/bff/contract";
import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { hasStatus } from "../api/client.ts";
import { attentionQuery } from "../api/queries.ts";
import { formatSpan } from "../format.ts";
import { Notice } from "../ui/Notice.tsx";
import { Tag } from "../ui/Tag.tsx";
import type { Figures } from "./use-figures.ts";

const SOURCES = { "built-in": "Built-in analytics", prometheus: "Prometheus" };

export type Sourced = Pick<Chart, "source" | "gaps" | "notices">;

interface SourceTagProps {
  figures: Figures<Pick<Chart, "source">>;
  /** Set if the figures can come from nowhere else. */
  only?: Chart["source"];
}

export function SourceTag({ figures: { data, error }, only }: SourceTagProps): ReactNode {
  const isDown = error !== undefined && !hasStatus(error, 400);
  // An answer that failed does not name its source.
  const configured = useQuery({ ...attentionQuery, enabled: isDown && !only }).data?.source;
  const source = only ?? data?.source ?? configured;
  if (!source) return null;
  return (
    <Tag tone={isDown ? "bad" : "neutral"} title="Where the figures come from">
      Source: {SOURCES[source]}
      {isDown && ", unavailable"}
    </Tag>
  );
}

/** What makes the figures too low or missing. Time before anything was recorded is no fault. */
export function faultsOf({ gaps, notices }: Sourced): string[] {
  const latest = new Map(
    gaps.filter(({ reason }) => reason !== "no-history").map((gap) => [gap.reason, gap]),
  );
  const told = [...latest.values()].map(({ reason, from, to, message }) => {
    const others = gaps.filter((gap) => gap.reason === reason).length - 1;
    return `${formatSpan(from, to)}${others > 0 ? `, and ${others} more` : ""}: ${message}`;
  });
  return [...notices, ...told];
}

/** Says so if the figures cannot be read, or are not whole. `what` completes "… is unavailable". */
export function SourceNotice({ figures, what }: { figures: Figures<Sourced>; what: string }): ReactNode {
  const { data, error, retry } = figures;
  if (error && hasStatus(error, 400)) {
    return (
      <Notice tone="bad" title="This range or filter cannot be used">
        {error.message}
      </Notice>
    );
  }
  if (error) {
    const again = (
      <Button variant="default" size="xs" onClick={retry}>
        Try again
      </Button>
    );
    return (
      <Notice tone="bad" title={`${what} is unavailable`} action={again}>
        <div>{error.message}</div>
        This does not mean that there was no traffic.
      </Notice>
    );
  }
  const faults = data ? faultsOf(data) : [];
  if (faults.length === 0) return null;
  return (
    <Notice tone="warn" title="Some figures are missing">
      {faults.map((fault) => (
        <div key={fault}>{fault}</div>
      ))}
    </Notice>
  );
}
