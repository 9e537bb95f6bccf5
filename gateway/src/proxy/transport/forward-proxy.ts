import type { Socket } from "node:net";
import { Client, Dispatcher, type Pool } from "undici";
import { headerListOf, headerValue } from "../../http/header-list.ts";
import { CONNECT_TIMEOUT_MS, connectorOf, failure, portOf } from "./connect.ts";

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function credentialsOf({ username, password }: URL): string[] {
  const pair = Buffer.from(`${decoded(username)}:${decoded(password)}`).toString("base64");
  return username || password ? ["proxy-authorization", `Basic ${pair}`] : [];
}

/** A connection to the target, through the proxy's CONNECT. */
export async function tunnelThrough(
  proxy: URL,
  openProxy: () => Promise<Socket>,
  target: URL,
): Promise<Socket> {
  const client = new Client(proxy.origin, {
    connect: connectorOf(openProxy),
    headersTimeout: CONNECT_TIMEOUT_MS,
  });
  const path = `${target.hostname}:${portOf(target)}`;
  try {
    const { statusCode, socket } = await client.connect({
      origin: proxy.origin,
      path,
      headers: ["host", path, ...credentialsOf(proxy)],
    } as Dispatcher.ConnectOptions);
    socket.on("error", () => {});
    if (statusCode >= 200 && statusCode < 300) return socket as Socket;
    socket.destroy();
    throw failure("PROXY_REFUSED", `answered ${statusCode}`);
  } catch (error) {
    throw Object.assign(error as Error, { proxy: proxy.origin });
  } finally {
    void client.close();
  }
}

/** Plain HTTP goes to a proxy as a whole URL, since most proxies tunnel only to TLS ports. */
export class PlainProxyDispatcher extends Dispatcher {
  readonly #credentials: string[];
  readonly #target: URL;
  readonly #toProxy: Pool;
  readonly #tunnelled: Pool;

  constructor(proxy: URL, target: URL, pools: { toProxy: Pool; tunnelled: Pool }) {
    super();
    this.#credentials = credentialsOf(proxy);
    this.#target = target;
    this.#toProxy = pools.toProxy;
    this.#tunnelled = pools.tunnelled;
  }

  override dispatch(options: Dispatcher.DispatchOptions, handler: Dispatcher.DispatchHandler): boolean {
    if (options.upgrade) return this.#tunnelled.dispatch(options, handler);
    const headers = [...headerListOf(options.headers), ...this.#credentials];
    if (headerValue(headers, "host") === undefined) headers.push("host", this.#target.host);
    return this.#toProxy.dispatch({ ...options, path: this.#target.origin + options.path, headers }, handler);
  }
}
