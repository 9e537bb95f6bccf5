import { unescape } from "node:querystring";
import { Pool } from "undici";
import { z } from "zod";
import { ApiError } from "../../http/errors.ts";
import type { Span } from "../time.ts";

const CONNECT_TIMEOUT_MS = 2000;
const MAX_CONNECTIONS = 8;
const MAX_ANSWER_BYTES = 64 * 1024 * 1024;
const MAX_ERROR_LENGTH = 200;

export interface PrometheusSettings {
  url: string;
  token: string | undefined;
  /** In PEM. They stand in place of the system's authorities. */
  authorities: string | undefined;
}

export type Labels = Record<string, string>;

export interface Series {
  labels: Labels;
  samples: [timeMs: number, value: number][];
}

export interface EvenSteps extends Span {
  stepMs: number;
}

type Sample = [seconds: number, value: string];

const answerModel = z.discriminatedUnion("status", [
  z.object({ status: z.literal("error"), error: z.string() }),
  z.object({
    status: z.literal("success"),
    data: z.object({
      result: z.array(
        z.object({
          metric: z.record(z.string(), z.string()),
          // There can be millions of samples, so they are not checked one by one.
          values: z.custom<Sample[]>(Array.isArray).optional(),
          value: z.custom<Sample>(Array.isArray).optional(),
        }),
      ),
    }),
  }),
]);

/**
 * A selector in which each label's value stays text. An empty value is left out, and `true` asks for any.
 * `metric` is a pattern, and never comes from a caller.
 */
export function selector(metric: string, labels: Record<string, string | true | undefined> = {}): string {
  // PromQL reads every escape that JSON writes.
  const matchers = Object.entries(labels).flatMap(([name, value]) =>
    value === true ? `,${name}!=""` : value ? `,${name}=${JSON.stringify(value.toWellFormed())}` : [],
  );
  return `{__name__=~"${metric}"${matchers.join("")}}`;
}

function readAnswer(text: string): z.infer<typeof answerModel> | undefined {
  try {
    return answerModel.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

/** Prometheus's HTTP API. Every failure is a 503 that names it, and never its password. */
export class PrometheusClient {
  readonly #address: string;
  readonly #url: URL;
  readonly #headers: Record<string, string> = { "content-type": "application/x-www-form-urlencoded" };
  readonly #pool: Pool;

  constructor({ url, token, authorities }: PrometheusSettings) {
    this.#url = new URL(url);
    const { origin, pathname, username, password } = this.#url;
    this.#address = origin + pathname.replace(/\/+$/, "");
    const credentials = Buffer.from(`${unescape(username)}:${unescape(password)}`);
    if (username || password) this.#headers.authorization = `Basic ${credentials.toString("base64")}`;
    if (token) this.#headers.authorization = `Bearer ${token}`;
    this.#pool = new Pool(origin, {
      connections: MAX_CONNECTIONS,
      connect: { ca: authorities, timeout: CONNECT_TIMEOUT_MS },
      autoSelectFamily: true,
      maxResponseSize: MAX_ANSWER_BYTES,
    });
  }

  outage(problem: string): ApiError {
    return new ApiError(503, `Prometheus at ${this.#address} ${problem}.`);
  }

  at(query: string, time: number, signal: AbortSignal): Promise<Series[]> {
    return this.#ask("query", { query, time: String(time / 1000) }, signal);
  }

  /** Evaluated at the end of each step. */
  each(query: string, { from, to, stepMs }: EvenSteps, signal: AbortSignal): Promise<Series[]> {
    const times = { start: String((from + stepMs) / 1000), end: String(to / 1000), step: `${stepMs}ms` };
    return this.#ask("query_range", { query, ...times }, signal);
  }

  async #post(
    endpoint: string,
    form: Record<string, string>,
    signal: AbortSignal,
  ): Promise<[number, string]> {
    try {
      const { statusCode, body } = await this.#pool.request({
        method: "POST",
        path: `${this.#url.pathname.replace(/\/+$/, "")}/api/v1/${endpoint}${this.#url.search}`,
        headers: this.#headers,
        body: new URLSearchParams(form).toString(),
        signal,
      });
      return [statusCode, await body.text()];
    } catch (error) {
      const { code, name } = error as NodeJS.ErrnoException;
      if (signal.aborted)
        throw this.outage("did not answer in time: check its load, or choose a shorter range");
      if (code === "UND_ERR_RES_EXCEEDED_MAX_SIZE")
        throw this.outage("has too many series for this view: choose one API");
      if (code && /CERT|SIGNATURE/.test(code))
        throw this.outage(
          `has a certificate that is not trusted (${code}): check POSTERN_PROMETHEUS_CA_FILE`,
        );
      throw this.outage(`is not available (${code ?? name}): start it, or correct POSTERN_PROMETHEUS_URL`);
    }
  }

  async #ask(endpoint: string, form: Record<string, string>, signal: AbortSignal): Promise<Series[]> {
    const [status, text] = await this.#post(endpoint, form, signal);
    if (status === 401 || status === 403)
      throw this.outage(
        `refuses the credentials (HTTP ${status}): put user:password@ in POSTERN_PROMETHEUS_URL, or set POSTERN_PROMETHEUS_TOKEN`,
      );
    const answer = readAnswer(text);
    if (!answer)
      throw this.outage(`answered with HTTP ${status} and no result: check POSTERN_PROMETHEUS_URL`);
    if (answer.status === "error") throw this.outage(`failed: ${answer.error.slice(0, MAX_ERROR_LENGTH)}`);
    return answer.data.result.map(({ metric, value, values = value ? [value] : [] }) => ({
      labels: metric,
      samples: values.map(([seconds, figure]) => [Math.round(seconds * 1000), Number(figure)]),
    }));
  }
}
