import { signingMethodOf, type JsonObject, type SchemeSettings, type TokenPolicy } from "@postern/schema";
import { BoundedMap } from "../../../bounded-map.ts";
import type { Caller } from "../../../keys/caller.ts";
import type { Refusal } from "../../../pipeline/refusal.ts";
import { after, isProof, type Attempt, type Proof, type MethodContext } from "../method.ts";
import { endOf, expiryCheck, timeChecks } from "./claims.ts";
import {
  failed,
  firstFault,
  passed,
  skipped,
  type Check,
  type Examination,
  type Fault,
} from "./examination.ts";
import { ALGORITHMS } from "./keys.ts";
import { parseJwt, quoted, type Jwt } from "./parse.ts";
import { compileSigners, type FindSigner, type Signer } from "./signers.ts";

const CAPACITY = 20_000;
const MALFORMED: Fault = {
  kind: "malformed",
  reason: "",
  detail: "This is not a JWT: three parts in base64url, the first two of them JSON objects",
};
const WITHDRAWN: Fault = {
  kind: "signature",
  reason: "",
  detail: "The key that signed the token was withdrawn",
};
const NO_CALLER: Fault = { kind: "signature", reason: "", detail: "The token stands for no caller" };

/** Who a token's bearer is, and what follows from that. */
export interface Standing {
  checks: Check[];
  identity?: string;
  policies?: TokenPolicy[];
  caller?: Caller;
  /** False once a stored key that it rests on has changed. Policies are watched for all. */
  isCurrent?: () => boolean;
}

/** What differs between the JWT method and external OAuth. */
export interface JwtRules {
  settings: SchemeSettings;
  path: readonly (string | number)[];
  /** The stored key that the token claims to be of, for a scheme with a secret per key. */
  keyName?(jwt: Jwt): string | undefined;
  claimChecks?(jwt: Jwt): Check[];
  standing(claims: JsonObject, owner: Caller | undefined): Standing | Promise<Standing>;
  refusal(fault: Fault): Refusal;
}

/** Serves requests, and shows the designer how it would. */
export interface Verifier {
  verify(token: string): Attempt;
  /** Goes on past a failure, to tell of every check. It remembers nothing of the token. */
  inspect(token: string): Promise<Examination>;
}

interface JwtProof extends Proof {
  isCurrent(): boolean;
}

export class JwtVerifier implements Verifier {
  readonly #rules: JwtRules;
  readonly #context: MethodContext;
  readonly #method: keyof typeof ALGORITHMS;
  readonly #findSigner: FindSigner;
  readonly #verified = new BoundedMap<string, JwtProof>(CAPACITY);
  readonly #warned = new Set<string>();

  constructor(rules: JwtRules, context: MethodContext) {
    this.#rules = rules;
    this.#context = context;
    this.#method = signingMethodOf(rules.settings) ?? "hmac";
    this.#findSigner = compileSigners(rules.settings, this.#method, rules.path, context);
  }

  verify(token: string): Attempt {
    const known = this.#verified.get(token);
    if (known?.isCurrent()) return known;
    if (known) this.#verified.delete(token);
    const jwt = parseJwt(token);
    if (!jwt) return this.#rules.refusal(MALFORMED);
    return this.#examine(jwt, false).then(({ checks, outcome }) => {
      if (!isProof(outcome)) return outcome;
      this.#verified.set(token, outcome as JwtProof);
      for (const check of checks) if (check.result === "warned") this.#warn(check);
      return outcome;
    });
  }

  async inspect(token: string): Promise<Examination> {
    const jwt = parseJwt(token);
    if (jwt) return this.#examine(jwt, true);
    const checks = [failed("Format", MALFORMED.kind, MALFORMED.detail)];
    return { checks, policies: [], outcome: this.#rules.refusal(MALFORMED) };
  }

  /** Once a minute for each rule. */
  #warn({ name, detail }: Check): void {
    if (this.#warned.has(name)) return;
    this.#warned.add(name);
    setTimeout(() => this.#warned.delete(name), 60_000).unref();
    this.#context.services.log.warn(
      `API ${this.#context.apiId} let a token pass that fails a non-blocking rule: ${detail}`,
    );
  }

  #algorithmCheck({ alg, crit }: JsonObject): Check {
    const allowed = ALGORITHMS[this.#method];
    if (crit !== undefined)
      return failed("Algorithm", "signature", "The token demands an extension (crit), and none is supported");
    return typeof alg === "string" && allowed.includes(alg)
      ? passed("Algorithm", alg)
      : failed(
          "Algorithm",
          "algorithm",
          `The token uses ${quoted(alg)}, and the scheme takes ${allowed.join(", ")}`,
        );
  }

  async #examine(jwt: Jwt, isThorough: boolean): Promise<Examination> {
    const rules = this.#rules;
    const { header, claims } = jwt;
    const algorithm = this.#algorithmCheck(header);
    const found = algorithm.fault
      ? skipped("Signature", "Not checked, for the algorithm is not accepted")
      : await this.#findSigner(jwt, rules.keyName?.(jwt));
    const signer = "description" in found ? found : undefined;
    const checks = [
      algorithm,
      "description" in found ? passed("Signature", `Signed with ${found.description}`) : found,
    ];
    if (signer || isThorough)
      checks.push(...timeChecks(claims, rules.settings, Date.now()), ...(rules.claimChecks?.(jwt) ?? []));
    const policyEdition = this.#context.services.keys.policyEdition;
    const standing =
      isThorough || !firstFault(checks) ? await rules.standing(claims, signer?.owner) : { checks: [] };
    checks.push(...standing.checks);
    const fault = firstFault(checks);
    const outcome =
      fault || !signer
        ? rules.refusal(fault ?? NO_CALLER)
        : this.#prove(jwt, signer, standing, policyEdition);
    return {
      checks,
      header,
      claims,
      identity: standing.identity,
      policies: standing.policies ?? [],
      outcome,
    };
  }

  #prove(
    { header, claims }: Omit<Jwt, "text">,
    signer: Signer,
    standing: Standing,
    policyEdition: number,
  ): JwtProof | Refusal {
    const rules = this.#rules;
    const { keys } = this.#context.services;
    const fault = firstFault(standing.checks);
    if (fault || !standing.caller) return rules.refusal(fault ?? NO_CALLER);
    const end = endOf(claims, rules.settings);
    const { caller, isCurrent: standsStill } = standing;
    const proof: JwtProof = {
      caller,
      token: caller.key.subject,
      header,
      claims,
      isCurrent: () =>
        Date.now() < end &&
        keys.policyEdition === policyEdition &&
        signer.isCurrent() &&
        standsStill?.() !== false,
      renew: () => {
        if (proof.isCurrent()) return proof;
        const expired = expiryCheck(claims, rules.settings, Date.now()).fault;
        if (expired) return rules.refusal(expired);
        const edition = keys.policyEdition;
        return after(signer.renew(), (present) =>
          present
            ? after(rules.standing(claims, present.owner), (next) =>
                this.#prove({ header, claims }, present, next, edition),
              )
            : rules.refusal(WITHDRAWN),
        );
      },
    };
    return proof;
  }
}
