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
