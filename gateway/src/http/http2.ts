import {
  METHODS,
  type IncomingMessage,
  type OutgoingHttpHeaders,
  type RequestListener,
  type ServerResponse,
} from "node:http";
import { constants, createServer, Http2ServerRequest, Http2ServerResponse } from "node:http2";
import type { Http2Session } from "node:http2";
import type { TLSSocket } from "node:tls";
import { shareConnection } from "../certificates/client-certificate.ts";
import { headerListOf, HOP_BY_HOP } from "./header-list.ts";

const MAX_HEADER_BYTES = 64 * 1024;
const MAX_HEADERS = 2000;
const MAX_STREAMS = 250;
const LINGER_MS = 30_000;
const KNOWN_METHODS = new Set(METHODS);
const FORBIDDEN_HEADERS = new Set<string>([...HOP_BY_HOP, "http2-settings"]);

/** Node counts bodies that wait to be sent, and past this refuses the connection's other streams. Its own is 10. */
export const MAX_SESSION_MEGABYTES = 1024;
export const STREAM_WINDOW_BYTES = 256 * 1024;
export const SESSION_WINDOW_BYTES = 16 * 1024 * 1024;

/** After a graceful close, Node would wait for ever for the peer to close its side too. */
export function limitLinger(socket: TLSSocket): void {
  socket.once("finish", () => {
    const timer = setTimeout(() => socket.destroy(), LINGER_MS).unref();
    socket.once("close", () => clearTimeout(timer));
  });
}

class Request extends Http2ServerRequest {
  /** As in HTTP/1, where `headers` hides the repeats of some. */
  get headersDistinct(): Record<string, string[]> {
    const distinct: Record<string, string[]> = Object.create(null);
    const { rawHeaders, headers } = this;
    for (let index = 0; index < rawHeaders.length; index += 2) {
      const name = rawHeaders[index] ?? "";
      if (!name.startsWith(":")) (distinct[name] ??= []).push(rawHeaders[index + 1] ?? "");
    }
    if (headers.host) distinct.host = [headers.host];
    return distinct;
  }
}

/** Behaves as an HTTP/1 response does, so that no step need know which it has. */
class Response extends Http2ServerResponse {
  override writeHead(status: number, head?: object | string): this {
    const fields = new Map<string, string[]>();
    const list = typeof head === "object" ? headerListOf(head) : [];
    for (let index = 0; index < list.length; index += 2) {
      const name = list[index] ?? "";
      if (!FORBIDDEN_HEADERS.has(name))
        fields.set(name, [...(fields.get(name) ?? []), list[index + 1] ?? ""]);
    }
    for (const name of this.getHeaderNames()) if (FORBIDDEN_HEADERS.has(name)) this.removeHeader(name);
    // Node throws on a repeat of most well-known headers, which an upstream may well send.
    const joined = [...fields].map(([name, values]) => [
      name,
      name === "set-cookie" ? values : values.join(", "),
    ]);
    // It also throws on a status that HTTP does not define, such as the 999 of some servers.
    return super.writeHead(
      status < 200 || status > 599 ? 502 : status,
      Object.fromEntries(joined) as OutgoingHttpHeaders,
    );
  }

  override destroy(): this {
    // Without a code, the client would take what it has got for the whole answer.
    this.stream.destroy(new Error("The answer was cut short"));
    return this;
  }
}

Object.defineProperty(Response.prototype, "writableNeedDrain", {
  get(this: Response): boolean {
    return this.stream.writableNeedDrain;
  },
});

/** Gives a request the headers that it would have had in HTTP/1.1. */
function translate(request: Http2ServerRequest): void {
  const { headers, stream } = request;
  const plain: Record<string, unknown> = Object.create(null);
  for (const name in headers) if (!name.startsWith(":")) plain[name] = headers[name];
  plain.host = headers[":authority"] ?? headers.host;
  if (!stream.endAfterHeaders && headers["content-length"] === undefined)
    plain["transfer-encoding"] = "chunked";
  Object.defineProperty(request, "headers", { value: plain });
}

function watchUpload(request: Http2ServerRequest, timeoutMs: number): void {
  const { stream } = request;
  const timer = setTimeout(
    () => stream.state.remoteClose || stream.close(constants.NGHTTP2_CANCEL),
    timeoutMs,
  );
  stream.once("close", () => clearTimeout(timer));
  // When an upstream fails, the rest of the body has no reader, and the client would wait to send it.
  request.once("close", () => stream.removeAllListeners("data").resume());
}

interface Timeouts {
  requestTimeout: number;
  keepAliveTimeout: number;
}

export interface Http2Door {
  accept(socket: TLSSocket): void;
  /** Lets running requests end, and takes no more. */
  close(): void;
}

export function createHttp2Door(
  { requestTimeout, keepAliveTimeout }: Timeouts,
  listener: RequestListener,
): Http2Door {
  const sessions = new Set<Http2Session>();
  const options = {
    Http2ServerRequest: Request as typeof Http2ServerRequest,
    Http2ServerResponse: Response as typeof Http2ServerResponse,
    maxHeaderListPairs: MAX_HEADERS,
    maxSessionMemory: MAX_SESSION_MEGABYTES,
    settings: {
      maxConcurrentStreams: MAX_STREAMS,
      maxHeaderListSize: MAX_HEADER_BYTES,
      initialWindowSize: STREAM_WINDOW_BYTES,
    },
  };
  const server = createServer(options, (request, response) => {
    const { stream } = request;
    // HTTP/2 takes any word for a method, and an upstream might read `delete` as one that the rules never saw.
    if (!KNOWN_METHODS.has(request.method)) return void response.writeHead(400).end();
    shareConnection(request.socket, request);
    translate(request);
    if (!stream.endAfterHeaders) watchUpload(request, requestTimeout);
    // Node closes the response to a HEAD only once it is ended, even if the client has left.
    if (request.method === "HEAD") stream.once("close", () => response.end());
    listener(request as unknown as IncomingMessage, response as unknown as ServerResponse);
  });
  server.on("session", (session) => {
    sessions.add(session.once("close", () => sessions.delete(session)));
    session.setTimeout(keepAliveTimeout);
    session.setLocalWindowSize(SESSION_WINDOW_BYTES);
  });
  // Closing is graceful, so a stream that is only silent lives on.
  server.on("timeout", (session: Http2Session) => session.close());
  return {
    accept(socket) {
      limitLinger(socket);
      server.emit("connection", socket);
    },
    close() {
      for (const session of sessions) session.close();
    },
  };
}
