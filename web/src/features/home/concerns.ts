import type { Attention } from "@postern/bff/contract";
import { responseFlag, type ApiKind, type CertificateSummary, type ClusterStatus } from "@postern/schema";
import type { LinkProps } from "@tanstack/react-router";
import { formatReading, requestsBehind, SEVERITY_TONES } from "../../shared/activity/alerts.ts";
import { requestsLink, settingsLink } from "../../shared/activity/links.ts";
import { expiryOf, needsAttention, usesText } from "../../shared/certificates/describe.ts";
import { counted, formatNumber } from "../../shared/format.ts";
import type { Tone } from "../../shared/ui/Tag.tsx";

interface Action {
  label: string;
  link: LinkProps;
}

export interface Concern {
  id: string;
  tone: Tone;
  title: string;
  subject?: string;
  detail: string;
  actions: Action[];
}

interface Names {
  nameOf(this: void, id: string): string;
  kindOf(this: void, id: string): ApiKind | undefined;
}

const HEALTH: Action = { label: "See gateways", link: { to: "/gateways" } };

/** Nothing for an API that has been deleted. */
function editing({ kindOf }: Names, id: string, part?: "upstream"): Action[] {
  const kind = kindOf(id);
  return kind ? [{ label: part ? "Edit upstream" : "Edit it", link: settingsLink(id, kind, part) }] : [];
}

/** Every gateway reports the same fault, and it is told once. */
const distinct = (concerns: Concern[]): Concern[] => [
  ...new Map(concerns.map((one) => [one.id, one])).values(),
];

export function clusterConcerns({ store, nodes }: ClusterStatus, names: Names): Concern[] {
  if (!store.healthy) {
    const detail = `Calls that need a key are refused until it is back. ${store.problem ?? ""}`;
    return [{ id: "store", tone: "bad", title: "The store is not answering", detail, actions: [HEALTH] }];
  }
  return distinct(
    nodes.flatMap(({ id: nodeId, hostname, failedApis, downHosts, workers, expectedWorkers }): Concern[] => [
      ...failedApis.map(
        ({ id, name, reason }): Concern => ({
          id: `failed ${id}`,
          tone: "bad",
          title: "Failed to load",
          subject: name,
          detail: reason,
          actions: names.kindOf(id) ? editing(names, id) : [HEALTH],
        }),
      ),
      ...downHosts.map(
        ({ apiId, host, reason }): Concern => ({
          id: `down ${apiId} ${host}`,
          tone: "bad",
          title: "A host is down",
          subject: names.nameOf(apiId),
          detail: `${host} fails its uptime test: ${reason}`,
          actions: editing(names, apiId, "upstream"),
        }),
      ),
      ...(workers.length < expectedWorkers
        ? [
            {
              id: `workers ${nodeId}`,
              tone: "warn" as const,
              title: "Workers are missing",
              subject: hostname,
              detail: `It runs ${workers.length} of ${counted(expectedWorkers, "worker")}.`,
              actions: [HEALTH],
            },
          ]
        : []),
    ]),
  );
}

export function trafficConcerns({ failingUpstreams, alerts }: Attention, names: Names): Concern[] {
  const failing = failingUpstreams.filter(({ apiId }) => names.kindOf(apiId));
  const upstreams = failing.map(
    ({ apiId, failures, requests, flag }): Concern => ({
      id: `upstream ${apiId}`,
      tone: "bad",
      title: "The upstream is failing",
      subject: names.nameOf(apiId),
      detail: `${formatNumber(failures)} of ${counted(requests, "request")} in the last 5 minutes. ${responseFlag(flag)?.meaning ?? ""}`,
      actions: [
        { label: "See requests", link: requestsLink({ range: "15", api: apiId, outcome: "upstream_error" }) },
        ...editing(names, apiId, "upstream"),
      ],
    }),
  );
  const firing = alerts.flatMap((alert) =>
    alert.instances
      .filter(({ state }) => state === "firing")
      .filter(({ apiId }) => !failing.some((told) => told.apiId === apiId && alert.flags.includes(told.flag)))
      .map(
        ({ apiId, node, value }): Concern => ({
          id: `${alert.name} ${apiId} ${node}`,
          tone: SEVERITY_TONES[alert.severity],
          title: alert.title,
          subject: apiId ? names.nameOf(apiId) : node,
          detail: `${alert.condition}: now ${formatReading(alert, value)}. ${alert.advice}`,
          actions: apiId
            ? [{ label: "See requests", link: requestsLink(requestsBehind(alert, apiId)) }]
            : [HEALTH],
        }),
      ),
  );
  return [...upstreams, ...firing];
}

export function certificateConcerns(certificates: readonly CertificateSummary[]): Concern[] {
  return certificates.filter(needsAttention).map((certificate) => ({
    id: `certificate ${certificate.id}`,
    tone: certificate.status === "expiring" ? "warn" : "bad",
    title: `A certificate ${expiryOf(certificate)}`,
    subject: certificate.name,
    detail: `Used by ${usesText(certificate.uses)}.`,
    actions: [{ label: "Replace it", link: { to: "/certificates/$id", params: { id: certificate.id } } }],
  }));
}

/** What could not be checked must not pass for well. */
export function unchecked(what: string, reasons: readonly string[]): Concern[] {
  if (reasons.length === 0) return [];
  const detail = [...new Set(reasons)].join(" ");
  return [
    {
      id: `unchecked ${what}`,
      tone: "warn",
      title: `${what} could not be fully checked`,
      detail,
      actions: [HEALTH],
    },
  ];
}
