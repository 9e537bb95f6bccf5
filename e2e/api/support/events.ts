import { setTimeout as sleep } from "node:timers/promises";
import { startUpstream } from "../../servers/http.ts";
import { waitFor } from "../../servers/ports.ts";
import { succeed } from "./definitions.ts";
import { rawRequest } from "./requests.ts";

/** Long enough for an event that should not come to have come. */
export const quietMoment = () => sleep(600);

export const handlers = (...eventHandlers) => ({ tyk: { server: { eventHandlers } } });

/** Takes webhooks. `inbox()` gives a fresh path, the handlers that post to it, and what has come there. */
export async function startReceiver(answer = (_received, response) => response.end("ok"), port = 0) {
  const server = await startUpstream(answer, port);
  let count = 0;
  function inbox(path = `/inbox/${++count}`) {
    const requests = () => server.received.filter(({ url }) => url === path);
    const bodies = () => requests().map(({ body }) => JSON.parse(body));
    const url = server.url + path;
    const hook = (trigger, fields = {}) => ({ enabled: true, trigger, type: "webhook", url, ...fields });
    const wait = (wanted = 1) =>
      waitFor(`${wanted} at ${path}`, () => requests().length >= wanted && requests());
    return {
      url,
      hook,
      on: (...triggers) => handlers(...triggers.map((trigger) => hook(trigger))),
      requests,
      bodies,
      wait,
      /** The bodies, once there are that many. */
      got: (wanted) => wait(wanted).then(bodies),
    };
  }
  return { ...server, inbox };
}

/** Each on a connection of its own, so that every worker gets some. */
export async function spread(count, gateway, path, headers = {}) {
  const found = [];
  for (let n = 0; n < count; n++) found.push((await rawRequest(gateway.url, path, { headers })).status);
  return found;
}

export const deliveries = (gateway, query) =>
  succeed(gateway.control("GET", `/postern/webhooks/deliveries?${new URLSearchParams(query).toString()}`));

export const healthOf = async (gateway, webhook) =>
  (await succeed(gateway.control("GET", "/postern/webhooks/health"))).webhooks.find(
    (found) => found.webhook === webhook,
  );

/** Settings under which every event can fire, with the inboxes of the gateway-wide handlers and of the quota monitor. */
export function everyCause(everywhere, monitor) {
  const meta = {
    method: "PUT",
    target_path: everywhere.url,
    template_path: "templates/default_webhook.json",
  };
  const hook = [{ handler_name: "eh_web_hook_handler", handler_meta: meta }];
  const log = [{ handler_name: "eh_log_handler", handler_meta: { prefix: "Watch" } }];
  return {
    enforce_org_quotas: true,
    enable_redis_rolling_limiter: true,
    enable_rate_limit_smoothing: true,
    uptime_tests: { config: { time_wait: 0.05, failure_trigger_sample_size: 2 } },
    event_handlers: {
      events: {
        TokenCreated: hook,
        TokenUpdated: hook,
        TokenDeleted: hook,
        CertificateExpired: hook,
        KeyExpired: log,
      },
    },
    monitor: {
      enable_trigger_monitors: true,
      global_trigger_limit: 80,
      monitor_user_keys: true,
      monitor_org_keys: true,
      configuration: {
        target_path: monitor.url,
        template_path: "templates/monitor_template.json",
        header_map: { "x-monitor": "yes" },
        event_timeout: 10,
      },
    },
  };
}
