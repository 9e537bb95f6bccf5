import type { ApiKind } from "@postern/schema";
import type { AllowList } from "../certificates/allow-list.ts";
import type { Certificate } from "../certificates/certificate.ts";
import type { ApiEvents } from "../events/api-events.ts";
import type { ObservedApi } from "../observe/observed-api.ts";
import type { UptimeCheck } from "../proxy/uptime-monitor.ts";
import type { Arrival, Exchange } from "./exchange.ts";
import type { Refusal } from "./refusal.ts";
import type { LocalAnswer, Step } from "./step.ts";

export interface Mount {
  readonly listenPath: string;
  /** Empty for any host name. */
  readonly domain: string;
  /** Reached only as a version of another API, or through a loop. */
  readonly isInternal: boolean;
}

/** What an API asks of TLS handshakes. */
export interface PlanTls {
  readonly serverCertificates: readonly Certificate[];
  readonly allowList?: AllowList;
  /** Whether some calls need no certificate despite the list. */
  readonly hasOpenOperations: boolean;
  readonly identifiesByCertificate: boolean;
  /** Judges the certificate of a stream that is already open. */
  readonly recheck?: (exchange: Exchange) => Refusal | undefined;
}

/** A definition, compiled. It never changes, so a running request finishes on the plan that it began with. */
export interface Plan extends Mount {
  readonly id: string;
  readonly name: string;
  readonly orgId: string;
  readonly kind: ApiKind;
  readonly isKeyed: boolean;
  readonly tls: PlanTls;
  /** The plan of another version, or nothing for this one. It takes the version out of the arrival. */
  readonly chooseVersion?: (arrival: Arrival) => Plan | Refusal | undefined;
  readonly steps: readonly Step[];
  /** Error templates and overrides. */
  readonly answerRefusal?: (exchange: Exchange, refusal: Refusal) => LocalAnswer | undefined;
  readonly uptimeChecks?: readonly UptimeCheck[];
  readonly observed?: ObservedApi;
  readonly events?: ApiEvents;
  readonly logsTraffic: boolean;
  readonly tagHeaders: readonly string[];
}
