import { MAX_JWT_LENGTH, structuralFault, type JsonObject, type SchemeSettings } from "@postern/schema";
import { BoundedMap } from "../../../bounded-map.ts";
import type { Refusal } from "../../../pipeline/refusal.ts";
import type { Services } from "../../../services.ts";
import { fetchJson, ProviderFault, shownUrl } from "../fetch-json.ts";
import { endOf, expiryCheck } from "../jwt/claims.ts";
import { failed, firstFault, passed, type Check, type Examination, type Fault } from "../jwt/examination.ts";
import type { Standing, Verifier } from "../jwt/verifier.ts";
import { isProof, type Attempt, type Proof } from "../method.ts";

const NAME = "Introspection";
const CAPACITY = 20_000;
const MAX_QUESTIONS = 512;
/** For a token that never expires. */
const MAX_CACHE_MS = 3_600_000;
/** How often an open stream's token is asked about when nothing is cached. */
const STREAM_INTERVAL_MS = 10_000;
const NOT_VALID = "access token is not valid";

type Settings = NonNullable<NonNullable<SchemeSettings["providers"]>[number]["introspection"]>;

interface Rules {
  standing(claims: JsonObject): Standing;
  refusal(fault: Fault): Refusal;
}

interface Answer extends Proof {
  /** Until when it may be reused. */
  freshUntil: number;
}

/** Asks the provider about each token, as in RFC 7662. */
export class Introspector implements Verifier {
  readonly #settings: Settings;
  readonly #rules: Rules;
  readonly #services: Services;
  readonly #url: URL;
  readonly #answers = new BoundedMap<string, Answer>(CAPACITY);
  readonly #asking = new Map<string, Promise<Proof | Refusal>>();
  #usesBasic = false;

  constructor(settings: Settings, rules: Rules, services: Services) {
    this.#settings = settings;
    this.#rules = rules;
    this.#services = services;
    this.#url = new URL(settings.url ?? "");
  }

  verify(token: string): Attempt {
    const known = this.#answers.get(token);
    if (known && Date.now() < known.freshUntil) return known;
    this.#answers.delete(token);
    const asked = this.#asking.get(token);
    if (asked) return asked;
    if (token.length > MAX_JWT_LENGTH)
      return this.#rules.refusal({ kind: "claim", reason: NOT_VALID, detail: "The token is too long" });
    // Such as the password of another way in, which shares the header and is not the provider's to see.
    if (/\s/.test(token))
      return this.#rules.refusal({ kind: "claim", reason: NOT_VALID, detail: "This is no bearer token" });
    if (this.#asking.size >= MAX_QUESTIONS)
      return this.#rules.refusal({
        kind: "unavailable",
        reason: "",
        detail: "Too many tokens are waiting for the provider",
      });
    const asking = this.inspect(token)
      .then(({ outcome }) => {
        if (isProof(outcome) && this.#settings.cache?.enabled) this.#answers.set(token, outcome as Answer);
        return outcome;
      })
      .finally(() => this.#asking.delete(token));
    this.#asking.set(token, asking);
    return asking;
  }

  async inspect(token: string): Promise<Examination> {
    const { check, claims } = await this.#askAbout(token);
    const standing = claims && this.#rules.standing(claims);
    const checks = [
      check,
      ...(claims ? [expiryCheck(claims, {}, Date.now())] : []),
      ...(standing?.checks ?? []),
    ];
    const fault = firstFault(checks);
    const outcome =
      fault || !claims || !standing?.caller
        ? this.#rules.refusal(fault ?? { kind: "claim", reason: NOT_VALID, detail: check.detail })
        : this.#answerOf(token, { caller: standing.caller, token: standing.caller.key.subject, claims });
    return { checks, claims, identity: standing?.identity, policies: [], outcome };
  }

  async #askAbout(token: string): Promise<{ check: Check; claims?: JsonObject }> {
    const endpoint = shownUrl(this.#url);
    try {
      const claims = await this.#post(token);
      if (typeof claims.active !== "boolean" || structuralFault(claims))
        throw new ProviderFault('its answer has no "active"');
      if (!claims.active)
        return { check: failed(NAME, "claim", `${endpoint} says that the token is not active`, NOT_VALID) };
      // Providers call a refresh token active too.
      if (
        [claims.token_type, claims.token_use, claims.typ].some(
          (type) => typeof type === "string" && /refresh|offline/i.test(type),
        )
      )
        return { check: failed(NAME, "claim", "This is a refresh token, not an access token", NOT_VALID) };
      return { check: passed(NAME, `${endpoint} says that the token is active`), claims };
    } catch (error) {
      if (!(error instanceof ProviderFault)) throw error;
      const hint = error.status === 401 ? ". Check clientId and clientSecret" : "";
      return {
        check: failed(NAME, "unavailable", `Introspection at ${endpoint} failed: ${error.message}${hint}`),
      };
    }
  }

  /** Providers take a client's secret in the form or by Basic, and some by only one. The one that works is kept. */
  async #post(token: string): Promise<JsonObject> {
    const { clientId = "", clientSecret = "" } = this.#settings;
    const fields = { token, token_type_hint: "access_token" };
    const authorization = `Basic ${btoa(`${encodeURIComponent(clientId)}:${encodeURIComponent(clientSecret)}`)}`;
    const post = (usesBasic: boolean): Promise<JsonObject> =>
      fetchJson(
        this.#url,
        this.#services,
        usesBasic
          ? { fields, authorization }
          : { fields: { ...fields, client_id: clientId, client_secret: clientSecret } },
      );
    const usesBasic = this.#usesBasic;
    return post(usesBasic).catch(async (error: ProviderFault) => {
      if (error.status !== 401) throw error;
      const answer = await post(!usesBasic);
      this.#usesBasic = !usesBasic;
      return answer;
    });
  }

  #answerOf(token: string, facts: Required<Pick<Proof, "caller" | "token" | "claims">>): Answer {
    const { enabled, timeout = 0 } = this.#settings.cache ?? {};
    const end = endOf(facts.claims, {});
    const untilEnd = Number.isFinite(end) ? end : Date.now() + MAX_CACHE_MS;
    const freshUntil =
      enabled && timeout === 0
        ? untilEnd
        : Math.min(end, Date.now() + (enabled ? timeout * 1000 : STREAM_INTERVAL_MS));
    let next: Proof | Refusal | undefined;
    let isAsking = false;
    const answer: Answer = {
      ...facts,
      freshUntil,
      // Nothing waits for the provider here. Its answer counts from the next renewal.
      renew: () => {
        const expired = Date.now() >= end && expiryCheck(facts.claims, {}, Date.now()).fault;
        if (expired) return this.#rules.refusal(expired);
        if (Date.now() >= freshUntil && !isAsking) {
          isAsking = true;
          void Promise.resolve(this.verify(token)).then((outcome) => (next = outcome));
        }
        return next ?? answer;
      },
    };
    return answer;
  }
}
