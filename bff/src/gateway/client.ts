import { isObject, type Finding } from "@postern/schema";
import { fetch, Pool, type Dispatcher } from "undici";
import { ApiError } from "../http/errors.ts";
import {
  adviceOn,
  CLIENT_CERTIFICATE_ADVICE,
  CONNECT_TIMEOUT_MS,
  connectorFor,
  type ConnectionOptions,
} from "./connection.ts";

const READ_TIMEOUT_MS = 5000;
// A write returns once every worker has it, and the gateway waits 15 s for a slow one.
const WRITE_TIMEOUT_MS = 30_000;

interface Call {
  query?: Record<string, string | number | undefined>;
  body?: unknown;
  headers?: Record<string, string | undefined>;
  timeoutMs?: number;
}

export interface Versioned<Body> {
  body: Body;
  etag: string | undefined;
}

/** The Control API's answer to a write. */
export interface Modified {
  key: string;
  key_hash?: string;
  warnings?: Finding[];
}

export class WrongSecret extends ApiError {
  constructor(url: string) {
    super(
      503,
      `The gateway at ${url} refuses the Control API secret: set TYK_GW_SECRET to the one that it uses.`,
    );
  }
}

/** A path whose ids stay one segment each, whatever they hold. */
export function pathTo(base: string, id: string, rest = ""): string {
  // A proxy in front of the gateway would resolve these.
  if (/^\.{0,2}$/.test(id)) throw new ApiError(404, "Not Found");
  return `${base}/${encodeURIComponent(id.toWellFormed())}${rest}`;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function defined<Value>(record: Record<string, Value | undefined> = {}): [string, string][] {
  return Object.entries(record).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, String(value)]],
  );
}

/** Drives a gateway through its Control API. Every failure is an `ApiError` that can be passed on. */
export class GatewayClient {
  /** Safe to show. */
  readonly url: string;
  readonly #basePath: string;
  readonly #secret: string;
  readonly #host: string | undefined;
  readonly #pool: Pool;

  constructor(url: string, secret: string, options: ConnectionOptions = {}) {
    const { origin, pathname, host, port } = new URL(url);
    this.#basePath = pathname.replace(/\/+$/, "");
    this.url = origin + this.#basePath;
    this.#secret = secret;
    this.#host = options.hostname && options.hostname + (port && `:${port}`);
    this.#pool = new Pool(options.socketPath ? `http://${host}` : origin, { connect: connectorFor(options) });
  }

  /** Calls an API as a client would, over the connection that reaches the Control API. */
  readonly fetch = ((url: string | URL, init?: object) =>
    fetch(url, { ...init, dispatcher: this.#pool })) as unknown as typeof globalThis.fetch;

  async isReady(): Promise<boolean> {
    const answer = await this.#send("GET", "/ready", { timeoutMs: CONNECT_TIMEOUT_MS }).catch(
      () => undefined,
    );
    return answer?.status === 200;
  }

  /** `path` is under `/tyk`. */
  async call<Body>(method: Dispatcher.HttpMethod, path: string, call?: Call): Promise<Body> {
    return (await this.versioned<Body>(method, path, call)).body;
  }

  async versioned<Body>(
    method: Dispatcher.HttpMethod,
    path: string,
    call: Call = {},
  ): Promise<Versioned<Body>> {
    const headers = { ...call.headers, "x-tyk-authorization": this.#secret };
    const { status, body, etag } = await this.#send(method, `/tyk${path}`, { ...call, headers });
    if (status === 200 && body !== undefined) return { body: body as Body, etag };
    throw this.#refusal(status, body);
  }

  #refusal(status: number, body: unknown): ApiError {
    if (!isObject(body) || body.status !== "error" || typeof body.message !== "string") {
      return new ApiError(
        503,
        `${this.url} answered with HTTP ${status}, and not as a gateway does: check that one runs there.`,
      );
    }
    if (status === 403 && /certificate|TLS/i.test(body.message)) {
      const refuses = `The gateway at ${this.url} refuses the dashboard (${body.message})`;
      return new ApiError(503, `${refuses}: ${CLIENT_CERTIFICATE_ADVICE}`);
    }
    if (status === 401 || status === 403) return new WrongSecret(this.url);
    const errors = Array.isArray(body.errors) ? (body.errors as Finding[]) : [];
    // Tyk's key routes answer some faults of the caller with a 500.
    return new ApiError(status === 500 && errors.length > 0 ? 400 : status, body.message, errors);
  }

  async #send(
    method: Dispatcher.HttpMethod,
    path: string,
    { query, body, headers, timeoutMs = method === "GET" ? READ_TIMEOUT_MS : WRITE_TIMEOUT_MS }: Call,
  ): Promise<Versioned<unknown> & { status: number }> {
    const search = new URLSearchParams(defined(query)).toString();
    const signal = AbortSignal.timeout(timeoutMs);
    try {
      const response = await this.#pool.request({
        method,
        path: this.#basePath + path + (search && `?${search}`),
        headers: {
          "content-type": "application/json",
          ...Object.fromEntries(defined({ host: this.#host, ...headers })),
        },
        body: JSON.stringify(body),
        signal,
      });
      const text = await response.body.text();
      return { status: response.statusCode, body: parseJson(text), etag: response.headers.etag?.toString() };
    } catch (error) {
      const { code, name } = error as NodeJS.ErrnoException;
      const reason = signal.aborted ? `no answer within ${timeoutMs / 1000} s` : (code ?? name);
      throw new ApiError(
        503,
        `The gateway at ${this.url} is not available (${reason}): ${adviceOn(error as Error, reason)}`,
      );
    }
  }
}
