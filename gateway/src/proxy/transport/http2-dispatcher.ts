import { once } from "node:events";
import { connect, type ClientHttp2Session } from "node:http2";
import type { TLSSocket } from "node:tls";
import { Dispatcher, type Pool } from "undici";
import {
  limitLinger,
  MAX_SESSION_MEGABYTES,
  SESSION_WINDOW_BYTES,
  STREAM_WINDOW_BYTES,
} from "../../http/http2.ts";
import { CONNECT_TIMEOUT_MS, failure } from "./connect.ts";
import { carry, isStreamed, requestHead } from "./http2-stream.ts";

const IDLE_MS = 30_000;
const ASK_AGAIN_MS = 300_000;
const MAX_STREAMS = 250;
const MAX_TRIES = 3;

interface Line {
  session: ClientHttp2Session;
  socket: TLSSocket;
  openStreams: number;
  idleTimer?: NodeJS.Timeout;
}

/**
 * Speaks HTTP/2 to an origin that offers it, and leaves any other to the pool. undici's own HTTP/2 fails the
 * requests that are running when a server closes a connection gracefully, as nginx does every thousand.
 */
export class Http2Dispatcher extends Dispatcher {
  readonly #url: URL;
  readonly #open: () => Promise<TLSSocket>;
  readonly #http1: Pool;
  readonly #lines = new Set<Line>();
  #opening: Promise<void> | undefined;
  #http1Until = 0;

  constructor(url: URL, open: () => Promise<TLSSocket>, http1: Pool) {
    super();
    this.#url = url;
    this.#open = open;
    this.#http1 = http1;
  }

  override dispatch(options: Dispatcher.DispatchOptions, handler: Dispatcher.DispatchHandler): boolean {
    this.#send(options, handler, MAX_TRIES);
    return true;
  }

  #freeLine(): Line | undefined {
    for (const line of this.#lines) {
      const { closed, destroyed, remoteSettings } = line.session;
      if (
        !closed &&
        !destroyed &&
        line.openStreams < Math.min(remoteSettings.maxConcurrentStreams ?? MAX_STREAMS, MAX_STREAMS)
      )
        return line;
    }
    return undefined;
  }

  #send(options: Dispatcher.DispatchOptions, handler: Dispatcher.DispatchHandler, tries: number): void {
    if (options.upgrade || Date.now() < this.#http1Until) return void this.#http1.dispatch(options, handler);
    const line = this.#freeLine();
    if (!line) {
      this.#opening ??= this.#addLine().finally(() => (this.#opening = undefined));
      this.#opening.then(
        () => this.#send(options, handler, tries),
        (error: Error) => handler.onError?.(error),
      );
      return;
    }
    try {
      const stream = line.session.request(requestHead(options, this.#url.host), { endStream: !options.body });
      line.openStreams++;
      clearTimeout(line.idleTimer);
      const { bytesRead } = line.socket;
      stream.once("close", () => {
        // Not a byte has come since the request. If the path is dead, new requests must not keep choosing it.
        if (line.socket.bytesRead === bytesRead) line.session.close();
        if (--line.openStreams === 0) this.#rest(line);
      });
      // The protocol promises that a refused stream had no effect, so this is never a second request.
      const again = (): void => this.#send(options, handler, tries - 1);
      carry(stream, options, handler, tries > 1 && !isStreamed(options) ? again : undefined);
    } catch (error) {
      handler.onError?.(error as Error);
    }
  }

  #rest(line: Line): void {
    line.idleTimer = setTimeout(() => line.session.close(), IDLE_MS).unref();
  }

  async #addLine(): Promise<void> {
    const socket = await this.#open();
    if (socket.alpnProtocol !== "h2") {
      this.#http1Until = Date.now() + ASK_AGAIN_MS;
      return void socket.destroy();
    }
    const settings = { enablePush: false, initialWindowSize: STREAM_WINDOW_BYTES };
    const session = connect(this.#url.origin, {
      createConnection: () => socket,
      settings,
      maxHeaderListPairs: 2000,
      maxSessionMemory: MAX_SESSION_MEGABYTES,
    });
    const line = { session, socket, openStreams: 0 };
    const gone = new AbortController();
    limitLinger(socket);
    const timer = setTimeout(() => session.destroy(failure("UND_ERR_CONNECT_TIMEOUT")), CONNECT_TIMEOUT_MS);
    // Each stream gets the error too.
    session.on("error", () => {});
    session.once("close", () => {
      this.#lines.delete(line);
      gone.abort();
    });
    try {
      await once(session, "remoteSettings", { signal: gone.signal });
    } catch (error) {
      throw (error as Error).name === "AbortError" ? failure("ECONNRESET") : error;
    } finally {
      clearTimeout(timer);
    }
    // Without this, a server that takes no stream would be connected to over and over.
    if (session.closed || session.destroyed || session.remoteSettings.maxConcurrentStreams === 0) {
      session.destroy();
      throw failure("ECONNRESET");
    }
    session.setLocalWindowSize(SESSION_WINDOW_BYTES);
    this.#lines.add(line);
    this.#rest(line);
  }
}
