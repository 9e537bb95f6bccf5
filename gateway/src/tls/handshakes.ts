import { constants } from "node:crypto";
import type { Socket } from "node:net";
import { createServer, type Server, type TLSSocket } from "node:tls";
import { protocolOptions, STRONG_CIPHER_SUITES, type GatewayConfig } from "@postern/schema";
import { BoundedMap } from "../bounded-map.ts";
import type { Certificate } from "../certificates/certificate.ts";
import { noteHandshake } from "../certificates/client-certificate.ts";
import { isIssuedBy } from "../certificates/x509.ts";
import { hostName } from "../routing/host-router.ts";
import type { Services } from "../services.ts";
import type { ClientDemand } from "./client-demand.ts";
import { MAX_HELLO_BYTES, readHello } from "./client-hello.ts";

const HANDSHAKE_MS = 10_000;
const MAX_SERVERS = 5000;
// The list of names has a 16-bit length, and clients give up on far shorter ones.
const MAX_ANNOUNCED = 100;
const PLAIN_HTTP_ANSWER =
  "HTTP/1.0 400 Bad Request\r\ncontent-type: text/plain\r\nconnection: close\r\n\r\nThis port speaks HTTPS: use https:// in the URL.\n";

/** How the handshakes for one name go. */
export interface Terms extends ClientDemand {
  certificate: Certificate;
}

function createTlsServer({ certificate, asks, requiredBy, announced }: Terms, config: GatewayConfig): Server {
  const { min_version, max_version, ssl_ciphers, enable_http2, skip_client_ca_announcement } =
    config.http_server_options;
  const authorities = skip_client_ca_announcement || announced.length > MAX_ANNOUNCED ? [] : announced;
  // OpenSSL can answer with an alert that says why, but only if it can judge: it trusts nothing short of a root.
  const isJudgedByOpenSsl =
    requiredBy !== undefined && authorities.length > 0 && authorities.every((ca) => isIssuedBy(ca, ca));
  return createServer({
    ...protocolOptions({
      min: min_version,
      max: max_version,
      ciphers: ssl_ciphers.length > 0 ? ssl_ciphers : STRONG_CIPHER_SUITES,
    }),
    cert: certificate.chain.join(""),
    key: certificate.privateKey?.export({ type: "pkcs8", format: "pem" }),
    ca: authorities.length > 0 ? authorities.map(String) : undefined,
    requestCert: asks,
    rejectUnauthorized: isJudgedByOpenSsl,
    ALPNProtocols: enable_http2 ? ["h2", "http/1.1", "http/1.0"] : ["http/1.1", "http/1.0"],
    handshakeTimeout: HANDSHAKE_MS,
    // A resumed session would come without the client's intermediates.
    secureOptions: constants.SSL_OP_NO_RENEGOTIATION | (asks ? constants.SSL_OP_NO_TICKET : 0),
  });
}

/** Resolves with the name that the client asks for, its bytes unread, or with nothing once the socket is dealt with. */
function awaitHello(socket: Socket): Promise<string | undefined> {
  return new Promise((resolve) => {
    let seen: Buffer = Buffer.alloc(0);
    const giveUp = (): void => void socket.destroy();
    const timer = setTimeout(giveUp, HANDSHAKE_MS);
    function onData(chunk: Buffer): void {
      seen = seen.length > 0 ? Buffer.concat([seen, chunk]) : chunk;
      const hello = readHello(seen);
      if (hello.kind === "partial") return seen.length > MAX_HELLO_BYTES ? giveUp() : undefined;
      socket.off("data", onData);
      if (hello.kind === "not-tls") return void socket.end(PLAIN_HTTP_ANSWER);
      clearTimeout(timer);
      socket.pause().off("end", giveUp).unshift(seen);
      resolve(hello.serverName);
    }
    socket.on("data", onData).on("end", giveUp).on("error", giveUp).resume();
    socket.once("close", () => {
      clearTimeout(timer);
      resolve(undefined);
    });
  });
}

/** Turns connections into TLS ones, on the terms that hold for their name at that moment. */
export class Handshakes {
  readonly #services: Pick<Services, "config" | "log" | "expiry">;
  readonly #onSecure: (socket: TLSSocket) => void;
  readonly #servers = new BoundedMap<string, Server>(MAX_SERVERS);
  readonly #numbers = new WeakMap<object, number>();
  #nextNumber = 0;

  constructor(services: Pick<Services, "config" | "log" | "expiry">, onSecure: (socket: TLSSocket) => void) {
    this.#services = services;
    this.#onSecure = onSecure;
  }

  async begin(socket: Socket, termsFor: (name: string) => Terms | undefined): Promise<void> {
    const { config, log, expiry } = this.#services;
    const asked = await awaitHello(socket);
    if (asked === undefined) return;
    try {
      const terms = termsFor(hostName(asked || config.http_server_options.server_name));
      if (!terms) return void socket.destroy();
      expiry.checkAll([terms.certificate], { role: "server" });
      this.#serverFor(terms).emit("connection", socket);
    } catch (error) {
      log.error(`A TLS handshake could not begin: ${(error as Error).message}`);
      socket.destroy();
    }
  }

  #numberOf(part: object): number {
    const number = this.#numbers.get(part) ?? this.#nextNumber++;
    this.#numbers.set(part, number);
    return number;
  }

  /** Names share a server while their terms are the same, so made-up ones cost nothing. */
  #serverFor(terms: Terms): Server {
    const { certificate, asks, requiredBy, announced } = terms;
    const parts = [[certificate], requiredBy ?? [], announced].map((list) =>
      list.map((part) => this.#numberOf(part)),
    );
    const name = `${asks} ${parts.join(" ")}`;
    let server = this.#servers.get(name);
    if (server) return server;
    server = createTlsServer(terms, this.#services.config);
    server.on("tlsClientError", (error, socket) => {
      this.#services.log.debug(
        `A TLS handshake failed: ${(error as NodeJS.ErrnoException).code ?? error.message}`,
      );
      socket.destroy();
    });
    server.on("secureConnection", (socket) => this.#admit(socket, terms));
    this.#servers.set(name, server);
    return server;
  }

  #admit(socket: TLSSocket, { requiredBy }: Terms): void {
    const client = noteHandshake(socket);
    const admissions = requiredBy?.map((list) => list.judge(client, Date.now())) ?? ["admitted"];
    if (admissions.includes("admitted")) return this.#onSecure(socket);
    if (client && admissions.includes("expired"))
      this.#services.expiry.check(client.leaf, { role: "client" });
    this.#services.log.debug(`A TLS client was refused: its certificate is ${admissions[0]}`);
    socket.destroy();
  }
}
