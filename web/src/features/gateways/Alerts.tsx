import { Group, Stack, Text, Title } from "@mantine/core";
import type { Alert, Health } from "@postern/bff/contract";
import { Link } from "@tanstack/react-router";
import type { ReactNode } from "react";
import { useApis } from "../../shared/access/lookups.ts";
import { formatReading, requestsBehind, SEVERITY_TONES } from "../../shared/activity/alerts.ts";
import { requestsLink } from "../../shared/activity/links.ts";
import { capitalised } from "../../shared/format.ts";
import { DataTable, type Column } from "../../shared/ui/DataTable.tsx";
import { StatusList, StatusRow } from "../../shared/ui/StatusList.tsx";
import { Tag } from "../../shared/ui/Tag.tsx";
import classes from "./gateways.module.css";

const STATES = { firing: "Firing", pending: "Pending", ok: "Quiet", unknown: "Unknown" };
const SEVERITIES = Object.keys(SEVERITY_TONES);
const MAX_INSTANCES = 8;

const isRaised = ({ state }: Alert): boolean => state === "firing" || state === "pending";

function StateTag({ alert: { state, severity } }: { alert: Alert }): ReactNode {
  const tones = {
    firing: SEVERITY_TONES[severity],
    pending: "neutral",
    ok: "good",
    unknown: "neutral",
  } as const;
  const titles: Partial<typeof STATES> = {
    pending: "True now, but not yet for long enough",
    unknown: "The source has no recent figures",
  };
  return (
    <Tag tone={tones[state]} dot title={titles[state]}>
      {STATES[state]}
    </Tag>
  );
}

function Raised({ alert }: { alert: Alert }): ReactNode {
  const { nameOf } = useApis();
  const { state, severity, title, condition, instances } = alert;
  return (
    <StatusRow
      tone={state === "firing" ? SEVERITY_TONES[severity] : "neutral"}
      title={title}
      action={<StateTag alert={alert} />}
    >
      <Stack gap={4}>
        <div>
          {condition}. {alert.advice}
        </div>
        {instances.slice(0, MAX_INSTANCES).map(({ apiId, node, value, state: own }) => (
          <Group key={`${apiId} ${node}`} gap="0 10px" c="var(--mantine-color-text)">
            <span>
              {apiId ? nameOf(apiId) : node || "All gateways"}: <b>{formatReading(alert, value)}</b>
              {own !== state && ` (${own})`}
            </span>
            {apiId && <Link {...requestsLink(requestsBehind(alert, apiId))}>See requests</Link>}
          </Group>
        ))}
        {instances.length > MAX_INSTANCES && <div>And {instances.length - MAX_INSTANCES} more.</div>}
      </Stack>
    </StatusRow>
  );
}

const prose = (text: string | undefined): ReactNode => <div className={classes.prose}>{text}</div>;

const COLUMNS: Column<Alert>[] = [
  {
    title: "Rule",
    width: 200,
    cell: ({ title, name }) => (
      <Text fw={500} className={classes.prose} title={name}>
        {title}
      </Text>
    ),
  },
  { title: "Fires when", cell: ({ condition }) => prose(condition) },
  { title: "What to do", cell: ({ advice }) => prose(advice) },
  { title: "Severity", width: 80, optional: true, cell: ({ severity }) => capitalised(severity) },
  { title: "State", width: 104, cell: (alert) => <StateTag alert={alert} /> },
];

function Summary({ health: { alerts, notices } }: { health: Health }): ReactNode {
  const unknown = alerts.filter(({ state }) => state === "unknown").length;
  if (unknown > 0 || notices.length > 0) {
    return (
      <StatusRow
        tone="warn"
        title={
          unknown > 0
            ? `${unknown} of ${alerts.length} rules cannot be judged`
            : "The rules may miss something"
        }
      >
        {notices.join(" ") || "The source has no recent figures for them."}
      </StatusRow>
    );
  }
  return alerts.some(isRaised) ? null : (
    <StatusRow tone="good" title="No alert is firing">
      All {alerts.length} rules were checked against the latest figures.
    </StatusRow>
  );
}

export function Alerts({ health }: { health: Health }): ReactNode {
  const { alerts } = health;
  const rank = ({ state, severity }: Alert): number =>
    (state === "firing" ? 0 : SEVERITIES.length) + SEVERITIES.indexOf(severity);
  return (
    <>
      <Title order={2} mt="xs" mb={-6}>
        Alerts
      </Title>
      <StatusList label="Alerts">
        {alerts
          .filter(isRaised)
          .sort((a, b) => rank(a) - rank(b))
          .map((alert) => (
            <Raised key={alert.name} alert={alert} />
          ))}
        <Summary health={health} />
      </StatusList>
      <details className={classes.rules}>
        <summary>All {alerts.length} rules</summary>
        <DataTable label="Alert rules" columns={COLUMNS} rows={alerts} keyOf={({ name }) => name} />
      </details>
    </>
  );
}
