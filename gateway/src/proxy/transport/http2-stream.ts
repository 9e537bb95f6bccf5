import {
  constants,
  type ClientHttp2Stream,
  type IncomingHttpHeaders,
  type OutgoingHttpHeaders,
} from "node:http2";
import type { Readable } from "node:stream";
import type { Dispatcher } from "undici";
import { headerListOf } from "../../http/header-list.ts";
import { failure } from "./connect.ts";

const DEFAULT_HEADERS_TIMEOUT_MS = 300_000;

export function isStreamed({ body }: Dispatcher.DispatchOptions): boolean {
  return typeof body === "object" && body !== null && "pipe" in body;
}

export function requestHead(
  { method, path, headers, body }: Dispatcher.DispatchOptions,
  host: string,
): OutgoingHttpHeaders {
  const head = new Map([
    [":method", method],
    [":path", path],
    [":scheme", "https"],
  ]);
  const list = headerListOf(headers);
  for (let index = 0; index < list.length; index += 2) {
    const name = list[index] === "host" ? ":authority" : (list[index] ?? "");
    const value = list[index + 1] ?? "";
    head.set(name, head.has(name) ? `${head.get(name)}${name === "cookie" ? ";" : ","} ${value}` : value);
  }
  if (typeof body === "string" || body instanceof Uint8Array)
    head.set("content-length", String(Buffer.byteLength(body)));
  return { ":authority": host, ...Object.fromEntries(head) };
}

function rawHeaders(head: IncomingHttpHeaders): Buffer[] {
  return Object.entries(head).flatMap(([name, values = []]) =>
    name.startsWith(":")
      ? []
      : [values].flat().flatMap((value) => [Buffer.from(name), Buffer.from(value, "latin1")]),
  );
}

/** Tells an undici handler what becomes of a stream. `onRefused` may take over one that the server never began. */
export function carry(
  stream: ClientHttp2Stream,
  options: Dispatcher.DispatchOptions,
  handler: Dispatcher.DispatchHandler,
  onRefused: (() => void) | undefined,
): void {
  const source = isStreamed(options) ? (options.body as Readable) : undefined;
  const timeoutMs = options.headersTimeout ?? DEFAULT_HEADERS_TIMEOUT_MS;
  let timer: NodeJS.Timeout | undefined;
  let isSettled = false;
  let hasHead = false;
  let missingBytes = 0;

  /** Returns whether the outcome was still open. */
  function settle(): boolean {
    if (isSettled) return false;
    isSettled = true;
    clearTimeout(timer);
    source?.unpipe(stream).resume();
    // Unlike `close`, this does not first end the request's body, as if it were whole.
    if (!stream.closed)
      stream.destroy(stream.writableEnded && stream.readableEnded ? undefined : failure("ABORT_ERR"));
    return true;
  }

  function fail(error: Error): void {
    const wasRefused = !hasHead && stream.rstCode === constants.NGHTTP2_REFUSED_STREAM;
    if (!settle()) return;
    if (wasRefused && onRefused) onRefused();
    else handler.onError?.(error);
  }

  /** As in undici, a handler that throws fails its own request, and not the process. */
  function deliver(call: () => boolean | undefined): void {
    try {
      if (!isSettled && call() === false) stream.pause();
    } catch (error) {
      fail(error as Error);
    }
  }

  function complete(): void {
    try {
      if (settle()) handler.onComplete?.([]);
    } catch (error) {
      handler.onError?.(error as Error);
    }
  }

  const cut = (): void => fail(failure("ECONNRESET", "The stream ended before its answer did"));
  stream.on("error", (error) =>
    "code" in error && String(error.code).startsWith("ERR_HTTP2_") ? cut() : fail(error),
  );
  stream.once("close", cut);
  // As with HTTP/1.1, the time that an upload takes does not count.
  stream.once("finish", () => {
    if (timeoutMs > 0 && !hasHead && !isSettled)
      timer = setTimeout(() => fail(failure("UND_ERR_HEADERS_TIMEOUT")), timeoutMs);
  });
  stream.once("response", (head) => {
    const status = head[":status"] ?? 502;
    hasHead = true;
    clearTimeout(timer);
    missingBytes = options.method === "HEAD" || status === 304 ? 0 : Number(head["content-length"] ?? 0);
    const resume = (): void => void stream.resume();
    deliver(() => handler.onHeaders?.(status, rawHeaders(head), resume, ""));
    stream.on("data", (chunk: Buffer) => {
      missingBytes -= chunk.length;
      deliver(() => handler.onData?.(chunk));
    });
  });
  stream.once("end", () => {
    if (!hasHead || stream.rstCode || missingBytes > 0) cut();
    else complete();
  });
  handler.onConnect?.((error) => fail(error ?? failure("UND_ERR_ABORTED")));
  if (isSettled) return;
  if (source) source.on("error", fail).pipe(stream);
  else if (options.body) stream.end(options.body as string | Buffer);
}
