import { SECRET_NAME, type UptimeTest } from "@postern/schema";
import { eventHubOf } from "../../events/hub.ts";
import type { UptimeCheck } from "../../proxy/uptime-monitor.ts";
import type { Services } from "../../services.ts";

const SLACK_MS = 30_000;
/** So that a host which is still down after a restart is not news, and one that came back meanwhile is. */
const LINGERS_MS = 86_400_000;

/** Each worker tests for itself. A host is down from when the first finds it so, until none does. */
export function hostAnnouncer(
  services: Services,
  apiId: string,
  test: UptimeTest,
  host: string,
): UptimeCheck["announce"] {
  const [address = "", query = ""] = test.url.replace(/\/\/[^/]*@/, "//").split("?");
  const url = query && !SECRET_NAME.test(query) ? `${address}?${query}` : address;
  return async ({ fault, status, latencyMs }, nextInMs) => {
    const events = services.apis.plan(apiId)?.events;
    if (!events?.hears("HostDown", "HostUp")) return;
    const report = { standsMs: fault ? 2 * nextInMs + SLACK_MS : 0, lingersMs: LINGERS_MS };
    // With the store away, a later test reports the change.
    if (!(await eventHubOf(services).alarm(`host ${apiId} ${test.url}`, report))) return;
    events.fire(fault ? "HostDown" : "HostUp", {
      HostInfo: {
        CheckURL: url,
        Method: test.method?.toUpperCase() || "GET",
        ResponseCode: status,
        IsTCPError: fault !== undefined && status === 0,
        Latency: latencyMs,
        MetaData: { host_name: host, target_url: url, api_id: apiId },
      },
    });
  };
}
