import { setTimeout as sleep } from "node:timers/promises";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import type { GatewayClient } from "@postern/bff";
import type { Logger } from "pino";
import { VERSION } from "../version.ts";
import { SHIPPING, WAREHOUSE } from "./entries.ts";
import type { Registered } from "./register.ts";
import { SHIPMENTS } from "./shipping-service.ts";
import { STOCK } from "./stock.ts";

const TYPICAL_PAUSE_MS = 1500;
// Enough for the charts, and too few for the alert on failing requests.
const UNKNOWN_SHIPMENT_EVERY = 15;

type Way = Pick<GatewayClient, "url" | "fetch">;
type Action = (client: Client) => Promise<unknown>;

const anyOf = <T>(choices: readonly T[]): T | undefined =>
  choices[Math.floor(Math.random() * choices.length)];
const anySku = (): string => anyOf(STOCK)?.sku ?? "";

const call =
  (name: string, input: () => Record<string, unknown> = () => ({})): Action =>
  (client) =>
    client.callTool({ name, arguments: input() });

const search = call("search_parts", () => ({ query: anyOf(["tyre", "chain", "brake", "light"]) }));
const check = call("check_stock", () => ({ sku: anySku() }));
const quote = call("get_supplier_quote", () => ({ sku: anySku(), quantity: 50 }));
const writeOff = call("write_off_stock", () => ({ sku: anySku(), quantity: 1 }));
const reset = call("reset_inventory");
const readPart: Action = (client) => client.readResource({ uri: `warehouse://parts/${anySku()}` });
const readLevels: Action = (client) => client.readResource({ uri: "warehouse://reorder-levels" });
const plan: Action = (client) => client.getPrompt({ name: "plan_restock", arguments: { sku: anySku() } });

/** Each goes round its list. The policy refuses the support agent's write-off, and the proxy any reset. */
const ROUTINES: Record<keyof Registered["tokens"], Action[]> = {
  support: [search, writeOff, check, search, check, readPart, search, check, check],
  purchasing: [quote, check, plan, readLevels, check, quote, search],
  stocktake: [check, writeOff, check, reset, check, check, search, check, check, check, check, check],
};

function agent({ url, fetch }: Way, token: string, routine: Action[]): () => Promise<void> {
  let client: Client | undefined;
  let turn = 0;
  return async () => {
    if (!client) {
      const connecting = new Client(
        { name: "postern-demo", version: VERSION },
        { versionNegotiation: { mode: "auto" } },
      );
      const requestInit = { headers: { authorization: `Bearer ${token}` } };
      await connecting.connect(
        new StreamableHTTPClientTransport(new URL(`${url}${WAREHOUSE.listenPath}mcp`), {
          requestInit,
          fetch,
        }),
      );
      client = connecting;
    }
    await routine[turn++ % routine.length]?.(client);
  };
}

function shipmentChecker({ url, fetch }: Way, token: string): () => Promise<void> {
  const known = ["shipments", ...SHIPMENTS.map(({ id }) => `shipments/${id}`)];
  let turn = 0;
  return async () => {
    const path = ++turn % UNKNOWN_SHIPMENT_EVERY === 0 ? "shipments/S-0999" : anyOf(known);
    await (
      await fetch(url + SHIPPING.listenPath + path, { headers: { authorization: token } })
    ).arrayBuffer();
  };
}

/** Sends about three calls a second through the gateway, until `signal` is aborted and the last has ended. */
export async function sendTraffic(
  gateway: Way,
  { apiIds, tokens }: Registered,
  signal: AbortSignal,
  log: Logger,
): Promise<void> {
  async function repeat(act: () => Promise<void>): Promise<void> {
    while (!signal.aborted) {
      // Refusals are part of the show, and the user may revoke a key or block a tool at any time.
      await act().catch(({ message }: Error) => log.debug(`A demo call failed: ${message}`));
      await sleep(TYPICAL_PAUSE_MS * (0.3 + 1.4 * Math.random()), undefined, { signal }).catch(() => {});
    }
  }

  const agents = (["support", "purchasing", "stocktake"] as const).map((name) =>
    agent(gateway, tokens[name], ROUTINES[name]),
  );
  const callers = [
    ...(apiIds.includes(WAREHOUSE.id) ? agents : []),
    ...(apiIds.includes(SHIPPING.id) ? [shipmentChecker(gateway, tokens.purchasing)] : []),
  ];
  await Promise.all(callers.map(repeat));
}
