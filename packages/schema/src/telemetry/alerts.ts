export interface Alert {
  title: string;
  /** What to look at when it fires. */
  advice: string;
  severity: "info" | "warning" | "critical";
  /** What it fires for, one at a time. */
  per: "api" | "gateway" | "worker" | "certificate" | "metric";
  /** It is breached above this; or below, if it counts the time that is left. */
  threshold: number;
  unit: "ratio" | "seconds" | "per second" | "seconds left";
  /** How far back the figure looks. 0 for a figure of the moment. */
  windowSeconds: number;
  /** How long it must be breached before it fires. */
  forSeconds: number;
  /** Set if the figure is the rate of requests with one of these flags. */
  flags?: readonly string[];
}

const MINUTE = 60;
const DAY = 86_400;

const perApi = { per: "api", windowSeconds: 5 * MINUTE } as const;
const flagRate = { ...perApi, unit: "per second", threshold: 0 } as const;
const expiry = { per: "certificate", unit: "seconds left", windowSeconds: 0, forSeconds: 0 } as const;
const perWorker = { per: "worker", severity: "warning", windowSeconds: 0, forSeconds: 10 * MINUTE } as const;

const TABLE = {
  TykHighErrorRate: {
    ...perApi,
    title: "Many requests fail",
    advice: "The response flags tell refusals from upstream failures.",
    severity: "warning",
    // The share of answers that are not 2xx.
    threshold: 0.1,
    unit: "ratio",
    forSeconds: 5 * MINUTE,
  },
  TykHighLatency: {
    ...perApi,
    title: "Answers are slow",
    advice: "Compare the time spent in the gateway with the upstream's.",
    severity: "warning",
    // The 95th percentile.
    threshold: 1,
    unit: "seconds",
    forSeconds: 5 * MINUTE,
  },
  TykAuthFailureSurge: {
    ...flagRate,
    title: "Many callers fail to authenticate",
    advice: "One address suggests a client with an old key. Many suggest that keys are being guessed.",
    severity: "warning",
    flags: ["AMF", "AKI"],
    threshold: 0.1,
    forSeconds: 2 * MINUTE,
  },
  TykQuotaExhaustion: {
    ...flagRate,
    title: "A quota is used up",
    advice: "Find the key in the request log, and raise or reset its quota.",
    severity: "info",
    flags: ["QEX"],
    forSeconds: MINUTE,
  },
  TykRateLimitRejections: {
    ...flagRate,
    title: "Requests are being rate limited",
    advice: "If traffic is climbing too, a client is retrying without a pause.",
    severity: "info",
    flags: ["RLT"],
    windowSeconds: MINUTE,
    forSeconds: MINUTE,
  },
  TykUpstreamErrors: {
    ...flagRate,
    title: "The upstream answers with errors",
    advice: "The fault is behind the gateway: see the upstream's own log.",
    severity: "critical",
    flags: ["URS"],
    forSeconds: 3 * MINUTE,
  },
  PosternUpstreamUnreachable: {
    ...flagRate,
    title: "The upstream cannot be reached",
    advice: "The response flag names the cause: the address, the network, TLS or a timeout.",
    severity: "critical",
    flags: "UCF UCT URR URT EPI CAB NRS DNS NRH NHU CBO TLE TLI TLM TLN TLC TLH TLP TLA".split(" "),
    windowSeconds: MINUTE,
    forSeconds: 3 * MINUTE,
  },
  TykApisLoadedDrop: {
    title: "Fewer APIs are loaded",
    advice: "APIs were deleted or switched off, or have failed to load.",
    severity: "critical",
    per: "gateway",
    // The share that has gone since the start of the window.
    threshold: 0.1,
    unit: "ratio",
    windowSeconds: 2 * MINUTE,
    forSeconds: 0,
  },
  PosternEventLoopDelay: {
    ...perWorker,
    title: "A worker is overloaded",
    advice: "Requests wait for the processor. Add workers or gateways.",
    // The 99th percentile.
    threshold: 0.1,
    unit: "seconds",
  },
  PosternHeapNearLimit: {
    ...perWorker,
    title: "A worker is running out of memory",
    advice: "It restarts if it reaches its limit, which --max-old-space-size in NODE_OPTIONS raises.",
    threshold: 0.85,
    unit: "ratio",
  },
  PosternCertificateExpiring: {
    ...expiry,
    title: "A certificate expires soon",
    advice: "Upload its successor.",
    severity: "warning",
    threshold: 30 * DAY,
  },
  PosternCertificateExpired: {
    ...expiry,
    title: "A certificate has expired",
    advice: "Connections that rely on it fail. Replace it, or delete it if nothing uses it.",
    severity: "critical",
    threshold: 0,
  },
  PosternCardinalityOverflow: {
    title: "A metric has too many series",
    advice: "Totals are still right. Take a dimension out of api_metrics, or raise cardinality_limit.",
    severity: "info",
    per: "metric",
    threshold: 0,
    unit: "per second",
    windowSeconds: 5 * MINUTE,
    forSeconds: 0,
  },
} satisfies Record<string, Alert>;

export type AlertName = keyof typeof TABLE;

/** The dashboard evaluates these, and a test holds `deploy/alerts.yml` to them. Tyk's keep their names, for routing. */
export const ALERTS: Readonly<Record<AlertName, Alert>> = TABLE;
