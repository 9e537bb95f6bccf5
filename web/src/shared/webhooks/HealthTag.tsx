import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Tag } from "../ui/Tag.tsx";
import { outcomeOf } from "./describe.ts";
import { healthQuery } from "./queries.ts";

const STATUSES = {
  healthy: { tone: "good", label: "Healthy" },
  failing: { tone: "bad", label: "Failing" },
  waiting: { tone: "info", label: "Waiting" },
} as const;

/** By the last attempt. Nothing while that is not known. */
export function HealthTag({ webhook }: { webhook: string }): ReactNode {
  const { data, error } = useQuery(healthQuery);
  if (!data || error) return null;
  const health = data.webhooks.find((one) => one.webhook === webhook);
  if (!health) return <Tag dot>No recent events</Tag>;
  const { tone, label } = STATUSES[health.status];
  return (
    <Tag tone={tone} dot title={health.lastAttempt && outcomeOf(health.lastAttempt)}>
      {label}
    </Tag>
  );
}
