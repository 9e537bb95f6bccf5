import { hash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { AllowList } from "../certificates/allow-list.ts";
import type { Certificate } from "../certificates/certificate.ts";
import { connectionOfRequest } from "../certificates/client-certificate.ts";
import type { SettingCertificates } from "../certificates/of-settings.ts";
import { hostName } from "../routing/host-router.ts";
import { controlPortOf, type GatewaySettings } from "../settings.ts";

/** Where a connection came in: the gateway's port, the Control API's own, or the socket of a supervising dashboard. */
export type Door = "public" | "control" | "private";

const digest = (text: string): Buffer => hash("sha256", text, "buffer");

/** Where the Control API is served, and to whom. */
export class ControlDoor {
  readonly #settings: GatewaySettings;
  readonly #certificates: SettingCertificates;
  readonly #port: number | undefined;
  readonly #hostname: string;
  readonly #secret: Buffer;
  readonly #privateSockets = new WeakSet<object>();
  #allowed: { entries: Certificate[]; list: AllowList } | undefined;

  constructor(settings: GatewaySettings, certificates: SettingCertificates) {
    this.#settings = settings;
    this.#certificates = certificates;
    this.#port = controlPortOf(settings.config);
    this.#hostname = hostName(settings.config.control_api_hostname);
    this.#secret = digest(settings.config.secret);
  }

  /** Called once for each connection, as it is accepted. */
  enter(socket: Socket): Door {
    if (this.#port === undefined && !this.#settings.controlSocket) return "public";
    // Only a socket file has no port.
    const { localPort } = socket;
    if (localPort !== undefined || !this.#settings.controlSocket)
      return localPort === this.#port ? "control" : "public";
    this.#privateSockets.add(socket);
    return "private";
  }

  doorOf({ socket }: IncomingMessage): Door {
    if (this.#privateSockets.has(socket)) return "private";
    return this.#port !== undefined && socket.localPort === this.#port ? "control" : "public";
  }

  /** Whether the Control API is at this door under this name, and whether APIs are there too. */
  placeAt(door: Door, name: string): "none" | "shared" | "own" {
    if (door === "private") return "own";
    if ((this.#port !== undefined && door !== "control") || (this.#hostname && name !== this.#hostname))
      return "none";
    return door === "control" || this.#hostname ? "own" : "shared";
  }

  isHere(request: IncomingMessage): boolean {
    return this.placeAt(this.doorOf(request), hostName(request.headers.host)) !== "none";
  }

  /** Undefined unless the Control API asks for client certificates. */
  allowList(): AllowList | undefined {
    if (!this.#settings.config.security.control_api_use_mutual_tls) return undefined;
    const entries = this.#certificates.inRole("controlApi").map(({ certificate }) => certificate);
    const known = this.#allowed?.entries;
    if (known?.length !== entries.length || entries.some((entry, index) => entry !== known[index]))
      this.#allowed = { entries, list: new AllowList(entries) };
    return this.#allowed?.list;
  }

  /** The handshake may have been made under another name than the request's, so it proves nothing alone. */
  hasCertificate(request: IncomingMessage): boolean {
    const list = this.doorOf(request) === "private" ? undefined : this.allowList();
    return !list || list.judge(connectionOfRequest(request).certificate, Date.now()) === "admitted";
  }

  hasSecret({ headers }: IncomingMessage): boolean {
    return timingSafeEqual(digest(String(headers["x-tyk-authorization"] ?? "")), this.#secret);
  }

  /** For a route outside `/tyk/` that takes the Control API's secret. */
  admits(request: IncomingMessage): boolean {
    return this.isHere(request) && this.hasCertificate(request) && this.hasSecret(request);
  }
}
