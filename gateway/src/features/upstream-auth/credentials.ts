import { TYK, upstreamAuthOf, upstreamCredentialHeaders, type UpstreamAuth } from "@postern/schema";
import type { Dispatcher } from "undici";
import { BoundedMap } from "../../bounded-map.ts";
import { removeHeader, type HeaderList } from "../../http/header-list.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import type { CompileContext } from "../../pipeline/step.ts";
import { forwardedPath } from "../../proxy/target.ts";
import { transportOf } from "../../proxy/transport.ts";
import { perWorker } from "../../services.ts";
import { asHeaderValue } from "../header-transforms/index.ts";
import { noteSecrets } from "./hide.ts";
import { compileSigner, type Signer } from "./signature.ts";
import { basicCredentials, TokenEndpoint } from "./token-endpoint.ts";
import { TokenSource, type Token } from "./token-source.ts";

const MAX_SOURCES = 10_000;
const UNSIGNABLE: Refusal = {
  status: 500,
  message: "Certificate not found",
  flag: "UPE",
  rule: "The certificate for request signing is missing, or has no private key",
};

/** An edit, a draft and a discovery all go on with the token that the same client already has. */
const sourcesOf = perWorker(() => new BoundedMap<string, TokenSource>(MAX_SOURCES));

/** A message for the exchange's upstream: the caller's request, or one of the gateway's own. */
export interface Outgoing {
  method: string;
  headers: HeaderList;
  body: Buffer | undefined;
}

type Eventually<T> = T | Promise<T>;

function tokensFor(
  { type, grant }: NonNullable<UpstreamAuth["oauth"]>,
  context: CompileContext,
): { source: TokenSource; pool: Dispatcher } {
  const { tokenUrl, clientId, clientSecret, username, password, scopes, extraMetadata, method } = grant;
  const { services } = context;
  const transport = transportOf(context);
  const endpoint = new TokenEndpoint({ type, grant });
  const way = [tokenUrl, method, transport.signatureFor(endpoint.url)];
  const id = services.vault.sign(
    JSON.stringify([way, type, clientId, clientSecret, username, password, scopes, extraMetadata]),
  );
  const source = sourcesOf(services).get(id) ?? new TokenSource(id, endpoint, services);
  sourcesOf(services).set(id, source);
  return { source, pool: transport.dispatcherFor(endpoint.url) };
}

/** Everything by which the gateway proves itself to one API's upstream. */
export class Credentials {
  readonly methods: UpstreamAuth;
  readonly signer: Signer | undefined;
  readonly #names: string[];
  readonly #fixed: HeaderList = [];
  readonly #secrets: string[] = [];
  readonly #tokens: { source: TokenSource; pool: Dispatcher } | undefined;
  readonly #sent = new WeakMap<Exchange, Token>();
  readonly #strips: boolean;
  #lastToken = "";

  constructor(context: CompileContext) {
    const { definition } = context;
    this.methods = upstreamAuthOf(definition);
    const { basic, staticHeader, oauth, signing } = this.methods;
    // Servers in the CGI tradition take `x_api_key` for `X-Api-Key`.
    const names = upstreamCredentialHeaders(definition).flatMap((name) => [name, name.replaceAll("-", "_")]);
    this.#names = [...new Set(names)];
    if (basic) {
      const value = basicCredentials(basic.username, basic.password);
      this.#fixed.push(basic.headerName, value);
      this.#secrets.push(value.slice("Basic ".length), basic.password || (basic.username ?? ""));
    }
    if (staticHeader?.secret) {
      this.#fixed.push(staticHeader.headerName, asHeaderValue(staticHeader.secret));
      this.#secrets.push(staticHeader.secret.replace(/^[a-z]+ /i, ""));
    }
    this.#tokens = oauth && tokensFor(oauth, context);
    this.signer = signing && compileSigner(signing, context);
    this.#strips = definition[TYK].server.listenPath.strip ?? false;
  }

  get secrets(): string[] {
    return [...this.#secrets, this.#lastToken];
  }

  token(): Eventually<Token | Refusal | undefined> {
    return this.#tokens?.source.get(this.#tokens.pool);
  }

  /** Takes out whatever stands in the headers that the credentials go in. */
  clear(headers: HeaderList): void {
    for (const name of this.#names) removeHeader(headers, name);
  }

  add(exchange: Exchange, outgoing: Outgoing): Eventually<Refusal | undefined> {
    const token = this.token();
    if (token instanceof Promise) return token.then((settled) => this.#write(exchange, outgoing, settled));
    return this.#write(exchange, outgoing, token);
  }

  /** The upstream answered 401. Returns whether the exchange had a token, and a new one can be had. */
  refuseToken(exchange: Exchange): boolean {
    const token = this.#sent.get(exchange);
    return token !== undefined && this.#tokens?.source.refuse(token) === true;
  }

  #write(exchange: Exchange, outgoing: Outgoing, token: Token | Refusal | undefined): Refusal | undefined {
    if (token && "status" in token) return token;
    const { oauth, signing } = this.methods;
    if (signing && !this.signer) return UNSIGNABLE;
    const { headers } = outgoing;
    this.clear(headers);
    headers.push(...this.#fixed);
    if (token && oauth) {
      headers.push(oauth.headerName, `Bearer ${token.value}`);
      this.#sent.set(exchange, token);
      this.#lastToken = token.value;
    }
    const signature = this.signer?.sign({ ...outgoing, ...this.#addressOf(exchange) });
    if (signature && signing) headers.push(signing.headerName, signature);
    if (exchange.trial ?? exchange.loop) {
      const [, proof = ""] = /signature="(.*)"$/.exec(signature ?? "") ?? [];
      noteSecrets(exchange, [...this.secrets, proof]);
    }
    return undefined;
  }

  #addressOf(exchange: Exchange): { host: string; path: string; forwardedPath: string } {
    const { target, loopTo, upstreamQuery, request } = exchange;
    const query = upstreamQuery && `?${upstreamQuery}`;
    const forwarded = ((loopTo ? loopTo.path : forwardedPath(exchange, this.#strips)) || "/") + query;
    if (loopTo || !target)
      return { host: request.headers.host ?? "", path: forwarded, forwardedPath: forwarded };
    return {
      host: target.origin.replace(/^\w+:\/\//, ""),
      path: target.pathFor(exchange),
      forwardedPath: forwarded,
    };
  }
}

const compiled = new WeakMap<CompileContext, Credentials>();

/** The steps of one plan share them. Nothing if the API has none. */
export function credentialsOf(context: CompileContext): Credentials | undefined {
  if (upstreamCredentialHeaders(context.definition).length === 0) return undefined;
  const credentials = compiled.get(context) ?? new Credentials(context);
  compiled.set(context, credentials);
  return credentials;
}
