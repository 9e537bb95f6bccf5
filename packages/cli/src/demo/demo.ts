import { setTimeout as sleep } from "node:timers/promises";
import type { GatewayClient } from "@postern/bff";
import type { Logger } from "pino";
import { removeDemoEntries } from "./entries.ts";
import { serveOnLoopback } from "./loopback.ts";
import { registerDemo } from "./register.ts";
import { shippingService } from "./shipping-service.ts";
import { sendTraffic } from "./traffic.ts";
import { warehouseServer } from "./warehouse-server.ts";

const LAST_CALLS_MS = 2000;

/** Starts two sample servers, puts them behind the gateway and calls them through it. */
export async function startDemo(gateway: GatewayClient, log: Logger): Promise<{ stop(): Promise<void> }> {
  const warehouse = await serveOnLoopback(warehouseServer());
  const shipping = await serveOnLoopback(shippingService);
  const stopping = new AbortController();
  let traffic: Promise<void> | undefined;

  async function stop(): Promise<void> {
    stopping.abort();
    await Promise.race([traffic, sleep(LAST_CALLS_MS, undefined, { ref: false })]);
    await removeDemoEntries(gateway, log);
    warehouse.close();
    shipping.close();
  }

  try {
    const registered = await registerDemo(gateway, { warehouse: warehouse.url, shipping: shipping.url }, log);
    if (!registered)
      throw new Error("Your own APIs have the demo's ids or listen paths: give it another POSTERN_DATA_DIR.");
    traffic = sendTraffic(gateway, registered, stopping.signal, log);
    return { stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
