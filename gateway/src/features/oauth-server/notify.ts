import { setTimeout as sleep } from "node:timers/promises";
import { perWorker } from "../../services.ts";
import { asHeaderValue } from "../header-transforms/index.ts";
import type { Parameters } from "./protocol.ts";
import type { Site } from "./site.ts";
import type { TokenAnswer } from "./token.ts";

const TRIES = 3;
const TIMEOUT_MS = 10_000;
const PAUSE_MS = 10_000;
const MAX_PENDING = 1000;

const pendingOf = perWorker(() => ({ count: 0 }));

async function post({ services, notifications }: Site, url: URL, body: string): Promise<string | undefined> {
  try {
    const answer = await services.upstreams.pool(url).request({
      method: "POST",
      path: url.pathname + url.search,
      headers: {
        "content-type": "application/json",
        "x-tyk-shared-secret": asHeaderValue(notifications.sharedSecret ?? ""),
      },
      body,
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    await answer.body.dump();
    return answer.statusCode < 300 ? undefined : `it answered ${answer.statusCode}`;
  } catch (error) {
    return (error as Error).message;
  }
}

/** Tells the operator's service of a new token. The client does not wait for that. */
export async function notify(site: Site, parameters: Parameters, answer: TokenAnswer): Promise<void> {
  const { onKeyChangeUrl } = site.notifications;
  if (!onKeyChangeUrl) return;
  const url = new URL(onKeyChangeUrl);
  const isRefresh = parameters.get("grant_type") === "refresh_token";
  const body = JSON.stringify({
    auth_code: parameters.get("code") ?? "",
    new_oauth_token: answer.access_token,
    refresh_token: answer.refresh_token ?? "",
    old_refresh_token: (isRefresh && parameters.get("refresh_token")) || "",
    notification_type: isRefresh ? "refresh" : "new",
  });
  const pending = pendingOf(site.services);
  let fault: string | undefined = `${MAX_PENDING} notices are waiting already`;
  if (pending.count < MAX_PENDING) {
    pending.count++;
    for (let tries = 0; fault !== undefined && tries < TRIES; tries++) {
      if (tries > 0) await sleep(PAUSE_MS, undefined, { ref: false });
      fault = await post(site, url, body);
    }
    pending.count--;
  }
  if (fault !== undefined)
    site.services.log.warn(`API ${site.id}: ${url.origin} was not told of a new token: ${fault}`);
}
