import {
  bearerMethods,
  grantedScopes,
  isResourceScheme,
  methodsInUse,
  resourceMetadataOf,
  scopeCheckOf,
} from "@postern/schema";
import type { Alternative, AuthMethod, JsonObject, ScopeCheck } from "@postern/schema";
import { disallowed } from "../../keys/caller.ts";
import type { Exchange } from "../../pipeline/exchange.ts";
import type { Plan } from "../../pipeline/plan.ts";
import type { Refusal } from "../../pipeline/refusal.ts";
import type { CompileContext, Step } from "../../pipeline/step.ts";
import { audienceRefusal } from "./audience.ts";
import { bearerChallenge } from "./challenge-header.ts";
import { compileRequirements, ofDocument, type Requirement } from "./requirements.ts";
import { ProtectedResource } from "./resource.ts";

const NO_SCOPES: ReadonlySet<string> = new Set();

function firstScopes({ alternatives }: Requirement): string[] {
  return alternatives.find(({ scopes }) => scopes.length > 0)?.scopes ?? [];
}

/** Providers name their scopes as they like, so an entry that names one is not for the tokens of another. */
function without(requirement: Requirement, isOthers: (scheme: string) => boolean): Requirement {
  const alternatives = requirement.alternatives.filter(({ schemes }) => !schemes.some(isOthers));
  return alternatives.length === 0 && requirement.isForAll ? requirement : { ...requirement, alternatives };
}

const joined = (scopes: string[]): string => [...new Set(scopes)].join(" ");

/** Try it names a key in place of a credential, so there is no token to judge. */
function isTried({ trial, loop }: Exchange): boolean {
  return trial !== undefined || (loop !== undefined && isTried(loop.from));
}

/** Judges what a genuine token says: that it is for this API, and has the scopes that the request needs. */
export class TokenCheck implements Step {
  readonly name: string;
  readonly #checksAudience: boolean;
  readonly #check: ScopeCheck | undefined;
  readonly #requirementsOf: ((exchange: Exchange) => Requirement[]) | undefined;
  readonly #resourceSchemes: string[];
  readonly #methods: string[];
  readonly #ofEveryCall: Requirement[];

  static of(plan: Plan): TokenCheck | undefined {
    return plan.steps.find((step) => step instanceof TokenCheck);
  }

  constructor(context: CompileContext) {
    const { definition, kind } = context;
    this.#checksAudience =
      bearerMethods(definition).length > 0 && resourceMetadataOf(definition, kind) !== undefined;
    this.#check = scopeCheckOf(definition);
    this.#requirementsOf = this.#check && compileRequirements(context, this.#check);
    this.#resourceSchemes = Object.keys(definition.components?.securitySchemes ?? {}).filter((name) =>
      isResourceScheme(definition, name),
    );
    this.#ofEveryCall = this.#check ? ofDocument(context, this.#check) : [];
    this.#methods = methodsInUse(definition).map(({ name }) => name);
    this.name = `The token's ${[this.#checksAudience && "audience", this.#requirementsOf && "scopes"].filter(Boolean).join(" and ")}`;
  }

  get isNeeded(): boolean {
    return this.#checksAudience || this.#requirementsOf !== undefined;
  }

  /** What a client that has no token yet should ask for. */
  scopesFor(exchange: Exchange): string {
    return joined(this.#requirementsOf?.(exchange).flatMap(firstScopes) ?? []);
  }

  run(exchange: Exchange): Refusal | undefined {
    const refusal = this.#checksAudience ? audienceRefusal(exchange) : undefined;
    if (exchange.usesKey) return refusal ?? this.#scopeRefusal(exchange);
    // The call needs no token, but another resource's must not show its bearer what they may use here.
    if (refusal) exchange.access = exchange.claims = exchange.admission = undefined;
    return undefined;
  }

  /** For the designer, which has no request. Nothing unless every call needs a scope. */
  inspect(methods: readonly AuthMethod[], claims: JsonObject): { refusal: Refusal | undefined } | undefined {
    return this.#ofEveryCall.length > 0
      ? { refusal: this.#judge(this.#ofEveryCall, methods, claims) }
      : undefined;
  }

  #scopeRefusal(exchange: Exchange): Refusal | undefined {
    const { claims, admission } = exchange;
    const requirements = this.#requirementsOf?.(exchange) ?? [];
    if (requirements.length === 0 || (!admission && isTried(exchange))) return undefined;
    return this.#judge(requirements, admission?.methods ?? [], claims, exchange);
  }

  #judge(
    all: Requirement[],
    passed: readonly AuthMethod[],
    claims: JsonObject | undefined,
    exchange?: Exchange,
  ): Refusal | undefined {
    const granted = claims && this.#check ? grantedScopes(claims, this.#check) : NO_SCOPES;
    const hasPassed = (scheme: string): boolean =>
      this.#resourceSchemes.includes(scheme)
        ? claims !== undefined
        : passed.some(({ name }) => name === scheme);
    const isOthers = (scheme: string): boolean => this.#methods.includes(scheme) && !hasPassed(scheme);
    const requirements = claims ? all.map((each) => without(each, isOthers)) : all;
    const holds = ({ schemes, scopes }: Alternative): boolean =>
      scopes.length > 0 ? scopes.every((scope) => granted.has(scope)) : schemes.every(hasPassed);
    const unmet = requirements.find(({ alternatives }) => !alternatives.some(holds));
    if (!unmet) return undefined;
    if (unmet.alternatives.length === 0)
      return disallowed(`${unmet.owner} takes only the credentials of other schemes`, "TCV");

    // With those that it has already, since some clients ask for exactly these and would lose the rest.
    const scope = joined(
      requirements.flatMap((each) => each.alternatives.find(holds)?.scopes ?? firstScopes(each)),
    );
    const rule = `${unmet.owner} requires the scopes ${firstScopes(unmet).join(" ")}`;
    if (!claims) {
      const headers = ["www-authenticate", bearerChallenge({ error: "invalid_token", scope })];
      return { status: 401, message: "An OAuth token is required", rule, credential: "invalid", headers };
    }
    const challenge = bearerChallenge({
      error: "insufficient_scope",
      error_description: `missing required scope: ${scope}`,
      scope,
      resource_metadata: exchange && ProtectedResource.of(exchange.plan)?.metadataUrl(exchange),
    });
    return {
      status: 403,
      message: "insufficient_scope",
      details: { error_description: `token does not satisfy required scopes: ${scope}`, scope },
      flag: "TCV",
      rule,
      headers: ["www-authenticate", challenge],
    };
  }
}
