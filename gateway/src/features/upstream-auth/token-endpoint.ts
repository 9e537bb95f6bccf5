import { isObject, own, type JsonObject, type UpstreamAuth } from "@postern/schema";
import type { Dispatcher } from "undici";
import { parseJson } from "../../mcp/read-answer.ts";
import { BodyCollector } from "../../proxy/whole-body.ts";

export const FETCH_TIMEOUT_MS = 10_000;
const MAX_ANSWER_BYTES = 256 * 1024;
const UNSTATED_LIFETIME_SECONDS = 3600;
const MAX_LIFETIME_SECONDS = 86_400;
// Nothing else of an answer is ever quoted: it may repeat what was sent.
const KNOWN_ERRORS = /^(invalid_(request|client|grant|scope)|unauthorized_client|unsupported_grant_type)$/;

export type OAuthGrant = Pick<NonNullable<UpstreamAuth["oauth"]>, "type" | "grant">;

export interface Issued {
  value: string;
  lifetimeMs: number;
  metadata: JsonObject;
}

interface Answer {
  status: number;
  fields: JsonObject;
}

export function basicCredentials(username = "", password = ""): string {
  return `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`;
}

const formEncoded = (text = ""): string => new URLSearchParams({ "": text }).toString().slice(1);

function issuedBy({ status, fields }: Answer, extraMetadata: readonly string[]): Issued {
  const { access_token: value, token_type: type, expires_in: stated, error } = fields;
  const code = typeof error === "string" && KNOWN_ERRORS.test(error) ? ` (${error})` : "";
  if (status < 200 || status > 299) throw new Error(`it answered ${status}${code}`);
  if (typeof value !== "string" || !/^[!-~]{1,16384}$/.test(value))
    throw new Error(`its answer holds no usable access_token${code}`);
  if (typeof type === "string" && /^(dpop|mac)$/i.test(type))
    throw new Error("its token is not a bearer token");
  const seconds =
    Number(stated) > 0 ? Math.min(Number(stated), MAX_LIFETIME_SECONDS) : UNSTATED_LIFETIME_SECONDS;
  // A field that is absent is empty, and never falls back to the request's variable of that name.
  const metadata = Object.fromEntries(extraMetadata.map((name) => [name, own(fields, name) ?? ""]));
  return { value, lifetimeMs: seconds * 1000, metadata };
}

/** One client at one authorization server. */
export class TokenEndpoint {
  readonly url: URL;
  readonly #oauth: OAuthGrant;
  #method: string;

  constructor(oauth: OAuthGrant) {
    this.url = new URL(oauth.grant.tokenUrl ?? "");
    this.#oauth = oauth;
    this.#method = oauth.grant.method || (oauth.grant.clientSecret ? "" : "client_secret_post");
  }

  /** Rejects with a reason that is safe to show to an operator. */
  async fetch(pool: Dispatcher): Promise<Issued> {
    const signal = AbortSignal.timeout(FETCH_TIMEOUT_MS);
    let method = this.#method || "client_secret_basic";
    let answer = await this.#post(pool, method, signal);
    // A wrong password is not tried twice: that would hasten the lock-out of its account.
    const mayWantForm = [400, 401, 403].includes(answer.status) && answer.fields.error !== "invalid_grant";
    if (!this.#method && mayWantForm) {
      method = "client_secret_post";
      answer = await this.#post(pool, method, signal);
    }
    const issued = issuedBy(answer, this.#oauth.grant.extraMetadata ?? []);
    this.#method = method;
    return issued;
  }

  async #post(pool: Dispatcher, method: string, signal: AbortSignal): Promise<Answer> {
    const { type, grant } = this.#oauth;
    const inForm = method === "client_secret_post";
    const form = Object.entries({
      grant_type: type === "password" ? "password" : "client_credentials",
      scope: grant.scopes?.join(" "),
      ...(type === "password" && { username: grant.username, password: grant.password }),
      ...(inForm && { client_id: grant.clientId, client_secret: grant.clientSecret }),
    }).filter((field): field is [string, string] => Boolean(field[1]));
    const collector = new BodyCollector(MAX_ANSWER_BYTES);
    try {
      const { statusCode, headers, body } = await pool.request({
        method: "POST",
        path: this.url.pathname + this.url.search,
        headers: {
          accept: "application/json",
          "content-type": "application/x-www-form-urlencoded",
          authorization: inForm
            ? undefined
            : basicCredentials(formEncoded(grant.clientId), formEncoded(grant.clientSecret)),
        },
        body: new URLSearchParams(form).toString(),
        signal,
      });
      for await (const chunk of body) if (!collector.add(chunk as Buffer)) break;
      const text = collector.whole()?.toString() ?? "";
      const isForm = String(headers["content-type"]).startsWith("application/x-www-form-urlencoded");
      const fields = isForm ? Object.fromEntries(new URLSearchParams(text)) : parseJson(text);
      return { status: statusCode, fields: isObject(fields) ? fields : {} };
    } catch (cause) {
      const { code, message } = cause as NodeJS.ErrnoException;
      throw new Error(
        signal.aborted ? "it did not answer in time" : `it cannot be reached (${code ?? message})`,
        { cause },
      );
    }
  }
}
