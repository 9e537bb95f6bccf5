import { hash } from "node:crypto";
import { lookup } from "node:dns";
import { connect, type LookupFunction, type Socket } from "node:net";
import type { TLSSocket } from "node:tls";
import { isLinkLocal, linkLocalMessage, protocolOptions } from "@postern/schema";
import { Pool, type Dispatcher } from "undici";
import { BoundedMap } from "../bounded-map.ts";
import { keyFingerprint } from "../certificates/certificate.ts";
import type { ExpiryMonitor } from "../certificates/expiry.ts";
import type { SettingCertificates } from "../certificates/of-settings.ts";
import { bareHost, connectorOf, dial, portOf, secure, type TlsSettings } from "./transport/connect.ts";
import { PlainProxyDispatcher, tunnelThrough } from "./transport/forward-proxy.ts";
import { Http2Dispatcher } from "./transport/http2-dispatcher.ts";
import { signatureOf } from "./transport/secure-context.ts";

// A rewrite can name any number of hosts. A pool that is dropped closes its connections as they fall idle.
const MAX_POOLS = 10_000;

const USUAL_TLS: TlsSettings = {
  protocol: protocolOptions({ min: 0, max: 0, ciphers: [] }),
  authorities: [],
  identity: undefined,
  renegotiates: false,
  pins: undefined,
  skipsVerification: false,
  checksCommonName: false,
};

/** How one API reaches one origin. */
export interface Route {
  tls: TlsSettings;
  http2: boolean;
  proxy: URL | undefined;
}

/** Checks the very addresses that will be dialled, so that a name cannot be re-pointed after a check. */
const lookupWithoutLinkLocal: LookupFunction = (hostname, options, done) => {
  lookup(hostname, options, (error, found, family) => {
    const addresses = typeof found === "string" ? [found] : (found?.map(({ address }) => address) ?? []);
    done(
      error ?? (addresses.some(isLinkLocal) ? new Error(linkLocalMessage(hostname)) : null),
      found,
      family,
    );
  });
};

/** Connections are shared only where they were made, and checked, alike. */
export function routeSignature({ tls, http2, proxy }: Route): string {
  const { pins, skipsVerification, checksCommonName } = tls;
  const parts = [
    signatureOf(tls),
    pins?.map(keyFingerprint),
    skipsVerification,
    checksCommonName,
    http2,
    proxy,
  ];
  return hash("sha256", JSON.stringify(parts));
}

function createPool({ origin }: URL, open: () => Promise<Socket>): Pool {
  // No timeout on bodies: a stream may be silent for hours and still be alive.
  return new Pool(origin, { connect: connectorOf(open), bodyTimeout: 0, maxHeaderSize: 64 * 1024 });
}

/** Every connection that a definition can cause. Pools are shared by all plans, so that an edit keeps them warm. */
export class Upstreams {
  readonly #allowsLinkLocal: boolean;
  readonly #certificates: SettingCertificates;
  readonly #expiry: ExpiryMonitor;
  readonly #pools = new BoundedMap<string, Dispatcher>(MAX_POOLS);

  constructor(allowsLinkLocal: boolean, certificates: SettingCertificates, expiry: ExpiryMonitor) {
    this.#allowsLinkLocal = allowsLinkLocal;
    this.#certificates = certificates;
    this.#expiry = expiry;
  }

  #guard({ hostname }: URL): LookupFunction | undefined {
    if (this.#allowsLinkLocal) return undefined;
    if (isLinkLocal(hostname)) throw new Error(linkLocalMessage(hostname));
    return lookupWithoutLinkLocal;
  }

  #shared(name: string, create: () => Dispatcher): Dispatcher {
    const pool = this.#pools.get(name) ?? create();
    this.#pools.set(name, pool);
    return pool;
  }

  async #secure(plain: Socket, url: URL, tls: TlsSettings, protocols = ["http/1.1"]): Promise<TLSSocket> {
    const use = { role: "upstream" } as const;
    if (tls.identity) this.#expiry.checkAll([tls.identity], use);
    const { socket, leaf } = await secure(plain, url, tls, protocols);
    if (leaf) this.#expiry.check(leaf, use);
    return socket;
  }

  #direct(url: URL, tlsNow: () => TlsSettings): () => Promise<Socket> {
    const guard = this.#guard(url);
    if (url.protocol !== "https:") return () => dial(url, guard);
    return async () => this.#secure(await dial(url, guard), url, tlsNow());
  }

  /** For a service that is no upstream, such as an identity provider: only the gateway's private authorities apply. */
  pool(url: URL): Dispatcher {
    const open = this.#direct(url, () => ({
      ...USUAL_TLS,
      authorities: this.#certificates.inRole("upstreamAuthority").map(({ certificate }) => certificate),
    }));
    return this.#shared(url.origin, () => createPool(url, open));
  }

  routed(url: URL, route: Route): Dispatcher {
    if (url.protocol !== "https:" && !route.proxy) return this.pool(url);
    const guard = this.#guard(url);
    const { tls, http2, proxy } = route;
    return this.#shared(`${url.origin} ${routeSignature(route)}`, () => {
      // What identifies the gateway and the upstream to each other is none of the proxy's business.
      const toProxy =
        proxy &&
        this.#direct(proxy, () => ({
          ...tls,
          identity: undefined,
          pins: undefined,
          checksCommonName: false,
        }));
      const reach = (): Promise<Socket> =>
        proxy && toProxy ? tunnelThrough(proxy, toProxy, url) : dial(url, guard);
      if (proxy && toProxy && url.protocol !== "https:")
        return new PlainProxyDispatcher(proxy, url, {
          toProxy: createPool(proxy, toProxy),
          tunnelled: createPool(url, reach),
        });
      const open = async (protocols?: string[]): Promise<TLSSocket> =>
        this.#secure(await reach(), url, tls, protocols);
      const http1 = createPool(url, open);
      return http2 ? new Http2Dispatcher(url, () => open(["h2", "http/1.1"]), http1) : http1;
    });
  }

  dial(url: URL): Socket {
    return connect({ host: bareHost(url), port: Number(portOf(url)), lookup: this.#guard(url) });
  }
}
